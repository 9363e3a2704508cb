"""Means and spreads against conjugate results, dense formulas and quadrature."""

import itertools

import numpy as np
import pytest
from scipy import linalg, optimize, special, stats

from bayesx.inference.mcmc.run import run_chain
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.linalg.factor import cholmod_installed
from tests.inference.mcmc.exactness import (
    LIMIT,
    draws_of,
    errors,
    moment_errors,
    tuned_chain,
    worst,
)
from tests.support import graph, lattice, model_of

RNG = np.random.default_rng(7)
N = 40
DATA = {
    "x": RNG.uniform(0, 1, N),
    "z": RNG.normal(50, 1, N),
    "r": np.arange(N) % 8 + 1,
    "w": RNG.uniform(0.5, 2, N),
    "o": RNG.normal(0, 0.3, N),
}
DATA["y"] = 3 * np.sin(4 * DATA["x"]) + 0.4 * DATA["r"] + DATA["o"] + RNG.normal(size=N)
DATA["count"] = RNG.poisson(np.exp(0.3 * DATA["y"]))
MAPS = {"m": lattice(3), "parts": graph(11, [(1, 2), (2, 3), (3, 4), (5, 6), (9, 10)])}
FACTORISATIONS = [
    "auto",
    "band",
    pytest.param("cholmod", marks=pytest.mark.skipif(not cholmod_installed(), reason="no CHOLMOD")),
]


def dense(model):
    """X, each term's penalty, and a basis of the coefficients that meet the centring conditions."""
    (model,) = model.predictors
    blocks = [term.design().toarray() for term in model.terms]
    penalties, conditions = [], [np.zeros(model.size)]
    for term, place in zip(model.terms, model.slices, strict=True):
        if term.prior:
            penalties.append(np.zeros((model.size, model.size)))
            penalties[-1][place, place] = term.prior.penalty.toarray()
        for level in term.centrings:
            conditions.append(np.zeros(model.size))
            conditions[-1][place] = level.weights
        if term.prior and term.prior.constraints is not None:
            conditions.append(np.zeros(model.size))
            conditions[-1][place] = term.prior.constraints.toarray()[0]
    return np.hstack(blocks), penalties, linalg.null_space(conditions)


def gaussian_by_quadrature(model):
    """Moments of the coefficients and the log variances, on a grid of log sigma^2 and log tau^2."""
    x, penalties, z = dense(model)
    x, penalties = x @ z, [z.T @ k @ z for k in penalties]
    y, w = model.response - model.predictors[0].offset, model.weights
    priors = [
        each.hyperprior for each in (model.family.dispersion, *model.predictors[0].hyperparameters)
    ]
    counts = [len(y), *(np.linalg.matrix_rank(k, 1e-9) for k in penalties)]
    axes = [np.arange(-1.4, 2.2, 0.15), *[np.arange(-7, 6, 0.4)] * len(penalties)]
    logs = np.array(list(itertools.product(*axes)))
    precision = np.einsum("gj,jab->gab", np.exp(-logs), [x.T @ (w[:, None] * x), *penalties])
    covariance = np.linalg.inv(precision)
    linear = np.exp(-logs[:, :1]) * (x.T @ (w * y))
    mean = np.einsum("gab,gb->ga", covariance, linear)
    density = (
        (mean * linear).sum(1) - np.exp(-logs[:, 0]) * (w @ y**2) - np.linalg.slogdet(precision)[1]
    ) / 2
    for log, prior, count in zip(logs.T, priors, counts, strict=True):
        density -= (prior.a + count / 2) * log + prior.b * np.exp(-log)
    share = special.softmax(density)
    points = np.c_[mean @ z.T, logs]
    within = np.r_[np.diag(z @ np.tensordot(share, covariance, 1) @ z.T), np.zeros(len(axes))]
    return share @ points, share @ (points - share @ points) ** 2 + within


@pytest.mark.parametrize(
    ("terms", "groups", "factorisation"),
    [
        *(
            pytest.param(
                "z + x(psplinerw2,nrknots=5,a=1,b=0.05) + r(spatial,map=m,a=1,b=0.05)",
                None,
                *getattr(f, "values", [f]),
                marks=getattr(f, "marks", ()),
            )
            for f in FACTORISATIONS
        ),
        (
            "z + x(psplinerw2,nrknots=5,a=1,b=0.05) + r(spatial,map=m,a=1,b=0.05)",
            [(1,), (2,), (3,)],
            "auto",
        ),
        ("r(spatial,map=parts,a=1,b=0.05) + x*r(random,a=1,b=0.05)", None, "auto"),
        ("r(rw2,a=1,b=0.05) + x*r(rw1,center,a=1,b=0.05)", [(1,), (2, 3)], "auto"),
    ],
)
def test_gaussian_posterior(terms, groups, factorisation):
    model = model_of(f"y = o(offset) + {terms} weight w, family=gaussian", DATA, MAPS)
    coefficients, smoothing, scale = draws_of(tuned_chain(model, groups, factorisation), 10_000)
    draws = np.c_[coefficients, np.log(scale), np.log(scale / smoothing[:, -2:])]
    assert worst(moment_errors(draws, *gaussian_by_quadrature(model))) < LIMIT


