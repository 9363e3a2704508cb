"""Compiled sweeps over several blocks: the joint distribution, and what they must not depend on."""

import pickle

import cloudpickle
import numpy as np
import pytest

from bayesx.base.compiled import Direct
from bayesx.inference.mcmc import run, takeover
from bayesx.inference.mcmc.cycles import constants, gaussian, views, whitened
from bayesx.inference.mcmc.cycles.cycle import BlockCycle, Ledger
from bayesx.inference.mcmc.planning import Planner
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.inference.mcmc.takeover import take_over_tuned
from bayesx.model.families import FAMILIES
from bayesx.model.families.numerics import conditionals
from tests import distributions
from tests.distributions import EVERY, named, trials, typical
from tests.inference.mcmc import test_distributional as pairs
from tests.inference.mcmc import test_joint_distribution as blocks
from tests.inference.mcmc import test_joint_families as families
from tests.inference.mcmc.exactness import LIMIT, draws_of, tuned_chain
from tests.inference.mcmc.test_whole import data_of
from tests.support import model_of

APART = [(1,), (2,), (3,)]
TERMS = "o(offset) + x(psplinerw2,nrknots=6) + z(rw1,lambda=5,constlambda) + g(random,prior=pc,u=1)"
MODELS = {
    "gaussian": "o2 = z + x(psplinerw2) + g(random) weight w, family=gaussian",
    "poisson": f"count = {TERMS} weight w, family=poisson",
    "binomial": f"binary = {TERMS} weight w, family=binomial",
    "multinomial": f"grade = {TERMS} weight w, family=multinomial",
    "negbin": f"count = {TERMS} : delta = z + g(random) + x(rw1) weight w, family=negbin",
    "nbinomial": f"count = {TERMS} weight w, family=nbinomial",
    "cumlogit": f"grade = {TERMS} weight w, family=cumlogit",
    "student": "o2 = x(psplinerw2) + g(random) : sigma = z + g(random) weight w, family=student",
    "cox": f"binary = t(baseline,nrknots=5) + {TERMS} weight w, family=cox begin=entry",
}
UNCOMPILED = "bivprobit", "bivlogit", "dirichlet", "tweedie", "poisson"
"""This form of the Poisson family is the one for other links than the logarithm."""


def in_a_cycle(chain):
    take_over_tuned(chain)
    assert isinstance(chain.updaters[0], BlockCycle)


def interpreted(module):
    """Python then runs the text that is otherwise compiled, and a fault can be put into it."""

    def prepare(chain):
        in_a_cycle(chain)
        chain.updaters[0]._sweeps = Direct(module.sweeps, False)

    return prepare


def test_gaussian_blocks_keep_the_joint_distribution():
    assert blocks.worst_error("gaussian", "several blocks", in_a_cycle, 8_000) < LIMIT


@pytest.mark.parametrize("case", ["poisson", "binomial", "multinomial"])
def test_other_blocks_keep_it(case):
    assert families.worst_error(case, fault=in_a_cycle, groups=APART, sweeps=5_000) < LIMIT


@pytest.mark.parametrize("name", ["negbin", "normal2"])
def test_pairs_of_predictors_keep_it(name, monkeypatch):
    assert pairs.joint_error(FAMILIES[name], monkeypatch, fault=in_a_cycle) < LIMIT


@pytest.mark.parametrize(
    "case",
    [
        "gamma aresp=3 bresp=2",
        "cumprobit",
        *(
            pytest.param(each, marks=pytest.mark.slow)
            for each in ("nbinomial aresp=2", "zip", "cumlogit")
        ),
    ],
)
def test_constants_keep_it(case):
    assert families.worst_error(case, fault=in_a_cycle, groups=APART) < LIMIT


def test_constants_beside_two_predictors_keep_it(monkeypatch):
    error = pairs.joint_error(FAMILIES["student"], monkeypatch, constants=True, fault=in_a_cycle)
    assert error < LIMIT


@pytest.mark.parametrize("exact", [True, False])
def test_constants_may_carry_the_coefficients_in_any_direction(exact, monkeypatch):
    def prepare(chain):
        families.carry_far(chain)
        if exact:
            in_a_cycle(chain)
        else:
            monkeypatch.setattr(constants, "_penalty_change", lambda *_: 0.0)
            interpreted(whitened)(chain)

    how = {"terms": "x(rw1) + r(random)", "groups": [(1,), (2,)], "sweeps": 4_000}
    assert (families.worst_error("gamma aresp=3 bresp=2", fault=prepare, **how) < LIMIT) == exact


