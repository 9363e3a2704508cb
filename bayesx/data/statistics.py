"""Descriptive statistics of one column. Missing values are left out."""

import numpy as np

from bayesx.base.arrays import Floats, quantiles

PERCENTS = (1, 2, 3, 4, 5, 25, 50, 75, 95, 96, 97, 98, 99)


def _ordered(column: Floats) -> Floats:
    return np.sort(column[~np.isnan(column)])


def describe(column: Floats) -> list[float]:
    """Count, mean, median, standard deviation (divisor n - 1), minimum and maximum."""
    x = _ordered(column)
    if len(x) == 0:
        return [0] + [np.nan] * 5
    spread = x.std(ddof=1) if len(x) > 1 else np.nan
    return [len(x), x.mean(), quantiles(x, [50])[0], spread, x[0], x[-1]]


def frequencies(column: Floats) -> list[tuple[float, int, float, float]]:
    """Value, count, share and cumulative share."""
    values, counts = np.unique(_ordered(column), return_counts=True)
    total = max(counts.sum(), 1)
    return list(zip(values, counts, counts / total, counts.cumsum() / total, strict=True))


def percentiles(column: Floats) -> Floats:
    x = _ordered(column)
    return quantiles(x, PERCENTS) if len(x) else np.full(len(PERCENTS), np.nan)
