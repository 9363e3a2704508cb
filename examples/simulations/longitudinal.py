"""The study of Fahrmeir, Kneib and Lang (2004, section 4).

Their map and their spatial function are not published. The stand-ins are a grid of 124 squares,
and a sine times a cosine on it.
"""

import itertools
import warnings
from functools import partial

import geopandas
import numpy as np
import shapely
from scipy import special, stats

import bayesx
from simulations import Cases, Data, Figures, covered, sampled

_ROW, _COLUMN = np.divmod(np.arange(124), 12)
_VARIANCES = np.array([0.196, 0.226, 0.329])
"""Those of the paper's 24 draws."""
_HEIGHT = 0.5
_TERMS = "x(psplinerw2)", "s(spatial,map=m)", "i(random)", "u*i(random)", "v*i(random)"
_NAMES = "x", "s", *_TERMS[2:]
_FAMILIES = "gaussian", "Bernoulli", "binomial", "poisson"


def simulated(
    family: str, height: float, seed: int, layout: int = 0
) -> tuple[Data, list[np.ndarray]]:
    """The data, and the five true effects. The seed gives the responses, and `layout` the rest."""
    rng, design = np.random.default_rng(seed), np.random.default_rng(layout)
    x, u, v = (k * design.permutation(np.resize(np.linspace(-1, 1, 186), 744)) for k in (3, 1, 1))
    region, person = design.permutation(np.arange(744) % 124), np.arange(744) // 31
    field = height * np.sin(_ROW / 2.5) * np.cos(_COLUMN / 3)
    effects = stats.zscore(design.normal(size=(24, 3)), ddof=1) * np.sqrt(_VARIANCES)
    eta = np.sin(x) + field[region] + (u - v) / 2
    eta += (effects[person] * np.c_[1 + 0 * u, u, v]).sum(axis=1)
    trials = 3 if family == "binomial" else 1
    if family == "gaussian":
        y = rng.normal(eta, 0.5)
    else:
        y = (
            rng.poisson(np.exp(eta))
            if family == "poisson"
            else rng.binomial(trials, special.expit(eta))
        )
    data = {"y": y, "x": x, "u": u, "v": v, "s": region, "i": person, "w": np.full(744, trials)}
    curve = np.sin(np.unique(x))
    return data, [curve - curve.mean(), field - field.mean(), *effects.T]


def _replicate(
    family: str, method: str, height: float, seed: int, sweeps: int, layout: int = 0
) -> Figures:
    data, truths = simulated(family, height, seed, layout)
    prior = ",a=1,b=0.005)" if "a=1" in method else ")"
    formula = " + ".join(["y = u + v", *(term[:-1] + prior for term in _TERMS)])
    cells = geopandas.GeoDataFrame(geometry=shapely.box(_ROW, _COLUMN, _ROW + 1, _COLUMN + 1))
    options = {"maps": {"m": cells}, "weight": "w"}
    options["family"] = family.replace("Bernoulli", "binomial")
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", bayesx.BayesXWarning)
        if method == "EB":
            fit = bayesx.fit(formula, data, method="reml", **options)
        else:
            variances = "reml" if method == "HB" else None
            fit = sampled(formula, data, seed, sweeps, variances=variances, **options)
    figures = {
        f"f{k}": covered(fit.effect(name), truth)["95 %"]
        for k, (name, truth) in enumerate(zip(_NAMES, truths, strict=True), 1)
    }
    bias = fit.summary()["estimate"][[f"variance of {name}" for name in _NAMES[2:]]] - _VARIANCES
    figures |= {f"bias {k}": value for k, value in enumerate(bias, 3)}
    figures["flat field, %"] = 100.0 * (fit.effect("s")["estimate"].std() < height / 50)
    figures["REML failed, %"] = 100.0 * any("converge" in str(w.message) for w in raised)
    return figures


def space_time() -> Cases:
    """Fahrmeir, Kneib and Lang, Tables 1 and 2"""
    for method, family in itertools.product(("EB", "FB a=1", "FB", "HB"), _FAMILIES):
        yield f"{method} {family}", partial(_replicate, family, method, _HEIGHT)


def stand_ins() -> Cases:
    """The same with a higher field, or with other draws of the covariates and random effects"""
    for method, height in itertools.product(("EB", "FB a=1"), (0.75, 1.0)):
        yield (
            f"height {height}, {method} Bernoulli",
            partial(_replicate, "Bernoulli", method, height),
        )
    pairs = ("poisson", "EB"), ("Bernoulli", "FB a=1")
    for (family, method), layout in itertools.product(pairs, (1, 2, 3)):
        case = partial(_replicate, family, method, _HEIGHT, layout=layout)
        yield f"draw {layout}, {method} {family}", case
