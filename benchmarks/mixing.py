"""Effective draws per sweep as the groups, regions and cells grow tenfold and a hundredfold.

python benchmarks/mixing.py [--sizes 1 10 100] [--chains 1] [PATTERN ...]

Each chain makes 1,000 sweeps after a burn-in of 500. The figure is the bulk effective sample size
per sweep of the worst parameter; a term with over 1,000 coefficients counts with its 1 % point.
Of several chains, the one with the median figure is shown.
"""

import argparse
import re
import time
import warnings

import numpy as np
from scipy import signal, sparse

import bayesx

GROUPS, SWEEPS, BURNIN, YEARS = 200, 1000, 500, 10


def lattice(regions):
    """Returns the neighbours on a square of about so many regions, and a smooth field on it."""
    side = round(regions**0.5)
    path = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side))
    adjacency = sparse.kronsum(path, path, "csr")
    neighbours = dict(enumerate(adjacency.tolil().rows))
    row, column = np.divmod(np.arange(side**2), side)
    return neighbours, 0.4 * np.sin(row / 3) * np.cos(column / 4)


def clustered(rng, groups, rows_each, deviation):
    g = np.repeat(np.arange(groups), rows_each)
    x = rng.normal(size=len(g))
    return {"g": g, "x": x}, 0.3 * x + rng.normal(0, deviation, groups)[g]


def binary(rng, size):
    data, eta = clustered(rng, GROUPS * size, 4, 1.5)
    return "y = x + g(random)", data | {"y": rng.logistic(size=len(eta)) < eta - 1}, "binomial"


def rare_events(rng, size):
    data, eta = clustered(rng, GROUPS * size, 20, 0.7)
    return "y = x + g(random)", data | {"y": rng.logistic(size=len(eta)) < eta - 6}, "binomial"


def nested(rng, size):
    data, eta = clustered(rng, GROUPS * size, 10, 1.0)
    school, z = data["g"] // 10, rng.normal(size=GROUPS * size)[data["g"]]
    eta += 0.3 * z + rng.normal(0, 0.5, school.max() + 1)[school]
    data |= {"z": z, "school": school, "y": rng.logistic(size=len(eta)) < eta}
    return "y = x + z + school(random) + g(random)", data, "binomial"


