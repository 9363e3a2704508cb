"""What judges a candidate. Lower is better, so AUC has its sign changed."""

import math

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError
from bayesx.base.options import Options
from bayesx.inference.latent.scoring import Evaluation, ScoringEquations
from bayesx.inference.selection.fitting import CandidateFit, TrainingSample
from bayesx.inference.selection.units import Choice

VALIDATING = ("MSEP", "AUC", "CV5", "CV10")


def training_rows(
    equations: ScoringEquations, options: Options, rng: np.random.Generator
) -> list[Bools]:
    """Returns the rows of each fit that the criterion needs."""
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
    binary = equations.family.support.kind == "successes" and (equations.weights == 1).all()
    if name == "AUC" and not (binary and np.ptp(y[~training])):
        cause = "AUC needs a binary response, with both values among the rows left out"
        raise BayesXError(cause, "Choose another criterion.", options.span("criterion"))
    return [training]


def scale_of(equations: ScoringEquations, at: Evaluation) -> float:
    return at.pearson / equations.observations if equations.family.dispersion else 1.0


def _area(y: Floats, eta: Floats) -> float:
    controls = np.sort(eta[y == 0])
    beaten = sum(np.searchsorted(controls, eta[y == 1], side).mean() for side in ("left", "right"))
    return beaten / (2 * len(controls))


def judge(
    options: Options, choice: Choice, fits: list[tuple[TrainingSample, CandidateFit]]
) -> float:
    name, (sample, point) = options["criterion"], fits[0]
    equations, at, n = sample.equations, point.at, sample.equations.observations
    if name == "AUC":
        return -_area(sample.response[~sample.training], at.eta[0][~sample.training])
    if name in VALIDATING:
        held_out = [equations.deviances(p.at, s.response)[~s.training] for s, p in fits]
        return float(np.concatenate(held_out).mean())
    edf, family = sample.edf(choice, point), equations.family
    if name.startswith("GCV"):
        spare = 1 - options["gcvfactor"] * edf / n
        squares = name == "GCVrss" and family.categories is None
        misfit = at.pearson if squares else equations.deviances(at, sample.response).sum()
        return misfit / (n * spare**2) if spare > 0 else math.inf
    scale = scale_of(equations, at)
    if family.error_variance:
        misfit = n * np.log(scale)
    else:
        misfit = -2 * equations.log_likelihood(at, scale, sample.response)
    if name == "AIC_imp":
        spare = n - edf - 1
        misfit += 2 * edf * (edf + 1) / spare if spare > 0 else math.inf
    return misfit + edf * (math.log(n) if name == "BIC" else 2)
