import functools

import numpy as np
import pytest
from scipy import integrate, stats

from bayesx.inference.mcmc.classic import utility_draws
from bayesx.inference.mcmc.classic.conditional_prior import ConditionalPriorUpdater
from bayesx.inference.mcmc.run import run_chain
from bayesx.inference.mcmc.settings import SamplerSettings
from tests.inference.mcmc.exactness import (
    LIMIT,
    errors,
    moment_errors,
    standard_errors,
    tuned_chain,
    worst,
)
from tests.support import lattice, model_of

RNG = np.random.default_rng(3)
DATA = {"x": RNG.uniform(size=150), "z": RNG.normal(size=150), "r": RNG.integers(1, 10, 150)}
ETA = np.sin(5 * DATA["x"]) + 0.3 * DATA["z"] + 0.1 * DATA["r"] - 0.5
DATA |= {"binomial": RNG.random(150) < 1 / (1 + np.exp(-ETA)), "poisson": RNG.poisson(np.exp(ETA))}
PRIOR = "a=2,b=0.3"


def model(family, options=""):
    terms = f"z + x(psplinerw2,nrknots=6,{PRIOR}{options}) + r(spatial,map=m,{PRIOR})"
    terms += f" + r(random,{PRIOR})"
    return model_of(f"{family} = {terms}, family={family}", DATA, {"m": lattice(3)})


@functools.cache
def posterior(family, proposal):
    fit = run_chain(model(family), SamplerSettings(9_000, 1_000, 1, seed=1, proposal=proposal))
    return np.c_[
        fit.draws.predictors[0].coefficients, np.log(fit.draws.predictors[0].hyperparameters)
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "proposal"),
    [(f, p) for f in ("binomial", "poisson") for p in ("iwls", "iwlsmode", "joint", "cp")]
    + [("binomial", "latent")],
)
def test_all_schemes_give_one_posterior(family, proposal):
    default, draws = posterior(family, "auto"), posterior(family, proposal)
    centre = default.mean(axis=0)
    for ours, theirs in ((draws, default), ((draws - centre) ** 2, (default - centre) ** 2)):
        assert worst(errors(ours, theirs.mean(axis=0), standard_errors(theirs))) < LIMIT


def acceptance(proposal):
    fit = run_chain(model("poisson"), SamplerSettings(3_000, 1_500, 1, seed=1, proposal=proposal))
    return {rate.block: rate.share for rate in fit.run.acceptance}


@pytest.mark.slow
def test_tuning_reaches_the_papers_acceptance_rates():
    assert 0.3 <= acceptance("cp")["x(psplinerw2)"] <= 0.7
    assert 0.2 <= acceptance("joint")["x(psplinerw2)"] <= 0.4


def test_min_and_max_select_and_fix_the_block_moves():
    chain = tuned_chain(model("poisson", ",min=3,max=5"))
    (updater,) = (u for u in chain.updaters if isinstance(u, ConditionalPriorUpdater))
    assert sorted(updater._colourings) == [3, 4, 5]


@pytest.mark.parametrize(("refresh", "expected"), [(0, 0), (1, 24), (3, 8)])
def test_update_w_sets_how_often_weights_are_computed(refresh, expected):
    chain, calls = tuned_chain(model("poisson", f",updateW={refresh}"), burnin=20), []
    weights = chain.rows.likelihood.scoring_weights
    chain.rows.likelihood.scoring_weights = lambda eta: calls.append(1) or weights(eta)
    for _ in range(12):
        chain.sweep()
    assert len(calls) == expected


@pytest.mark.parametrize(
    "ends",
    [
        (-np.inf, np.inf),
        (0, np.inf),
        (-np.inf, -40),
        (-0.2, 0.9),
        (-0.1, 3),
        (0.2, 2),
        (3, 3.2),
        (1, 2.6),
    ],
)
def test_truncated_normal_draws(ends):
    rng, sums = np.random.default_rng(1), np.zeros(20_000)
    lower, upper = (np.full(len(sums), float(end)) for end in ends)
    utility_draws.normal_utilities(
        rng, 0 * sums, np.arange(len(sums)), sums + 1, lower, upper, sums
    )
    assert stats.kstest(sums, stats.truncnorm(*ends).cdf).pvalue > 1e-5


@pytest.mark.parametrize("error", [0.0, 0.7, 3.0, 12.0])
def test_the_variance_of_a_logistic_error(error):
    def moment(power):
        def integrand(psi):
            return (
                (2 * psi) ** (2 * power)
                * stats.kstwobign.pdf(psi)
                * stats.norm.pdf(error, 0, 2 * psi)
            )

        return integrate.quad(integrand, 0.1, 8)[0] / stats.logistic.pdf(error)

    rng = np.random.default_rng(1)
    draws = np.array([utility_draws._mixing_variance(rng, error) for _ in range(40_000)])
    assert worst(moment_errors(draws, moment(1), moment(2) - moment(1) ** 2)) < LIMIT
