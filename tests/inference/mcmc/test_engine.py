import signal

import cloudpickle
import numpy as np
import pytest
from scipy import special
from scipy.signal import lfilter

from bayesx.inference.mcmc.chain import Chain
from bayesx.inference.mcmc.run import run_chain
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.inference.mcmc.updaters.proposal import FittedProposal
from bayesx.posterior.checks.convergence import convergence
from tests.inference.mcmc.exactness import LIMIT, tuned_chain, worst
from tests.support import lattice, model_of


def settled(model):
    chain = Chain(model, np.random.default_rng(1))
    chain.settle()
    chain.regroup()
    return chain


def test_confounded_terms_share_a_block_and_others_do_not():
    rng = np.random.default_rng(1)
    x, u, r = rng.uniform(size=4000), rng.uniform(size=4000), rng.integers(1, 401, 4000)
    data = {"x": x, "near": x + rng.normal(0, 0.03, 4000), "u": u, "r": r}
    data["y"] = np.sin(5 * x) + u + np.sin(r / 40) + rng.normal(size=4000)
    formula = "y = x(psplinerw2) + near(psplinerw2) + u(psplinerw2) + r(spatial,map=m) + r(random)"
    chain = settled(model_of(f"{formula}, family=gaussian", data, {"m": lattice(20)}))
    assert sorted(chain.groups[0]) == [(1, 2), (3,), (4, 5)]


def test_thinning_keeps_the_first_sweep_after_the_burn_in_and_every_step_th():
    model = model_of("y = x, family=poisson", {"y": [1, 0, 3, 2], "x": [1, 2, 3, 4]})
    sweeps = []
    every = run_chain(model, SamplerSettings(131, 20, 1, seed=5), sweeps.append)
    thinned = run_chain(model, SamplerSettings(131, 20, 10, seed=5))
    assert sweeps == list(range(1, 132))
    np.testing.assert_array_equal(
        thinned.draws.predictors[0].coefficients, every.draws.predictors[0].coefficients[::10]
    )


@pytest.mark.parametrize("size", [1e-9, 1e9])
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_the_size_and_origin_of_covariates_do_not_matter(family, size):
    rng = np.random.default_rng(1)
    x, z = rng.uniform(size=(2, 200))
    y = rng.poisson(np.exp(x + np.sin(4 * z)))
    slopes = []
    for unit, origin in ((1, 0), (size, 1e6)):
        data = {"y": y, "x": (x + origin) * unit, "z": z * unit}
        model = model_of(f"y = x + z(psplinerw2), family={family}", data)
        fit = run_chain(model, SamplerSettings(1, 0, 1, seed=1, mode_only=True))
        slopes.append(
            np.r_[
                fit.draws.predictors[0].coefficients[0, 1] * unit,
                fit.draws.predictors[0].coefficients[0, 2:],
            ]
        )
    np.testing.assert_allclose(*slopes, atol=1e-5)


def hard_data():
    rng = np.random.default_rng(4)
    x, g = rng.uniform(size=6000), np.repeat(np.arange(2000), 3)
    eta, large = rng.normal(size=2000)[g] - 1, np.exp(11 + 3 * np.sin(4 * x))
    return {
        "x": x,
        "g": g,
        "large": rng.poisson(large),
        "patchy": rng.poisson(large * rng.gamma(50, 1 / 50, 6000)) * (rng.random(6000) < 0.7),
        "rare": rng.random(6000) < 0.002 * np.exp(x),
        "nearly": x + rng.normal(0, 0.003, 6000) > 0.5,
        "few": rng.poisson(np.exp(eta)),
        "yes": rng.normal(eta) > 0,
        "grade": np.digitize(rng.normal(eta + 4 * x), [0, 1, 1.5, 3]),
    }


@pytest.mark.parametrize(
    ("formula", "rows"),
    [
        ("large = x(psplinerw2), family=poisson", 300),
        ("patchy = x(psplinerw2), family=zip", 300),
        ("patchy = x(psplinerw2), family=zip zipdistopt=zipig", 300),
        ("rare = x(psplinerw2), family=binomial", 6000),
        ("nearly = x, family=binomialprobit", 2000),
        ("few = g(random), family=poisson", 6000),
        ("yes = g(random), family=binomial", 6000),
        ("yes = g(random,proposal=iwls), family=binomialprobit", 6000),
        ("grade = x(psplinerw2), family=cumprobit", 2000),
    ],
)
def test_hard_models_mix(formula, rows):
    model = model_of(formula, {name: column[:rows] for name, column in hard_data().items()})
    fit = run_chain(model, SamplerSettings(2500, 500, 2, seed=1))
    assert min(rate.share for rate in fit.run.acceptance) > 0.25
    assert min(worst[1] for worst in fit.worst.values()) > 20


def test_effective_sizes_of_autoregressions():
    noise = np.random.default_rng(1).normal(size=(20_000, 40))
    sizes = convergence(np.c_[lfilter([1], [1, -0.8], noise, axis=0), np.ones(20_000)], 1)[:, 1]
    assert np.median(sizes[:-1]) == pytest.approx(20_000 / 9, rel=0.05)
    assert np.isnan(sizes[-1])


@pytest.mark.parametrize("family", ["gaussian", "poisson", "zip", "cumprobit", "cox"])
def test_an_interrupt_at_any_moment_is_an_exception_and_no_crash(family):
    rng = np.random.default_rng(1)
    data = {"x": rng.random(60), "t": rng.random(60), "y": np.arange(60) % (2 + (family != "cox"))}
    terms = "x(psplinerw2)" + " + t(baseline)" * (family == "cox")
    chain = tuned_chain(model_of(f"y = {terms}, family={family}", data), burnin=30)
    stored, interrupts = cloudpickle.dumps(chain), 0
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for delay in rng.uniform(5e-4, 1e-3, 150):
            chain = cloudpickle.loads(stored)
            with np.errstate(all="ignore"):
                chain.sweep()
                try:
                    signal.setitimer(signal.ITIMER_REAL, delay)
                    while True:
                        chain.sweep()
                except KeyboardInterrupt:
                    interrupts += 1
    finally:
        signal.signal(signal.SIGALRM, before)
    assert interrupts == 150


def test_the_draws_do_not_depend_on_where_arrays_lie():
    """Each fit finds the heap in another state."""
    model = model_of("y = x, family=poisson", {"y": [1, 0, 3, 2], "x": [1, 2, 3, 4]})
    rng, clutter, found = np.random.default_rng(1), [], set()
    for _ in range(150):
        clutter = [*clutter[::2], *map(np.empty, rng.integers(1, 40, 20))]
        found.add(
            run_chain(model, SamplerSettings(40, 20, 10, seed=5))
            .draws.predictors[0]
            .coefficients.tobytes()
        )
    assert len(found) == 1


@pytest.mark.parametrize("size", [1, 2, 5])
def test_proposals_have_the_density_that_is_stated_for_them(size):
    """Weighted by a normal density over their own, they must have that normal's moments."""
    rng = np.random.default_rng(1)
    root = np.eye(size) + np.tril(rng.normal(0, 0.5, (size, size)), -1)
    proposal = FittedProposal(rng, np.ones(size), root @ root.T)
    thetas, log_densities = proposal.independent(400_000)
    deviations = np.r_[4.0, np.ones(size - 1)]
    standard = (thetas - 1) / deviations
    shares = special.softmax(-(standard**2).sum(axis=1) / 2 - log_densities)
    excess = standard**2 - 1
    assert worst(shares @ excess / np.sqrt(shares**2 @ excess**2)) < LIMIT
    assert 1 / (shares @ shares) > 5000
