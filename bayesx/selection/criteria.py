"""What judges a candidate. Lower is better, so AUC has its sign changed."""

import math

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError
from bayesx.base.options import Options
from bayesx.model.scoring import Equations, Evaluation
from bayesx.selection.fitting import Point, Sample
from bayesx.selection.units import Choice

VALIDATING = ("MSEP", "AUC", "CV5", "CV10")


def training_rows(equations: Equations, options: Options, rng: np.random.Generator) -> list[Bools]:
    """For each fit that the criterion needs."""
    name, y = options["criterion"], equations.response
    if name not in VALIDATING:
        return [np.ones(len(y), bool)]
    place = rng.permutation(len(y))
    if name.startswith("CV"):
        return [place % int(name[2:]) != k for k in range(min(int(name[2:]), len(y)))]
    training = place < round(options["proportion"] * len(y))
    if training.all() or not training.any():
        cause = f"proportion={options['proportion']:g} leaves no rows on one side"
        raise BayesXError(cause, "Choose a value nearer to 0.5.", options.span("proportion"))
    binary = equations.family.name.startswith("binomial") and (equations.weights == 1).all()
    if name == "AUC" and not (binary and np.ptp(y[~training])):
        cause = "AUC needs a binary response, with both values among the rows left out"
        raise BayesXError(cause, "Choose another criterion.", options.span("criterion"))
    return [training]


def scale_of(equations: Equations, at: Evaluation) -> float:
    return at.pearson / equations.observations if equations.family.dispersed_by_scale else 1.0


def _area(y: Floats, eta: Floats) -> float:
    controls = np.sort(eta[y == 0])
    beaten = sum(np.searchsorted(controls, eta[y == 1], side).mean() for side in ("left", "right"))
    return beaten / (2 * len(controls))


def judge(options: Options, choice: Choice, fits: list[tuple[Sample, Point]]) -> float:
    name, (sample, point) = options["criterion"], fits[0]
    equations, at, n = sample.equations, point.at, sample.equations.observations
    if name == "AUC":
        return -_area(sample.response[~sample.training], at.eta[0][~sample.training])
    if name in VALIDATING:
        held_out = [equations.deviances(p.at, s.response)[~s.training] for s, p in fits]
        return float(np.concatenate(held_out).mean())
    freedom, family = sample.freedom(choice, point), equations.family
    if name.startswith("GCV"):
        spare = 1 - options["gcvfactor"] * freedom / n
        squares = name == "GCVrss" and not equations.vector
        misfit = at.pearson if squares else equations.deviances(at, sample.response).sum()
        return misfit / (n * spare**2) if spare > 0 else math.inf
    misfit, scale = -2 * at.log_likelihood.sum(), np.array([scale_of(equations, at)])
    if family.quadratic:
        misfit = n * np.log(scale[0])
    elif family.dispersed_by_scale:
        misfit = (
            -2 * family.log_likelihood(sample.response, equations.weights, at.eta[0], scale).sum()
        )
    if name == "AIC_imp":
        spare = n - freedom - 1
        misfit += 2 * freedom * (freedom + 1) / spare if spare > 0 else math.inf
    return misfit + freedom * (math.log(n) if name == "BIC" else 2)
