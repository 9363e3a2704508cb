"""Posterior statements about a function as a whole."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats
from bayesx.base.threads import Threads
from bayesx.model.bases.bspline import BSplineBasis
from bayesx.posterior.draws import Draws
from bayesx.posterior.effects import Effect
from bayesx.posterior.summaries import Levels, Summary, chunks, summarise_chunks

_SEARCH_POINTS = 1000
_DENSE_POINTS = 10_000


def function_draws(effect: Effect, points: Floats, derivative: bool = False) -> Iterator[Floats]:
    """Yields the function at a few points at a time, with one draw to a column."""
    bases = effect.term.basis, *(spline for spline, _ in effect.borrowed)
    matrix = sparse.hstack(
        [b.derivative(points) if derivative else b(points) for b in bases], "csr"
    )
    coefficients = np.vstack(
        [effect.coefficients.T, *(part.T for _, part in effect.borrowed)], dtype=float
    )
    coefficients = np.ascontiguousarray(coefficients)
    return (matrix[part] @ coefficients for part in chunks(len(points), coefficients.shape[1]))


def with_remainder(effect: Effect, points: Floats, draws: Iterator[Floats]) -> Iterator[Floats]:
    """Adds to `function_draws` the part of a field that its knots leave open, point by point."""
    remainder, count = effect.term.reported_remainder(points), len(effect.coefficients)
    if remainder is None or count == 1:
        yield from draws
        return
    noise = np.random.default_rng(0).standard_normal(count) * np.sqrt(effect.reported[:, 0])
    for part, values in zip(chunks(len(points), count), draws, strict=True):
        yield values + np.sqrt(remainder[part, None]) * noise


def summarise_function(
    effect: Effect, points: Floats, derivative: bool, levels: Levels, threads: Threads
) -> Summary:
    basis, (count, size) = effect.term.basis, effect.coefficients.shape
    is_dense = count > 1 and len(points) >= max(_DENSE_POINTS, size * count / 5)
    if isinstance(basis, BSplineBasis) and is_dense and not effect.borrowed:
        from bayesx.posterior.curves import summarise_curve  # which imports numba

        if (np.diff(points.ravel()) >= 0).all():
            matrix = basis.derivative(points) if derivative else basis(points)
            return summarise_curve(matrix, effect.coefficients, levels, threads)
    draws = function_draws(effect, points, derivative)
    return summarise_chunks(with_remainder(effect, points, draws), levels)


def marginal_effects(
    draws: Draws, effects: Sequence[Effect], effect: Effect, points: Floats, levels: Levels
) -> list[Summary]:
    """Summarises the response's mean at the intercept plus this function, with other effects 0.

    An ordinal response has one summary for each category but the last. Where each outcome has a
    predictor, it is that of the effect's own, with the same term of the others taken along.
    """
    model, family = draws.model, draws.model.family
    intercepts = np.array([own.coefficients[:, 0] for own in draws.predictors])
    twins = [e for e in effects if (e.term.label, e.block) == (effect.term.label, effect.block)]
    parts: list[list[Summary]] = []
    for functions in zip(*(function_draws(twin, points) for twin in twins), strict=True):
        eta = np.repeat(intercepts[:, None], len(functions[0]), axis=1)
        for twin, function in zip(twins, functions, strict=True):
            eta[twin.equation] += function
        means = family.mean(eta, draws.psi, model.typical_weight)
        if family.support.kind == "ordinal":
            means = means[:-1]
        elif len(means) > 1 and effect.equation < len(means):
            means = means[[effect.equation]]
        parts.append([summarise_chunks([each], levels) for each in means])
    return [Summary.joined(pieces) for pieces in zip(*parts, strict=True)]


def mean_effect(draws: Draws, effect: Effect, levels: Levels) -> Summary:
    """Summarises the response's mean along a function, with each other term at its mean over the
    rows. Of several outcomes it is that of the effect's predictor, or else the first."""
    model, averages = draws.model, []
    for k, predictor in enumerate(model.predictors):
        means = predictor.mean_row()
        if k == effect.equation:
            means[predictor.slices[effect.position]] = 0
        averages.append(draws.predictors[k].coefficients @ means + predictor.offset.mean())
    parts = []
    for function in function_draws(effect, effect.term.points):
        eta = np.repeat(np.array(averages)[:, None], len(function), axis=1)
        eta[effect.equation] += function
        means = model.family.mean(eta, draws.psi, model.typical_weight)
        parts.append(means[effect.equation if effect.equation < len(means) else 0])
    return summarise_chunks(parts, levels)


def simultaneous_bands(effect: Effect, points: Floats, pointwise: Summary) -> Summary:
    """Stretches the pointwise intervals about the median, until they hold the level's share of the
    sampled functions at every point (Krivobokova, Kneib and Claeskens 2010)."""
    return stretched(function_draws(effect, points), pointwise, pointwise.quantiles[2])


def stretched(
    draws: Iterable[Floats], pointwise: Summary, centre: Floats, least: float = 0.0
) -> Summary:
    """Returns simultaneous bands about a centre, for draws that come a few points at a time.

    The pointwise intervals are multiplied by at least `least`.
    """
    widths = np.abs(pointwise.quantiles - centre) + 1e-300
    stretch, start = [np.full(1, least)] * 2, 0
    for values in draws:
        own = slice(start, start := start + len(values))
        gaps = values - centre[own, None]
        for i in (0, 1):
            needed = np.maximum(gaps / widths[4 - i, own, None], -gaps / widths[i, own, None])
            stretch[i] = np.maximum(stretch[i], needed.max(axis=0))
    levels = pointwise.levels
    first, second = (
        np.quantile(s, level / 100, method="higher")
        for s, level in zip(stretch, (levels.first, levels.second), strict=True)
    )
    factors = np.array([first, second, 0, second, first])[:, None]
    bounds = centre + factors * (pointwise.quantiles - centre)
    return Summary(levels, pointwise.mean, pointwise.deviation, bounds)


def extremes(effect: Effect) -> dict[str, Floats]:
    """Returns the draws of a curve's largest and smallest value, and of their places."""
    points = effect.term.points
    if effect.term.basis.continuous:
        points = np.linspace(points.min(), points.max(), _SEARCH_POINTS)
    best = np.full((2, len(effect.coefficients)), -np.inf)
    places, start = np.zeros(best.shape), 0
    for values in function_draws(effect, points):
        signed = np.array([values, -values])
        places = np.where(signed.max(axis=1) > best, points[start + signed.argmax(axis=1)], places)
        best, start = np.maximum(best, signed.max(axis=1)), start + len(values)
    return {"maximum": best[0], "argmax": places[0], "minimum": -best[1], "argmin": places[1]}


def pseudo_contour_probability(draws: Floats) -> float:
    """Returns 1 less the level of the least simultaneous box around 0 (Besag et al. 1995)."""
    count = len(draws)
    ranks = draws.argsort(axis=0).argsort(axis=0) + 1
    reach = np.maximum(ranks, count + 1 - ranks).max(axis=1)
    below = (draws < 0).sum(axis=0)
    return float(np.mean(reach > np.maximum(below, count - below).max() + 1))
