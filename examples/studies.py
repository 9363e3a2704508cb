"""The simulation studies of Brezger (2004) and of Fahrmeir, Kneib and Lang (2004).

Each replicate is a task, with its number as its seed. A figure is a mean over the replicates,
with its Monte Carlo error in brackets. Coverage is pointwise, in percent.
"""

import argparse
import itertools
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import geopandas
import numpy as np
import shapely
from loky import get_reusable_executor
from scipy import special, stats

import bayesx

Figures = dict[str, float]
Cases = Iterator[tuple[str, Callable[..., Figures]]]


def sampled(formula: str, data: dict, seed: int, sweeps: int, **options: object) -> bayesx.Fit:
    burnin = sweeps // 4
    return bayesx.fit(
        formula, data, iterations=burnin + sweeps, burnin=burnin, step=1, setseed=seed, **options
    )


def covered(table, truth, name: str = "", prefix: str = "") -> Figures:
    bounds = {"80 %": ("pqu10", "pqu90"), "95 %": ("pqu2p5", "pqu97p5")}
    return {
        f"{name} {level}".strip(): 100
        * np.mean((table[prefix + low] <= truth) & (truth <= table[prefix + high]))
        for level, (low, high) in bounds.items()
    }


def whole_predictor(
    formula: str, data: dict, truth, noise: float | None, seed: int, sweeps: int
) -> Figures:
    """Gaussian responses, or without `noise` binary ones."""
    rng = np.random.default_rng(seed)
    y = rng.normal(truth, noise) if noise else rng.binomial(1, special.expit(truth))
    fit = sampled(
        formula, data | {"y": y}, seed, sweeps, family="gaussian" if noise else "binomial"
    )
    table = fit.predict(data)
    error = np.log10(np.mean((table["linpred"] - truth) ** 2)) / 2
    return covered(table, truth, prefix="linpred_") | {"log10 RMSE": error}


def curvature() -> Cases:
    """Thesis 2.4.1"""
    x = np.linspace(-3, 3, 100)
    truths = {"linear": x / 1.758, "quadratic": x**2 / 2.75 - 1.5, "sine": np.sin(x) / 0.72}
    for (name, truth), noise in itertools.product(truths.items(), (1, 0.5, 0.33)):
        yield (
            f"{name}, sd {noise}",
            partial(whole_predictor, "y = x(psplinerw2,a=1,b=0.005)", {"x": x}, truth, noise),
        )


def oscillation() -> Cases:
    """Thesis 2.4.2, with the 400 rows and the error sd of 0.2 of Ruppert and Carroll (2000)"""
    x = np.linspace(0, 1, 400)
    for j, kind, knots in itertools.product((3, 6), ("psplinerw2", "tpsplinerw2"), (40, 80)):
        shift = 2 ** ((9 - 4 * j) / 5)
        truth = np.sqrt(x * (1 - x)) * np.sin(2 * np.pi * (1 + shift) / (x + shift))
        formula = f"y = x({kind},nrknots={knots},a=1,b=0.005)"
        yield (
            f"j={j}, {kind}, {knots} knots",
            partial(whole_predictor, formula, {"x": x}, truth, 0.2),
        )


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
    fit, figures = (
        sampled("y = x(psplinerw2) + z(psplinerw2)", data, seed, sweeps, family="multinomial"),
        {},
    )
    for (k, name), function in truths.items():
        table = fit.effect(f"category {k}: {name}")
        truth = function(table[name])
        figures |= covered(table, truth - truth.mean() + table["estimate"].mean(), f"f{k}{name}")
    return figures


def categories() -> Cases:
    """Thesis Table 2.4"""
    return ((f"n={rows}", partial(_categories, rows)) for rows in (500, 1000, 2000))


def surfaces() -> Cases:
    """Thesis Table 2.5, and 2.4.3"""
    rng, formula = np.random.default_rng(0), "y = x*z(pspline2dimrw1,nrknots=12{})"
    sites = rng.uniform(size=(600, 2))
    peaks = ([0.25, 0.75], [[0.05, 0.01], [0.01, 0.05]]), ([0.75, 0.25], [[0.1, 0.01], [0.01, 0.1]])
    truth = 1.5 * (sum(stats.multivariate_normal(*peak).pdf(sites) for peak in peaks) - 1.406)
    yield (
        "logit f1",
        partial(
            whole_predictor, formula.format(""), dict(zip("xz", sites.T, strict=True)), truth, None
        ),
    )
    x, z = np.indices((20, 20)).reshape(2, -1) / 19
    truth = 1.9 * (1.35 + np.exp(x - z) * np.sin(13 * (x - 0.6) ** 2) * np.sin(7 * z)) - 3.5
    yield "logit f2", partial(whole_predictor, formula.format(""), {"x": x, "z": z}, truth, None)
    for name, (x, z), function in (
        (
            "f5",
            rng.normal(0.5, 0.1**0.5, (2, 300)),
            lambda x, z: np.exp(-8 * x**2) / 5 + 0.6 * np.exp(-8 * z**2),
        ),
        ("f6", rng.uniform(size=(2, 300)), lambda x, z: x * np.sin(4 * np.pi * z)),
        (
            "f7",
            rng.multivariate_normal([0.5, 0.5], [[0.05, 0.025], [0.025, 0.05]], 300).T,
            np.multiply,
        ),
    ):
        truth = function(x, z)
        yield (
            f"Gaussian {name}",
            partial(
                whole_predictor,
                formula.format(",a=1,b=0.005"),
                {"x": x, "z": z},
                truth,
                np.ptp(truth) / 4,
            ),
        )


