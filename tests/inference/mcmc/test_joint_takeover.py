"""Compiled sweeps and the steps of single groups against the joint distribution."""

import numpy as np
import pytest

from bayesx.base.compiled import Direct
from bayesx.inference.mcmc import takeover
from bayesx.inference.mcmc.block import Block
from bayesx.inference.mcmc.updaters import groups
from bayesx.inference.mcmc.updaters.groups import GroupUpdater
from bayesx.inference.mcmc.updaters.proposal import FittedProposal
from bayesx.inference.mcmc.updaters.updater import Tally
from bayesx.inference.mcmc.whole import screened
from bayesx.inference.mcmc.whole import updater as whole_updater
from bayesx.inference.mcmc.whole.gaussian import GaussianSweeps
from bayesx.inference.mcmc.whole.screened import ScreenedUpdater
from bayesx.inference.mcmc.whole.sweeps import sweeps
from bayesx.inference.mcmc.whole.updater import WholeUpdater
from tests.inference.mcmc import test_joint_distribution as blocks
from tests.inference.mcmc.exactness import LIMIT, tuned_chain
from tests.inference.mcmc.test_joint_families import worst_error
from tests.inference.mcmc.test_whole import data_of
from tests.support import model_of

WHOLE = {"groups": [(1, 2, 3)], "taken_over_by": WholeUpdater}
SCREENED = WHOLE | {"taken_over_by": ScreenedUpdater}
GROUPS = {"terms": "x(rw1) + r(random)", "groups": [(1,), (2,)], "taken_over_by": GroupUpdater}


@pytest.fixture
def few_groups(monkeypatch):
    monkeypatch.setattr(groups, "FEWEST_GROUPS", 1)


@pytest.mark.parametrize(
    "case", ["poisson", "binomial", "binomialcomploglog", "cumprobit", "cumlogit"]
)
def test_whole_sweeps(case):
    assert worst_error(case, **WHOLE) < LIMIT


def test_whole_sweeps_under_priors_that_are_not_conjugate():
    assert worst_error("poisson", options=",prior=pc,u=1", **WHOLE) < LIMIT


@pytest.fixture
def few_rows(monkeypatch):
    monkeypatch.setattr(takeover, "suits_screening", lambda rows, coefficients: True)


def test_screened_variances(few_rows):
    assert worst_error("poisson", sweeps=5_000, **SCREENED) < LIMIT


def test_the_test_of_screening_fails_when_its_last_ratio_is_wrong(few_rows, monkeypatch):
    move_theta = screened.move_theta

    def wrong(posterior, here, proposed, weights, margin):
        margin += np.log(weights / here.weights).sum()
        return move_theta(posterior, here, proposed, weights, margin)

    monkeypatch.setattr(screened, "move_theta", wrong)
    assert worst_error("poisson", sweeps=2_000, **SCREENED) > LIMIT


@pytest.mark.parametrize("how", [GROUPS, GROUPS | WHOLE | {"groups": [(1, 2)]}])
def test_an_intercept_that_follows_the_variances_far(how, monkeypatch, few_groups):
    """Any shift must be exact. The true one is too small in such data to show a fault."""
    for module in (groups, whole_updater):
        monkeypatch.setattr(module, "skew_of", lambda weights_at: 25.0)
    assert worst_error("poisson", sweeps=6_000, **how) < LIMIT


def test_the_move_of_a_variance_with_its_groups_is_undone_by_the_reverse_move(
    few_groups, monkeypatch
):
    data = data_of(300)
    model = model_of("binary = x(psplinerw2) + g(random), family=binomial", data)
    chain = tuned_chain(model, [(1,), (2,)], burnin=50, taken_over_by=GroupUpdater)
    updater, state, ratios = chain.updaters[1], chain.states[0], []
    start, theta = state.coefficients.copy(), updater._theta
    monkeypatch.setattr(updater._levels, "_slope", -0.1)
    monkeypatch.setattr(Tally, "decide", lambda self, rng, ratio: ratios.append(ratio) or True)
    for goal in (theta - 2, theta):
        monkeypatch.setattr(updater._proposal, "draw", lambda _, goal=goal: (goal, 0.0))
        chain.rows.track(False)
        state.coefficients[updater._columns] = updater._move_variance(updater._enter(), 0).effects
        assert (abs(state.coefficients[0] - start[0]) > 0.01) == (goal is not theta)
    np.testing.assert_allclose(state.coefficients, start, atol=1e-10)
    assert ratios[0] == pytest.approx(-ratios[1])


def test_gaussian_sweeps():
    assert blocks.worst_error("gaussian", "one block", taken_over_by=GaussianSweeps) < LIMIT


@pytest.mark.parametrize("case", ["poisson", "binomial", "nbinomial aresp=2", "zip"])
def test_groups_one_by_one(case, few_groups):
    assert worst_error(case, sweeps=32_000 if case == "zip" else 8_000, **GROUPS) < LIMIT


def drop_proposal_density(patch):
    patch.setattr(FittedProposal, "log_density", lambda self, theta: np.zeros(len(theta)))


def drop_rates(patch):
    priors_at = Block.priors_at

    def without(self, thetas, ceiling):
        weights, log_priors, rates = priors_at(self, thetas, ceiling)
        return weights, log_priors, rates / 3

    patch.setattr(Block, "priors_at", without)


def drop_energy_error(patch):
    def accept_all(posterior, factors, here, offers, kicks, *rest):
        kicks = kicks._replace(margins=kicks.margins + 1e3)
        return sweeps(posterior, factors, here, offers, kicks, *rest)

    return lambda chain: setattr(chain.updaters[0], "_sweeps", Direct(accept_all, False))


def drop_jacobian(patch):
    carry = groups._carry
    patch.setattr(groups, "_carry", lambda *arguments: 0 * carry(*arguments))


def drop_level_from_the_likelihood(patch):
    visit = GroupUpdater._visit
    patch.setattr(groups, "skew_of", lambda weights_at: 25.0)
    patch.setattr(GroupUpdater, "_visit", lambda self, effects, level=0: visit(self, effects))


def drop_reverse_step(patch):
    decide = groups._decide

    def without(effects, proposed, scores, noise, *rest):
        decide(effects, proposed, scores, 0 * noise, *rest)

    patch.setattr(groups, "_decide", without)


def drop_noise_of_the_level(patch):
    patch.setattr(groups, "draw_level", lambda rng, effects, smoothing: effects.mean())


@pytest.mark.parametrize(
    ("how", "fault"),
    [
        (WHOLE, drop_proposal_density),
        (WHOLE, drop_energy_error),
        (GROUPS, drop_jacobian),
        (GROUPS, drop_level_from_the_likelihood),
        (GROUPS, drop_reverse_step),
        (GROUPS, drop_noise_of_the_level),
    ],
)
def test_the_test_fails_when_a_term_is_dropped(how, fault, monkeypatch, few_groups):
    prepare = fault(monkeypatch) or (lambda chain: None)
    assert worst_error("poisson", sweeps=5_000, fault=prepare, **how) > LIMIT


def test_the_test_of_gaussian_sweeps_fails_when_the_rates_are_wrong(monkeypatch):
    drop_rates(monkeypatch)
    how = {"sweeps": 4_000, "taken_over_by": GaussianSweeps}
    assert blocks.worst_error("gaussian", "one block", **how) > LIMIT
