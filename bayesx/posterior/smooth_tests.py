"""Tests of whether a smooth function is 0, or constant if it is centred (Wood 2013).

The statistic is f' V^- f, for the function's values f in the rows and their covariance V. The
pseudo-inverse has the rank 2 tr F - tr F F, where F takes the unpenalised estimate to the penalised
one. A rank that is no whole number weights the last two directions, so that the statistic keeps the
mean and the variance of a chi-squared variable with so many degrees of freedom.
"""

from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Sparse
from bayesx.posterior.effects import Effect
from bayesx.posterior.fit import FittedModel

_MOST_ROWS, _MOST_COEFFICIENTS = 3000, 500


class SmoothTest(NamedTuple):
    effect: Effect
    edf: float
    rank: float
    statistic: float
    p: float


def _is_smooth(effect: Effect) -> bool:
    is_function = effect.term.domain in ("line", "plane") and not effect.term.keeps_level
    return is_function and effect.coefficients.shape[1] <= _MOST_COEFFICIENTS


def smooth_tests(fit: FittedModel) -> list[SmoothTest]:
    """Tests each curve and surface of a fit that has an optimum."""
    assert fit.normal is not None
    effects = [each for each in fit.effects if _is_smooth(each)]
    penalty = fit.normal.penalty(fit.draws) if effects else None
    found = (_test(fit, effect, penalty) for effect in effects)
    return [each for each in found if each is not None]


def _test(fit: FittedModel, effect: Effect, penalty: Sparse) -> SmoothTest | None:
    """A function without rows has no test."""
    normal, term, z = fit.normal, effect.term, effect.multiplier.values
    assert normal is not None
    assert fit.optimum is not None
    seen = np.resize(fit.model.observed, len(term.index))
    rows = np.flatnonzero(seen if z is None else seen & (z != 0))
    if len(rows) == 0:
        return None
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, _MOST_ROWS).astype(int))]
    design, used, columns = normal.own_block(effect, term.values[term.index[rows]])
    block, weights = term.block(effect.block), np.ones(len(rows)) if z is None else z[rows]
    if any(each.direction[block].any() for each in term.centrings):
        design -= weights**2 @ design / (weights @ weights)
    root = np.asarray(np.linalg.qr(weights[:, None] * design, mode="r"))
    own = penalty[used][:, used].toarray()
    free = len(used) - (0 if effect.prior.constraints is None else _constraints(effect))
    edf = free - np.sum(columns[used] * own)
    rank = free - np.sum((columns.T @ (penalty @ columns)) * own)
    variances, axes = np.linalg.eigh(normal.scale * root @ columns[used] @ root.T)
    kept = np.flatnonzero(variances > 1e-12 * variances.max())[::-1]
    if len(kept) == 0:
        return None
    scores = (root @ normal.mode[used]) @ axes[:, kept] / np.sqrt(variances[kept])
    rank = float(np.clip(rank, 1, len(kept)))
    statistics, multiples = _statistics(scores, rank)
    p = np.mean([_tail(each, multiples, residual_df(fit)) for each in statistics])
    return SmoothTest(effect, max(float(edf), 0), rank, float(np.mean(statistics)), float(p))


def _constraints(effect: Effect) -> int:
    """Counts the constraints on one function."""
    assert effect.prior.constraints is not None
    own = effect.prior.constraints[:, effect.term.block(effect.block)]
    return int(np.count_nonzero(np.diff(own.indptr)))


def residual_df(fit: FittedModel) -> float:
    """It is infinite unless a dispersion has been estimated, and is not 0 in effect."""
    model, dispersion = fit.model, fit.model.family.dispersion
    if fit.optimum is None or dispersion is None or dispersion.source == "known":
        return np.inf
    if fit.lacks_noise:
        return np.inf
    rows = model.family.weighting.observations(model.weights[model.observed])
    return max(rows - fit.optimum.edf, 1.0)


def _statistics(scores: Floats, rank: float) -> tuple[list[float], Floats]:
    """Returns the statistic under both signs of the last axis, which is arbitrary, and the
    multiples of chi-squared variables of which it is the sum."""
    whole, part = int(rank), rank % 1
    if part == 0:
        return [float(scores[:whole] @ scores[:whole])], np.ones(whole)
    link, (a, b) = np.sqrt(part * (1 - part) / 2), scores[whole - 1 : whole + 1]
    plain = scores[:whole] @ scores[:whole] + part * b**2
    multiples = np.r_[np.ones(whole - 1), np.linalg.eigvalsh([[1, link], [link, part]])]
    return [float(plain + sign * 2 * link * a * b) for sign in (1, -1)], multiples


def _tail(statistic: float, multiples: Floats, scale_df: float) -> float:
    """Matches three moments of the sum (Pearson 1959), and averages over an estimated scale."""
    from scipy import special

    first, second, third = (np.sum(multiples**power) for power in (1, 2, 3))
    df, stretch = second**3 / third**2, third / second
    shift = first - stretch * df
    if np.isinf(scale_df):
        return float(special.chdtrc(df, max(statistic - shift, 0) / stretch))
    return float(special.fdtrc(df, scale_df, max(statistic - shift, 0) / (stretch * df)))