def _space_time(family: str, method: str, seed: int, sweeps: int) -> Figures:
    rng, design = np.random.default_rng(seed), np.random.default_rng(0)
    x, u, v = (k * design.permutation(np.resize(np.linspace(-1, 1, 186), 744)) for k in (3, 1, 1))
    region, person = design.permutation(np.arange(744) % 124), np.arange(744) // 31
    row, column = np.divmod(np.arange(124), 12)
    field = 0.5 * np.sin(row / 2.5) * np.cos(column / 3)
    variances, effects = (
        np.array([0.196, 0.226, 0.329]),
        stats.zscore(design.normal(size=(24, 3)), ddof=1),
    )
    effects *= np.sqrt(variances)
    eta = (
        np.sin(x)
        + field[region]
        + (effects[person] * np.c_[1 + 0 * u, u, v]).sum(axis=1)
        + (u - v) / 2
    )
    trials = 3 if family == "binomial" else 1
    y = {"gaussian": rng.normal(eta, 0.5), "poisson": rng.poisson(np.exp(eta))}.get(
        family, rng.binomial(trials, special.expit(eta))
    )
    data = {"y": y, "x": x, "u": u, "v": v, "s": region, "i": person, "w": np.full(744, trials)}
    cells = geopandas.GeoDataFrame(geometry=shapely.box(row, column, row + 1, column + 1))
    formula = "y = u + v + x(psplinerw2) + s(spatial,map=m) + i(random) + u*i(random) + v*i(random)"
    options = {
        "maps": {"m": cells},
        "weight": "w",
        "family": family.replace("Bernoulli", "binomial"),
    }
    with warnings.catch_warnings(
        record=True, action="always", category=bayesx.BayesXWarning
    ) as raised:
        if method == "EB":
            fit = bayesx.fit(formula, data, method="reml", **options)
        else:
            fit = sampled(
                formula, data, seed, sweeps, variances="reml" if method == "HB" else None, **options
            )
    curve = np.sin(np.unique(x))
    truths = curve - curve.mean(), field - field.mean(), *effects.T
    names = "x", "s", "i(random)", "u*i(random)", "v*i(random)"
    figures = {
        f"f{k}": covered(fit.effect(name), truth)["95 %"]
        for k, (name, truth) in enumerate(zip(names, truths, strict=True), 1)
    }
    bias = fit.summary()["estimate"][[f"variance of {name}" for name in names[2:]]] - variances
    figures |= {f"bias {k}": value for k, value in enumerate(bias, 3)}
    return figures | {"not converged": 100.0 * any("converge" in str(w.message) for w in raised)}


def space_time() -> Cases:
    """Fahrmeir, Kneib and Lang, Tables 1 and 2, with a grid of 124 squares for their map"""
    for method, family in itertools.product(
        ("EB", "FB", "HB"), ("gaussian", "Bernoulli", "binomial", "poisson")
    ):
        yield f"{method} {family}", partial(_space_time, family, method)


def _quietly(case: Callable[..., Figures], sweeps: int, seed: int) -> Figures:
    with warnings.catch_warnings(action="ignore", category=bayesx.BayesXWarning):
        return case(seed, sweeps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run the cases whose study or name starts so")
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--sweeps", type=int, default=1000, help="kept draws of each chain")
    parser.add_argument("--few", action="store_true", help="only each study's first case")
    parser.add_argument("--cores", type=int)
    parser.add_argument("--scheduler", help="the address of a Dask cluster")
    asked = parser.parse_args()
    if asked.scheduler:
        from distributed import Client

        run = Client(asked.scheduler).get_executor().map
    else:
        run = (
            map
            if asked.cores == 1
            else get_reusable_executor(asked.cores, env={"OPENBLAS_NUM_THREADS": "1"}).map
        )
    for study in (curvature, oscillation, surfaces, categories, space_time):
        starts = tuple(asked.words) or ""
        cases = [
            case
            for case in study()
            if study.__name__.startswith(starts) or case[0].startswith(starts)
        ]
        for i, (name, case) in enumerate(cases[: 1 if asked.few else None]):
            found = list(run(partial(_quietly, case, asked.sweeps), range(1, asked.replicates + 1)))
            if i == 0:
                print(f"\n## {study.__doc__}\n\n| | {' | '.join(found[0])} |")
                print("|" + "---|" * (len(found[0]) + 1))
            values = np.array([list(each.values()) for each in found])
            cells = (
                f"{m:.3g} ({e:.1g})"
                for m, e in zip(values.mean(axis=0), stats.sem(values), strict=True)
            )
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
