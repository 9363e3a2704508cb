"""Rank-normalised split R-hat, bulk and tail effective sample sizes, and Monte Carlo errors.

They follow Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021).
"""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import kernel
from bayesx.base.vectors import copy, dot, total_of
from bayesx.posterior.summaries import chunks


@lru_cache(1)
def _normal_scores(count: int) -> Floats:
    """Returns the normal scores, indexed by twice the rank."""
    shares = (np.arange(2 * count + 1) / 2 - 0.375).clip(0.1) / (count + 0.25)
    return np.fromiter(map(NormalDist().inv_cdf, shares.tolist()), float)


def convergence(draws: Floats, chains: int) -> Floats:
    """Returns each column's R-hat, bulk and tail size, and error of the mean; NaN for a constant.

    The chains follow each other.
    """
    half, result = len(draws) // chains // 2, np.full((draws.shape[1], 4), np.nan)
    if half < 2:
        return result
    count = 2 * chains * half
    scores = _normal_scores(count)
    for part in chunks(draws.shape[1], count):
        series = draws[:, part].T.reshape(-1, chains, len(draws) // chains)
        split = np.ascontiguousarray(
            np.stack([series[..., :half], series[..., -half:]], axis=2)
        ).reshape(-1, count)
        _diagnose(split, np.argsort(split, axis=1), scores, half, result[part])
    return result


@kernel
def _diagnose(series: Floats, orders: Ints, scores: Floats, half: int, result: Floats) -> None:
    count = series.shape[1]
    work, distances, outward = np.empty(count), np.empty(count), np.empty(count, np.int64)
    for j in range(len(series)):
        x, order = series[j], orders[j]
        if not x[order[0]] < x[order[-1]]:
            continue
        _normalise(x, order, scores, work)
        within, total = _variances(work, half)
        rhat, result[j, 1] = math.sqrt(total / within), _size(work, half, within, total)

        left = count // 2 - 1
        median, right = (x[order[left]] + x[order[left + 1]]) / 2, left + 1
        for i in range(count):
            distances[i] = abs(x[i] - median)
        for i in range(count):
            if right == count or (left >= 0 and distances[order[left]] < distances[order[right]]):
                outward[i], left = order[left], left - 1
            else:
                outward[i], right = order[right], right + 1
        _normalise(distances, outward, scores, work)
        within, total = _variances(work, half)
        result[j, 0], result[j, 2] = max(rhat, math.sqrt(total / within)), math.inf

        for share in (0.05, 0.95):
            bound = x[order[int(share * (count - 1))]]
            for i in range(count):
                work[i] = x[i] <= bound
            within, total = _variances(work, half)
            result[j, 2] = min(result[j, 2], _size(work, half, within, total))
        copy(x, work)
        squares = _centre(work, count)
        within, total = _variances(work, half)
        result[j, 3] = math.sqrt(squares / (count - 1) / _size(work, half, within, total))


@kernel
def _normalise(x: Floats, order: Ints, scores: Floats, out: Floats) -> None:
    """`scores` is by twice the rank; ties share their mean rank."""
    first = 0
    while first < len(x):
        end = first + 1
        while end < len(x) and x[order[end]] == x[order[first]]:
            end += 1
        for i in range(first, end):
            out[order[i]] = scores[first + end + 1]
        first = end


@kernel
def _centre(x: Floats, length: int) -> float:
    """Centres each stretch of this length, and returns the sum of squares that is left."""
    for start in range(0, len(x), length):
        own = x[start : start + length]
        mean = total_of(own) / length
        for i in range(len(own)):
            own[i] -= mean
    return dot(x, x)


@kernel
def _variances(x: Floats, half: int) -> tuple[float, float]:
    """Centres each half chain. Returns the variance within them, and the estimate of the whole."""
    whole, within = _centre(x, len(x)), _centre(x, half)
    between = max(whole - within, 0.0) / (len(x) - half)
    return within / len(x) * half / (half - 1), within / len(x) + between


@kernel
def _covariance(x: Floats, half: int, lag: int) -> float:
    total = 0.0
    for start in range(0, len(x), half):
        total += dot(x[start : start + half - lag], x[start + lag : start + half])
    return total / len(x)


@kernel
def _size(x: Floats, half: int, within: float, total: float) -> float:
    """Sums pairs of autocorrelations while they are positive, and keeps them from rising."""
    if total == 0:
        return float(len(x))
    lag = min(half, 2)  # it is 2; numba would compile `_covariance` anew for each literal
    even, pair = 1.0, 2 - (within - _covariance(x, half, lag - 1)) / total
    time, least = -1.0, math.inf
    while lag < half - 2 and pair > 0:
        least = min(least, pair)
        time += 2 * least
        even = 1 - (within - _covariance(x, half, lag)) / total
        pair = even + 1 - (within - _covariance(x, half, lag + 1)) / total
        lag += 2
    time += even if even > 0 or pair >= 0 else 0
    return len(x) / max(time, 1 / math.log10(len(x)))
