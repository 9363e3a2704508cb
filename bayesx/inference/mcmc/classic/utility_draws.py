"""Compiled draws of latent utilities."""

import math

import numpy as np
from numpy.random import Generator

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import kernel


@kernel
def truncated_normal(rng: Generator, lower: float, upper: float) -> float:
    """Standard normal on an interval, by rejection (Robert 1995). NaN for an empty interval."""
    sign = 1.0
    if upper <= 0:
        sign, lower, upper = -1.0, -upper, -lower
    if not lower < upper or lower > 1e100:
        return math.nan
    nearest = max(lower, 0.0)
    narrow = (upper - lower) * max(nearest, 1.0) < 1.5
    rate = (nearest + math.sqrt(nearest * nearest + 4)) / 2
    while True:
        if narrow:
            x = lower + (upper - lower) * rng.random()
            excess = (x - nearest) * (x + nearest) / 2
        elif lower < 0.3:
            x = rng.standard_normal()
            x, excess = abs(x) if lower >= 0 else x, 0.0
        else:
            x = lower + rng.standard_exponential() / rate
            excess = (x - rate) ** 2 / 2
        if lower <= x <= upper and (excess == 0 or rng.standard_exponential() > excess):
            return sign * x


@kernel
def normal_utilities(
    rng: Generator,
    eta: Floats,
    row: Ints,
    count: Floats,
    lower: Floats,
    upper: Floats,
    sums: Floats,
) -> None:
    """Adds each row's utilities to `sums` (Albert and Chib 1993)."""
    for e in range(len(row)):
        mean = eta[row[e]]
        for _ in range(int(count[e])):
            sums[row[e]] += mean + truncated_normal(rng, lower[e] - mean, upper[e] - mean)


@kernel
def largest_utilities(
    rng: Generator, etas: Floats, row: Ints, winner: Ints, utilities: Floats, sums: Floats
) -> None:
    """A Gibbs pass over utilities of which the winner's is the largest, and the last is 0."""
    others = etas.shape[0]
    for e in range(len(row)):
        for k in range(others):
            lower, upper = -math.inf, utilities[e, winner[e]]
            if k == winner[e]:
                upper = math.inf
                for rival in range(others + 1):
                    lower = lower if rival == k else max(lower, utilities[e, rival])
            mean = etas[k, row[e]]
            utilities[e, k] = mean + truncated_normal(rng, lower - mean, upper - mean)
            sums[k, row[e]] += utilities[e, k]


@kernel
def _mixing_variance(rng: Generator, error: float) -> float:
    """Draws the variance (2 psi)^2, psi Kolmogorov-Smirnov, of a logistic error, given that.

    Rejection from GIG(1/2, 1, error^2) (Holmes and Held 2006, appendix). The acceptance
    probability has two series, of which one has converged to rounding after eight terms.
    """
    size = abs(error)
    while True:
        y = rng.standard_normal() ** 2
        large = size + (y + math.sqrt(y * (y + 4 * size))) / 2
        variance = large if rng.random() * (large + size) < large else size * size / large
        chance = 0.0
        if variance > 4 / 3:
            for j in range(1, 9):
                chance += (1 if j % 2 else -1) * j * j * math.exp(-(j * j - 1) * variance / 2)
        elif variance > 1e-3:
            k = variance / math.pi**2
            for j in (1, 3, 5):
                chance += (j * j - k) * math.exp(variance / 2 - j * j / (2 * k))
            chance *= math.sqrt(2) * (math.pi / variance) ** 2.5
        if rng.random() < chance or not math.isfinite(variance):
            return variance


@kernel
def logistic_utilities(
    rng: Generator,
    eta: Floats,
    row: Ints,
    count: Floats,
    lower: Floats,
    sums: Floats,
    weights: Floats,
) -> None:
    """Utilities above 0, or below where `lower` is not 0, as a scale mixture of normals.

    Adds each row's precisions to `weights`, and precision times utility to `sums`.
    """
    for e in range(len(row)):
        mean, sign = eta[row[e]], 1.0 if lower[e] == 0 else -1.0
        log_mass = min(sign * mean, 0.0) - math.log1p(math.exp(-abs(mean)))
        for _ in range(int(count[e])):
            log_tail = log_mass - rng.standard_exponential()
            error = sign * (math.log(-np.expm1(log_tail)) - log_tail)
            precision = 1 / _mixing_variance(rng, error)
            weights[row[e]] += precision
            sums[row[e]] += precision * (mean + error)
