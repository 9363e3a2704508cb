"""The two ways to the maximum: penalised quasi-likelihood, and Laplace's approximation."""

import math
from collections.abc import Callable

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.inference.latent.identification import check_equations
from bayesx.inference.latent.laplace import LaplaceMarginal
from bayesx.inference.reml.iteration import RemlIteration
from bayesx.inference.reml.optimum import Maximum
from bayesx.inference.reml.settings import RemlSettings
from bayesx.model.model import Model

_LEVEL, _FAR = 1.92, 6.0
"""The likelihood levels off in a constant, if so far a step on its link loses less: the limit then
lies in the 95 % interval of the likelihood ratio, and a Wald interval would mislead."""


def pql_maximum(state: RemlIteration, iterations: int, trouble: str) -> Maximum:
    """Describes the point at which an iteration has ended. Its last entry is the log scale."""
    equations, ranges, scale = state.equations, state.ranges, float(state.scale)
    working = state.solved_model(True)
    gradient, edf, count = working.gradient(), working.edf, len(state.theta)
    moving = np.flatnonzero(~state.stopped & ~ranges.held)
    slopes = working.mode_slopes()[:, moving] if state.settings.is_unconditional else None
    by_theta = working.scale_slopes()[moving]
    hessian = working.hessian(gradient, moving)
    if state.known_scale is None and working.scale_slot is None:  # the scale was profiled out
        tied = np.r_[-by_theta, 1]
        hessian = np.pad(hessian, (0, 1)) + np.outer(tied, tied) * working.spare / 2
        moving = np.r_[moving, count]
        slopes = None if slopes is None else np.pad(slopes, ((0, 0), (0, 1)))

    def split(point: Floats) -> tuple[Floats, Floats, float]:
        own = scale * math.exp(point[-1] + (point[:-1] - state.theta)[ranges.is_scale][:1].sum())
        psi = np.full(len(state.family.constants), own)
        return state.hyperparameters.values(point[:-1]), psi, own

    penalty = state.prior.entries.weighted_sum(state.weights, equations.size)
    return Maximum(
        equations,
        working,
        "laplace" if state.settings.marginal == "laplace" else "pql",
        iterations,
        equations.divergence(state.at) or trouble,
        state.stopped & ~ranges.held,
        state.coefficients,
        (state.gram + penalty).tocsr(),
        edf,
        equations.log_likelihood(state.at, scale),
        math.nan if equations.model.follow_up else float(equations.deviances(state.at).sum()),
        np.r_[state.theta, 0.0],
        split,
        moving,
        hessian,
        slopes,
    )


def laplace_maximum(model: Model, settings: RemlSettings, report: Callable[[str], None]) -> Maximum:
    marginal = LaplaceMarginal(model, False, settings.factorisation, settings.threads)
    equations, ranges, family = marginal.equations, marginal.ranges, model.family
    check_equations(equations, marginal.observed.gram())
    limits = marginal.limits(*settings.limits(ranges, 1.0))
    start = marginal.theta
    iterations, trouble, stopped = marginal.maximise(limits, settings.eps, settings.maxit, report)
    theta, count = marginal.theta.copy(), len(ranges.held)
    gradient = marginal.gradient()
    is_spent = (stopped & (np.abs(marginal.edf) < settings.lowerlim))[:count]
    theta[:count] = ranges.retired(theta[:count], is_spent)
    if (theta != marginal.theta).any():
        marginal.objective(theta)
        gradient = marginal.gradient()
    coefficients, eta, psi, edf = marginal.coefficients, marginal.eta, marginal.psi, marginal.edf
    precision, slopes = marginal.precision(), marginal.mode_slopes()
    if marginal.is_mode_vanishing():
        trouble = "the search has ended at a mode that is nearly flat, so intervals may be wrong"
    moving = np.flatnonzero(~stopped & (limits[0] < limits[1]))
    value, hessian = marginal.value, marginal.hessian(gradient, moving)

    def levels_off(j: int) -> bool:
        step = _FAR * (np.arange(len(theta)) == j)
        ends = (np.clip(theta + x, *limits[:2]) for x in (step, -step))
        is_sharp = hessian[moving == j, moving == j] > _FAR and np.abs(theta - start)[j] < _FAR
        return not is_sharp and max(map(marginal.objective, ends)) > value - _LEVEL

    is_bent = np.flatnonzero([j < count or not levels_off(j) for j in moving.tolist()])
    moving, hessian = moving[is_bent], hessian[np.ix_(is_bent, is_bent)]

    def split(point: Floats) -> tuple[Floats, Floats, float]:
        """As under pql, the lambdas are relative to any dispersion."""
        own, psi, _ = marginal.split(point)
        scale = float(psi[0]) if family.dispersion else 1.0
        return marginal.hyperparameters.values(own) * scale**ranges.is_variance, psi, scale

    scale, deviance = split(theta)[2], math.nan
    if model.follow_up:
        at = equations.evaluate(coefficients)
        log_likelihood, trouble = at.log_likelihood.sum(), equations.divergence(at) or trouble
    else:
        y, w = equations.response, equations.weights
        log_likelihood = family.log_likelihood(y, w, eta, psi).sum()
        deviance = 2 * scale * float(np.sum(family.saturated(y, w, psi)) - log_likelihood)
    return Maximum(
        equations,
        marginal,
        "laplace",
        iterations,
        trouble,
        stopped[:count] & ~ranges.held,
        coefficients,
        (scale * precision).tocsr(),
        edf[:count],
        float(log_likelihood),
        deviance,
        theta,
        split,
        moving,
        hessian,
        slopes[:, moving] if settings.is_unconditional else None,
    )