@pytest.mark.parametrize(
    ("options", "a", "b"), [("aresp=2 bresp=0.5", 2, 0.5), ("uniformprior", -0.5, 0)]
)
def test_the_linear_model_is_conjugate(options, a, b):
    model = model_of(f"y = x + z weight w, family=gaussian {options}", DATA)
    x, y, w = np.c_[np.ones(N), DATA["x"], DATA["z"]], DATA["y"], DATA["w"]
    inverse = np.linalg.inv(x.T @ (w[:, None] * x))
    mean = inverse @ x.T @ (w * y)
    rate = b * np.cov(y, aweights=w, bias=True) + w @ (y - x @ mean) ** 2 / 2
    scale = stats.invgamma(a + (N - 3) / 2, scale=rate)
    fit = run_chain(model, SamplerSettings(20_000, 0, 1, seed=1))
    assert (
        worst(
            moment_errors(
                fit.draws.predictors[0].coefficients, mean, scale.mean() * inverse.diagonal()
            )
        )
        < LIMIT
    )
    assert worst(moment_errors(fit.draws.psi[0], scale.mean(), scale.var())) < LIMIT


def test_constlambda_takes_the_scale_from_the_residuals_alone():
    """Then E sigma^2 = (2 b + RSS at the mode + df E sigma^2) / (2 a + n - 2)."""
    model = model_of("y = x(psplinerw2,lambda=300), family=gaussian constlambda", DATA)
    x, (penalty,), z = dense(model)
    inverse = z @ np.linalg.inv(z.T @ (x.T @ x + 300 * penalty) @ z) @ z.T
    mode, df = inverse @ x.T @ DATA["y"], np.trace(inverse @ x.T @ x)
    scale = (2 * model.family.dispersion.hyperprior.b + ((DATA["y"] - x @ mode) ** 2).sum()) / (
        2 * model.family.dispersion.hyperprior.a + N - 2 - df
    )
    fit = run_chain(model, SamplerSettings(20_000, 100, 1, seed=1))
    assert worst(errors(fit.draws.psi[0], scale)) < LIMIT
    assert (
        worst(moment_errors(fit.draws.predictors[0].coefficients, mode, scale * inverse.diagonal()))
        < LIMIT
    )


def test_a_poisson_rate_is_log_gamma():
    data = {"y": [0, 1, 0, 0.5], "w": [1, 1, 3, 2], "o": [0.1, 0.5, -1, 0]}
    fit = run_chain(
        model_of("y = o(offset) weight w, family=poisson", data),
        SamplerSettings(30_000, 500, 1, seed=1),
    )
    mean = special.digamma(2) - np.log(np.exp(data["o"]) @ data["w"])
    assert (
        worst(moment_errors(fit.draws.predictors[0].coefficients, mean, special.polygamma(1, 2)))
        < LIMIT
    )


@pytest.mark.parametrize("factorisation", FACTORISATIONS)
def test_a_poisson_random_intercept(factorisation):
    """With tau^2 integrated out, the two effects have a bivariate t prior."""
    model = model_of(
        "y = g(random,a=3,b=2), family=poisson", {"y": [0, 0, 4, 1], "g": [1, 1, 2, 2]}
    )
    grid = np.meshgrid(*[np.arange(-9, 9, 0.15)] * 3, indexing="ij")
    const, first, second = (axis.ravel() for axis in grid)
    rate = 2 + (first**2 + second**2) / 2
    density = 5 * (const + second) - 2 * np.exp(const + first) - 2 * np.exp(const + second)
    share = special.softmax(density - 4 * np.log(rate))
    points = np.c_[const, first, second, np.log(rate) - special.digamma(4)]
    mean = share @ points
    variance = share @ (points - mean) ** 2 + [0, 0, 0, special.polygamma(1, 4)]
    coefficients, smoothing, _ = draws_of(tuned_chain(model, None, factorisation), 10_000)
    assert (
        worst(moment_errors(np.c_[coefficients, -np.log(smoothing[:, 0])], mean, variance)) < LIMIT
    )


@pytest.mark.parametrize("response", ["y, family=gaussian", "count, family=poisson"])
def test_the_mode_maximises_the_penalised_likelihood(response):
    name, family = response.split(",")
    terms = "z + x(psplinerw2,lambda=3) + r(spatial,map=parts,lambda=2) + r(random,lambda=5)"
    model = model_of(f"{name} = o(offset) + {terms} weight w,{family}", DATA, MAPS)
    x, penalties, z = dense(model)
    penalty = z.T @ np.tensordot([3, 2, 5], penalties, 1) @ z
    x, y, w = x @ z, model.response, model.weights
    mean = np.exp if name == "count" else lambda eta: eta
    root = optimize.root(
        lambda beta: x.T @ (w * (y - mean(x @ beta + DATA["o"]))) - penalty @ beta,
        np.zeros(len(penalty)),
        method="lm",
        tol=1e-14,
    )
    fit = run_chain(model, SamplerSettings(1, 0, 1, seed=1, mode_only=True))
    np.testing.assert_allclose(fit.draws.predictors[0].coefficients[0], z @ root.x, atol=1e-5)
