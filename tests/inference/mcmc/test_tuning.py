"""What the burn-in fits: the proposals for hyperparameters, and the turns of the moves."""

import numpy as np
import pytest
from scipy import signal, special

from bayesx.inference.mcmc.updaters.proposal import FittedProposal
from bayesx.inference.mcmc.updaters.turns import Persistence
from bayesx.inference.mcmc.updaters.warps import Warp
from bayesx.inference.mcmc.whole.updater import WholeUpdater
from tests.inference.mcmc import test_joint_distribution as blocks
from tests.inference.mcmc import test_joint_families as families
from tests.inference.mcmc.exactness import LIMIT, errors, worst
from tests.inference.mcmc.test_cycles import APART, in_a_cycle


def skewed(rng, count, size):
    """The even columns have a long lower tail, and the odd ones a long upper tail."""
    return np.log(rng.gamma(1.5, size=(count, size))) * (-1.0) ** np.arange(size)


def test_a_warp_removes_skewness_and_is_undone():
    draws = skewed(np.random.default_rng(1), 4000, 2)
    warp = Warp.fitted(draws, 4000)
    warped, log_slopes = warp.applied(draws)
    standard = (warped - warped.mean(axis=0)) / warped.std(axis=0)
    assert np.abs((standard**3).mean(axis=0)).max() < 0.1
    np.testing.assert_allclose(warp.undone(warped), draws, atol=1e-10)
    slopes = (warp.applied(draws + 1e-6)[0] - warp.applied(draws - 1e-6)[0]) / 2e-6
    np.testing.assert_allclose(np.exp(log_slopes), slopes, rtol=1e-6)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("size", [1, 4])
def test_proposals_have_their_stated_density(size, exact):
    """Weighted by that density, they must give the mean of the distribution that was fitted."""
    rng = np.random.default_rng(1)
    proposal = FittedProposal(rng, np.zeros(size), np.eye(size))
    for theta in skewed(rng, 1000, size):
        proposal.observe(theta, True)
    proposal.adapt()
    theta, log_densities = proposal.independent(200_000)
    if not exact:
        log_densities -= proposal._warp.applied(theta)[1].sum(axis=1)
    logs = theta * (-1.0) ** np.arange(size)
    with np.errstate(over="ignore"):
        shares = special.softmax((1.5 * logs - np.exp(logs)).sum(axis=1) - log_densities)
    scores = errors(shares[:, None] * (logs - special.digamma(1.5)), 0)
    assert (worst(scores) < LIMIT) == exact


@pytest.mark.parametrize(
    ("correlation", "sweeps", "step", "interval"),
    [(0.4, 2000, 10, 2), (0.8, 2000, 10, 1), (0.5, 2000, 4, 1), (0, 2000, 3, 1), (0, 50, 10, 1)],
)
def test_only_a_thinned_chain_that_mixes_well_spares_moves(correlation, sweeps, step, interval):
    noise, persistence = np.random.default_rng(1).normal(size=(2, sweeps)), Persistence()
    for values in np.c_[noise[0], signal.lfilter([1], [1, -correlation], noise[1])]:
        persistence.observe(values + 1e6)
    persistence.review()
    assert persistence.interval(step) == interval


@pytest.fixture
def in_turns(monkeypatch):
    monkeypatch.setattr(Persistence, "interval", lambda self, step: 2)


@pytest.mark.parametrize(
    ("how", "prepare"),
    [
        ({"groups": [(1, 2, 3)], "taken_over_by": WholeUpdater}, lambda chain: None),
        ({"groups": APART}, in_a_cycle),
        pytest.param({"groups": APART}, lambda chain: None, marks=pytest.mark.slow),
    ],
    ids=["whole", "cycle", "blocks"],
)
def test_moves_in_turn_keep_the_joint_distribution(how, prepare, in_turns):
    chains = []

    def watched(chain):
        prepare(chain)
        chains.append(chain)

    assert families.worst_error("poisson", fault=watched, **how) < LIMIT
    tallies = chains[0].reporters()[0].tallies
    for move in ("variances", "coefficients"):
        assert tallies[move].tried == pytest.approx(4_000, abs=128)


def test_gaussian_variances_may_move_in_every_second_sweep(in_turns):
    assert blocks.worst_error("gaussian", "several blocks", in_a_cycle, 8_000) < LIMIT
