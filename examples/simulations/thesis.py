"""The studies of Brezger (2004), sections 2.4 and 2.10."""

import itertools
from functools import partial

import numpy as np
from scipy import special, stats

import bayesx
from simulations import Cases, Data, Figures, covered, sampled

_PRIOR = "a=1,b=0.005"
_RATES = "0.00005", "0.0005", "0.005"


def _predictor(
    terms: str, data: Data, truth: np.ndarray, noise: float | None, seed: int, sweeps: int
) -> Figures:
    """For Gaussian responses, or without `noise` binary ones."""
    rng = np.random.default_rng(seed)
    y = rng.normal(truth, noise) if noise else rng.binomial(1, special.expit(truth))
    family = "gaussian" if noise else "binomial"
    table = sampled(f"y = {terms}", data | {"y": y}, seed, sweeps, family=family).predict(data)
    error = np.log10(np.mean((table["linpred"] - truth) ** 2)) / 2
    return covered(table, truth, "linpred_") | {"log10 RMSE": error}


def _rivals(x: np.ndarray, truth: np.ndarray, noise: float, seed: int, sweeps: int) -> Figures:
    """Three priors, and a P-spline whose lambda is chosen by GCV from the thesis's grid."""
    found = [
        _predictor(f"x(psplinerw2,a=1,b={b})", {"x": x}, truth, noise, seed, sweeps) for b in _RATES
    ]
    classical = bayesx.fit(
        "y = x(psplinerw2,sp=direct,spmin=0.0001,spmax=10000,number=30,nofixed,forced_into)",
        {"x": x, "y": np.random.default_rng(seed).normal(truth, noise)},
        method="stepwise",
        family="gaussian",
        criterion="GCV",
    )
    error = np.log10(np.mean((classical.predict({"x": x})["linpred"] - truth) ** 2)) / 2
    ranks = stats.rankdata([*(own["log10 RMSE"] for own in found), error])
    figures = {
        f"{level}, b={b}": own[level]
        for level in ("80 %", "95 %")
        for b, own in zip(_RATES, found, strict=True)
    }
    return figures | dict(zip([*(f"rank, b={b}" for b in _RATES), "rank, GCV"], ranks, strict=True))


def curvature() -> Cases:
    """Thesis 2.4.1 and Table 2.1"""
    x = np.linspace(-3, 3, 100)
    truths = {"linear": x / 1.758, "quadratic": x**2 / 2.75 - 1.5, "sine": np.sin(x) / 0.72}
    for (name, truth), noise in itertools.product(truths.items(), (1, 0.5, 0.33)):
        yield f"{name}, sd {noise}", partial(_rivals, x, truth, noise)


def oscillation() -> Cases:
    """Thesis 2.4.2, with 400 rows and an error sd of 0.2"""
    x = np.linspace(0, 1, 400)
    for j, kind, knots in itertools.product((3, 6), ("psplinerw2", "tpsplinerw2"), (40, 80)):
        shift = 2 ** ((9 - 4 * j) / 5)
        truth = np.sqrt(x * (1 - x)) * np.sin(2 * np.pi * (1 + shift) / (x + shift))
        terms = f"x({kind},nrknots={knots},{_PRIOR})"
        yield f"j={j}, {kind}, {knots} knots", partial(_predictor, terms, {"x": x}, truth, 0.2)


def surfaces() -> Cases:
    """Thesis 2.4.3 and Table 2.5"""
    rng = np.random.default_rng(0)
    sites = rng.uniform(size=(600, 2))
    peaks = ([0.25, 0.75], [[0.05, 0.01], [0.01, 0.05]]), ([0.75, 0.25], [[0.1, 0.01], [0.01, 0.1]])
    truth = 1.5 * (sum(stats.multivariate_normal(*peak).pdf(sites) for peak in peaks) - 1.406)
    terms = "x*z(pspline2dimrw1,nrknots=12)"
    yield "logit f1", partial(_predictor, terms, {"x": sites[:, 0], "z": sites[:, 1]}, truth, None)
    x, z = np.indices((20, 20)).reshape(2, -1) / 19
    truth = 1.9 * (1.35 + np.exp(x - z) * np.sin(13 * (x - 0.6) ** 2) * np.sin(7 * z)) - 3.5
    yield "logit f2", partial(_predictor, terms, {"x": x, "z": z}, truth, None)

    spread = [[0.05, 0.025], [0.025, 0.05]]
    designs = {
        "f5": (rng.normal(0.5, 0.1**0.5, (2, 300)), _bumps),
        "f6": (rng.uniform(size=(2, 300)), lambda x, z: x * np.sin(4 * np.pi * z)),
        "f7": (rng.multivariate_normal([0.5, 0.5], spread, 300).T, np.multiply),
    }
    surface = f"x*z(pspline2dimrw1,nrknots=12,{_PRIOR})"
    mains = f"x(psplinerw2,{_PRIOR}) + z(psplinerw2,{_PRIOR}) + {surface}"
    for name, ((x, z), function) in designs.items():
        given = {"x": x, "z": z}, function(x, z), np.ptp(function(x, z)) / 4
        yield f"Gaussian {name}", partial(_predictor, surface, *given)
        yield f"Gaussian {name}, main effects", partial(_predictor, mains, *given)


def _bumps(x: np.ndarray, z: np.ndarray) -> np.ndarray:
    return 0.2 * np.exp(-8 * x**2) + 0.6 * np.exp(-8 * z**2)


def _categories(rows: int, seed: int, sweeps: int) -> Figures:
    rng, design = np.random.default_rng(seed), np.random.default_rng(0)
    x, z = np.resize(np.linspace(-3, 3, 100), rows), np.resize(design.permutation(100) / 99, rows)
    truths = {
        (1, "x"): lambda x: np.cos(np.pi * x / 3),
        (1, "z"): lambda z: np.sin(np.pi * (2 * z - 1)),
        (2, "x"): lambda x: x / 3,
        (2, "z"): lambda z: np.sin(2 * np.pi * (2 * z - 1)),
    }
    eta = np.array([0 * x, *(truths[k, "x"](x) + truths[k, "z"](z) for k in (1, 2))])
    data = {"x": x, "z": z, "y": (eta + rng.gumbel(size=eta.shape)).argmax(axis=0)}
    fit = sampled("y = x(psplinerw2) + z(psplinerw2)", data, seed, sweeps, family="multinomial")
    figures = {}
    for (k, name), function in truths.items():
        table = fit.effect(f"category {k}: {name}")
        truth = function(table[name])
        found = covered(table, truth - truth.mean() + table["estimate"].mean())
        figures |= {f"f{k}{'xz'.index(name) + 1} {level}": share for level, share in found.items()}
    return figures


def categories() -> Cases:
    """Thesis Table 2.4"""
    return ((f"n={rows}", partial(_categories, rows)) for rows in (500, 1000, 2000))
