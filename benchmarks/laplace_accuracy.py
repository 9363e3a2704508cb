"""method=laplace beside long chains.

python benchmarks/laplace_accuracy.py DATA CHAINS [NAME ...]

DATA holds the Zambia and forest files, and the folder field with the tutorials' data. The chains
take half an hour, and are kept in the folder CHAINS. For the coefficients and for the
hyperparameters on their links, it prints the largest error of a mean in posterior standard
deviations and the extreme ratios of the standard deviations, with the least effective size of the
chain. The chain's own Monte Carlo error is part of each figure.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scaling import ROOT

import bayesx
from bayesx.posterior.checks.convergence import convergence
from bayesx.posterior.fit import FittedModel

SPLINES = "year(psplinerw2) + age(psplinerw2) + canopy(psplinerw2)"
CASES = {
    "scotland": ("poisson", "cases = o(offset) + AFF + county_names(bym2,map=m)"),
    "glasgow": (
        "poisson",
        "observed = o(offset) + jsa + price + pm10"
        " + year*IZ(spacetime,map=m,time=ar1,space=leroux)",
    ),
    "sleepstudy": ("gaussian", 'Reaction = Subject(random,slopes="Days")'),
    "cairo": (
        "gaussian",
        "temp = day_of_year(psplinerw2,period=366) + time(psplinerw2) + time(ar1)",
    ),
    "meuse": ("gaussian", "logzinc = root + x*y(matern,nu=0.5)"),
    "dbbmi": ("BCCG", "bmi = a(psplinerw2) : sigma = a(psplinerw2) : nu = a(psplinerw2)"),
    "zambia": (
        "gaussian",
        "hazstd = rcw + edu1 + edu2 + tpr + sex + bmi(psplinerw2) + agc(psplinerw2)"
        " + district(spatial,map=m) + district(random)",
    ),
    "oral": ("poisson", "cases = logexp(offset) + region(spatial,map=m) + region(random)"),
    "forest": ("binomial", f"damage = {SPLINES} + id(spatial,map=m)"),
    "forest ordinal": ("cumprobit", f"defol = {SPLINES} + id(spatial,map=m)"),
    "colon": ("cox", "delta = time(baseline) + lev + lev5fu + obstruct + nodes(psplinerw2)"),
    "mcycle": ("gaussian", "accel = times(psplinerw2) : sigma = times(psplinerw2)"),
    "kyphosis": ("binomial", "kyphosis = number + age(psplinerw2) + start(psplinerw2)"),
}
LONG = {"iterations": 102_000, "step": 10, "setseed": 1}


def inputs(folder: Path, name: str) -> tuple[pd.DataFrame, dict[str, object]]:
    """Returns the data and the maps."""
    if (path := folder / f"field/{name}.csv").exists():
        data = pd.read_csv(path).rename(columns=lambda x: x.replace(".", "_"))
    else:
        shipped = ROOT / f"examples/data/{name}.raw"
        data = pd.read_csv(shipped if shipped.exists() else folder / shipped.name, sep=r"\s+")
    derived = {
        "scotland": "o = log(expected)",
        "glasgow": "o = log(expected)",
        "meuse": "root = sqrt(dist)\nlogzinc = log(zinc)",
        "dbbmi": "a = age ** 0.4",
    }
    data = data.eval(derived[name]) if name in derived else data
    files = folder / f"field/{name}.geojson", folder / f"{name}.gra", folder / f"{name}.bnd"
    return data, next(({"m": each} for each in files if each.exists()), {})


def parameters(fit: FittedModel) -> tuple[np.ndarray, np.ndarray]:
    """Returns the draws of the coefficients, and those of all else on its links."""
    others = [
        each.link(draws)
        for effect in fit.effects
        for each, draws in zip(effect.hyperparameters, effect.reported.T, strict=True)
    ]
    constants = zip(fit.model.family.constants, fit.draws.psi, strict=True)
    others += [each.link(draws) for each, draws in constants]
    return np.hstack([own.coefficients for own in fit.draws.predictors]), np.transpose(others)


def errors(ours: np.ndarray, exact: np.ndarray) -> str:
    if exact.size == 0:
        return ""
    varies = exact.std(axis=0) > 1e-12
    ours, exact = ours[:, varies], exact[:, varies]
    distances = np.abs(ours.mean(axis=0) - exact.mean(axis=0)) / exact.std(axis=0)
    ratios, size = ours.std(axis=0) / exact.std(axis=0), convergence(exact, 1)[:, 1].min()
    return f"{distances.max():.2f} sd, {ratios.min():.2f} to {ratios.max():.2f} (ESS {size:5.0f})"


def compare(folder: Path, chains: Path, name: str) -> None:
    (family, formula), (data, maps) = CASES[name], inputs(folder, name.split()[0])
    if not (stored := chains / f"{name}.bxfit").exists():
        bayesx.fit(formula, data, maps=maps, family=family, **LONG).save(stored)
    started = time.monotonic()
    fit = bayesx.fit(formula, data, maps=maps, family=family, method="laplace", setseed=1)
    seconds = time.monotonic() - started
    found = map(errors, parameters(fit._fit), parameters(bayesx.load(stored)._fit))
    warned = "warns" if any("not to be trusted" in note for note in fit.notes) else ""
    print(f"{name:15}{seconds:5.1f} s", *found, warned, sep="   ", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bayesx.BayesXWarning)
    Path(sys.argv[2]).mkdir(exist_ok=True)
    for each in sys.argv[3:] or CASES:
        compare(Path(sys.argv[1]), Path(sys.argv[2]), each)