def crossed(rng, size):
    data, eta = clustered(rng, GROUPS * size, 10, 0.7)
    item = rng.integers(GROUPS * size // 2, size=len(eta))
    eta += rng.normal(0, 1, item.max() + 1)[item]
    data |= {"item": item, "y": rng.logistic(size=len(eta)) < eta}
    return "y = x + g(random) + item(random)", data, "binomial"


def slopes(rng, size):
    data, eta = clustered(rng, GROUPS * size, 8, 0.7)
    eta += data["x"] * rng.normal(0, 0.4, GROUPS * size)[data["g"]]
    return "y = x + g(random,slopes=x)", data | {"y": rng.poisson(np.exp(eta))}, "poisson"


def overdispersed(rng, size):
    data, eta = clustered(rng, GROUPS * size, 1, 0.8)
    return "y = x + g(random)", data | {"y": rng.poisson(np.exp(eta + 0.5))}, "poisson"


def ordinal(rng, size):
    data, eta = clustered(rng, GROUPS * size, 5, 1.0)
    y = np.digitize(rng.normal(eta), [-1, 0.3, 1.5])
    return "y = x + g(random)", data | {"y": y}, "cumprobit"


def negative_binomial(rng, size):
    data, eta = clustered(rng, GROUPS * size, 5, 0.7)
    y = rng.poisson(np.exp(eta + 1) * rng.gamma(2, 0.5, len(eta)))
    return "y = x + g(random)", data | {"y": y}, "nbinomial"


def frailty(rng, size):
    data, eta = clustered(rng, GROUPS * size, 4, 0.7)
    t = rng.exponential(np.exp(-eta))
    data |= {"t": np.minimum(t, 2).round(3) + 0.001, "y": t < 2}
    return "y = t(baseline) + x + g(random)", data, "cox"


def location_scale(rng, size):
    data, eta = clustered(rng, GROUPS * size, 8, 1.0)
    y = rng.normal(eta, np.exp(rng.normal(0, 0.4, GROUPS * size))[data["g"]])
    return ["y = x + g(random)", "sigma = g(random)"], data | {"y": y}, "gaussian"


def disease_map(rng, size):
    neighbours, field = lattice(GROUPS * size)
    o = rng.normal(1, 1, len(field))
    y = rng.poisson(np.exp(o + field + rng.normal(0, 0.2, len(field))))
    data = {"r": np.arange(len(field)), "o": o, "y": y, "map": neighbours}
    return "y = o(offset) + r(bym2,map=m)", data, "poisson"


def _panel(rng, size, correlation=1.0):
    neighbours, field = lattice(GROUPS * size / 8)
    r, t = np.divmod(np.arange(len(field) * YEARS), YEARS)
    steps = rng.normal(0, 0.12, (len(field), YEARS))
    changes = signal.lfilter([1], [1, -correlation], steps).ravel()
    y = rng.poisson(5 * np.exp(field[r] + 0.2 * np.sin(t / 2) + changes))
    return {"r": r, "t": t, "y": y, "map": neighbours}


def space_time_cells(rng, size):
    terms = "t(rw1) + r(bym2,map=m) + t*r(spacetime,map=m,time=iid,space=iid)"
    return f"y = {terms}", _panel(rng, size), "poisson"


def space_time_walks(rng, size):
    terms = "t(rw1) + r(bym2,map=m) + t*r(spacetime,map=m,time=rw1,space=iid)"
    return f"y = {terms}", _panel(rng, size), "poisson"


def space_time_ar1(rng, size, correlation=0.7):
    terms = "t(rw1) + t*r(spacetime,map=m,time=ar1,space=leroux)"
    return f"y = {terms}", _panel(rng, size, correlation), "poisson"


def competing_fields(rng, size):
    formula, data, family = space_time_ar1(rng, size, 1.0)
    return f"{formula} + r(bym2,map=m)", data, family


def space_time_type_iv(rng, size):
    terms = "t(rw1) + r(bym2,map=m) + t*r(spacetime,map=m)"
    return f"y = {terms}", _panel(rng, size), "poisson"


def geostatistics(rng, size):
    east, north = rng.uniform(0, size**0.5, (2, GROUPS * size // 2))
    y = rng.poisson(np.exp(1 + np.sin(5 * east) * np.cos(4 * north)))
    return "y = east*north(matern)", {"east": east, "north": north, "y": y}, "poisson"


MODELS = (
    *(binary, rare_events, nested, crossed, slopes, overdispersed, ordinal, negative_binomial),
    *(frailty, location_scale, disease_map, space_time_cells, space_time_walks),
    *(space_time_ar1, space_time_type_iv, geostatistics, competing_fields),
)


def measured(model, size, seed):
    """Returns the worst figure, whose it is, and the seconds."""
    formula, data, family = model(np.random.default_rng(1), size)
    maps = {"m": data.pop("map")} if "map" in data else None
    chain = {"iterations": BURNIN + SWEEPS, "burnin": BURNIN, "step": 1, "setseed": seed}
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        fit = bayesx.fit(formula, data, maps=maps, family=family, progress=False, **chain)
    seconds = time.perf_counter() - start
    sizes = fit.diagnostics(each_parameter=True)["ess_bulk"].dropna()
    terms = sizes.groupby("draws")
    worst = terms.apply(lambda own: own.quantile(0.01 if len(own) > 1000 else 0))
    return worst.min() / SWEEPS, worst.idxmin(), seconds


def median_of(model, size, chains):
    return sorted(measured(model, size, seed + 1) for seed in range(chains))[(chains - 1) // 2]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", type=int, nargs="+", default=[1, 10, 100])
    parser.add_argument("--chains", type=int, default=1)
    parser.add_argument("patterns", nargs="*", default=[""])
    arguments = parser.parse_args()
    for model in MODELS:
        if any(re.search(pattern, model.__name__) for pattern in arguments.patterns):
            figures = (median_of(model, size, arguments.chains) for size in arguments.sizes)
            cells = (
                f"{share:6.3f} {name:22.22} {seconds:5.1f} s" for share, name, seconds in figures
            )
            print(f"{model.__name__:18}", " | ".join(cells), flush=True)


if __name__ == "__main__":
    main()