def forget_the_determinant(patch):
    take = Ledger.take
    patch.setattr(Ledger, "take", lambda self, k, j, weight, _: take(self, k, j, weight, 0.0))


def test_the_test_of_gaussian_blocks_fails_without_the_determinant(monkeypatch):
    forget_the_determinant(monkeypatch)
    assert blocks.worst_error("gaussian", "several blocks", interpreted(gaussian), 1_500) > LIMIT


def forget_the_moves(patch):
    patch.setattr(views.ViewOfRows, "follow", lambda self, target: None)


def forget_the_other_categories(patch):
    patch.setattr(conditionals, "_subtract_normaliser", lambda *_: None)


@pytest.mark.parametrize(
    ("case", "fault"),
    [
        ("poisson", forget_the_determinant),
        ("binomial", forget_the_moves),
        ("multinomial", forget_the_other_categories),
    ],
)
def test_the_test_of_other_blocks_fails_when_a_term_is_dropped(case, fault, monkeypatch):
    fault(monkeypatch)
    how = {"fault": interpreted(whitened), "groups": APART, "sweeps": 1_500}
    assert families.worst_error(case, **how) > LIMIT


@pytest.mark.parametrize("form", EVERY, ids=named)
def test_a_conditional_follows_the_other_predictor(form, monkeypatch):
    distributions.selected(monkeypatch, form)
    rng, rows = np.random.default_rng(1), 50
    first, second = typical(form)[:, None] + rng.normal(0, 0.2, (2, len(typical(form)), rows))
    w = trials(form) * rng.integers(1, 3, rows)
    data = distributions.sample(form, rng, first, w) | {"x": rng.random(rows)}
    model = model_of(distributions.formula(form, "x"), data)
    likelihood = model.family.likelihood(model.response, model.weights)
    for k in range(len(first)):
        likelihood.hold(first, k, model.family.start)
        conditional = likelihood.conditional(len(first))
        assert (conditional is None) == (form.name in UNCOMPILED)
        if conditional:
            compiled, predictor = conditional.given(second, k)
            likelihood.hold(second, k, model.family.start)
            (value, scores), expected = compiled.evaluate(predictor), likelihood.evaluate(second[k])
            np.testing.assert_allclose(np.r_[value, scores], np.r_[expected], 1e-9, 1e-11)


@pytest.fixture
def apart(monkeypatch):
    monkeypatch.setattr(Planner, "whole_if_cheaper", lambda self, own: own)
    monkeypatch.setattr(Planner, "merge_confounded", lambda self, own: own)
    monkeypatch.setattr(takeover, "_whole_model", lambda chain: None)
    monkeypatch.setattr(run, "_LONGEST_TRIAL", 70)


@pytest.mark.parametrize("name", MODELS)
def test_what_the_blocks_hand_on_is_what_the_position_gives(name, apart):
    """The tests of the joint distribution compute all afresh after every sweep, for new data."""
    chain = tuned_chain(model_of(MODELS[name], data_of(300)), burnin=60)
    in_a_cycle(chain)
    twin, afresh = pickle.loads(cloudpickle.dumps(chain)), []
    for _ in range(30):
        afresh.append(draws_of(twin, 1)[0][0])
        twin.updaters[0].condition()
    assert np.ptp(afresh, axis=0).max() > 0.1
    np.testing.assert_allclose(draws_of(chain, 30)[0], afresh, atol=1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_draws_depend_neither_on_the_step_nor_on_a_pause(name, apart):
    model = model_of(MODELS[name], data_of(300))

    def fit(iterations, step, paused=None):
        settings = SamplerSettings(iterations, 60, step, seed=1)
        return run.continue_chain(model, settings, lambda _: None, None, paused, True)

    single, paused = fit(420, 1)[0], fit(120, 6)[1]
    assert isinstance(pickle.loads(paused).chain.updaters[0], BlockCycle)
    several = fit(420, 6, paused)[0]
    for one, other in zip(single.draws.predictors, several.draws.predictors, strict=True):
        np.testing.assert_array_equal(one.coefficients[::6], other.coefficients)
        np.testing.assert_array_equal(one.hyperparameters[::6], other.hyperparameters)
    assert single.run.acceptance == several.run.acceptance
    assert all(0.1 < each.share <= 1 for each in single.run.acceptance)
