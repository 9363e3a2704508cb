"""Turns the maximum of a marginal likelihood into a fit."""

import math
from collections.abc import Callable

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints, Sparse, consecutive
from bayesx.base.frozen import frozen
from bayesx.inference.latent.ascent import Marginal
from bayesx.inference.latent.scoring import ScoringEquations
from bayesx.posterior.draws import Draws, PredictorDraws
from bayesx.posterior.fit import FittedModel, Optimum
from bayesx.posterior.normal import NormalApproximation

_STEP = 1e-4
_WIDEST = 4.0
"""A larger standard error on the scale of a link says nothing."""
_FLATTEST = 0.1
"""It is added to the curvature for the bands, which are linear in theta and have no bound."""


@frozen
class Maximum:
    """What both approximations know where they have ended."""

    equations: ScoringEquations
    marginal: Marginal
    name: str
    iterations: int
    trouble: str
    stopped: Bools
    """It tells which hyperparameters rest at a bound."""
    coefficients: Floats
    precision: Sparse
    """It is relative to the scale."""
    edf: Floats
    log_likelihood: float
    deviance: float
    point: Floats
    split: Callable[[Floats], tuple[Floats, Floats, float]]
    """Turns a point into the values of the hyperparameters, psi, and the scale."""
    moving: Ints
    """The entries of the point that were estimated freely."""
    hessian: Floats
    """Minus the second derivatives by those."""
    slopes: Floats | None
    """The derivatives of the coefficients by those, if the bands are to allow for them."""


def _on_links(maximum: Maximum, point: Floats) -> Floats:
    """Returns the reported hyperparameters and psi, each on its link."""
    values, psi, scale = maximum.split(point)
    prior, found = maximum.marginal.prior, []
    for placed, place in zip(maximum.equations.placed, prior.places, strict=True):
        if (own := placed.part.term.prior) and own.hyperparameters:
            reported = own.reported(values[None, place], np.array([scale]))[0]
            found += [each.link(x) for each, x in zip(own.hyperparameters, reported, strict=True)]
    constants = maximum.equations.family.constants
    return np.array(found + [each.link(x) for each, x in zip(constants, psi, strict=True)], float)


def _root(hessian: Floats, added: float) -> Floats:
    curvatures, axes = np.linalg.eigh(np.nan_to_num(hessian))
    return axes / np.sqrt(np.maximum(curvatures, 0) + added)


def _spreads(maximum: Maximum) -> Floats:
    """Returns the standard errors of `_on_links`, by the delta method."""
    centre = _on_links(maximum, maximum.point)
    steps = _STEP * np.eye(len(maximum.point))[maximum.moving]
    slopes = [(_on_links(maximum, maximum.point + step) - centre) / _STEP for step in steps]
    images = np.reshape(slopes, (len(steps), len(centre))).T @ _root(maximum.hessian, 1e-8)
    errors = np.linalg.norm(images, axis=1)
    errors[np.flatnonzero(maximum.stopped)] = math.nan
    return np.where((errors > 1e-9) & (errors < _WIDEST) & (not maximum.trouble), errors, math.nan)


def fit_of(maximum: Maximum, factorisation: str) -> FittedModel:
    equations, model = maximum.equations, maximum.equations.model
    system, prior = maximum.marginal.system, maximum.marginal.prior
    (values, psi, scale), spreads = maximum.split(maximum.point), _spreads(maximum)
    edf = np.where([each.is_variance for each in prior.hyperparameters], maximum.edf, 0)
    places = consecutive(len(each.hyperparameters) for each in model.all_predictors)
    optimum = Optimum(
        maximum.iterations,
        maximum.trouble,
        tuple(edf[place] for place in places),
        tuple(maximum.stopped[place] for place in places),
        float(system.dimension - prior.rank + edf.sum()),
        maximum.log_likelihood,
        maximum.deviance,
        maximum.name,
        tuple(spreads[place] for place in places),
        tuple(spreads[len(values) :].tolist()),
    )
    reported = equations.reported(maximum.coefficients)
    predictors = tuple(
        PredictorDraws(coefficients, values[None, place])
        for coefficients, place in zip(reported, places, strict=True)
    )
    further = None
    if maximum.slopes is not None:
        further = maximum.slopes @ _root(maximum.hessian, _FLATTEST) / math.sqrt(scale)
    coordinates = tuple(design.coordinates for design in equations.designs)
    normal = NormalApproximation(
        model,
        coordinates,
        maximum.coefficients,
        maximum.precision,
        prior.constraints,
        scale,
        factorisation,
        further,
    )
    draws = Draws(model, predictors, psi[:, None], np.array([scale]))
    intercepts = np.array([own.coefficients[:, 0] for own in predictors])
    parameters = {}
    if len(psi):
        parameters = model.family.reported(draws.psi, intercepts, np.random.default_rng(0))
    return FittedModel(draws, parameters, (system.name,), normal=normal, optimum=optimum)
