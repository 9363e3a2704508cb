"""Random-walk penalties (Lang and Brezger 2004; Fahrmeir and Lang 2001 for unequal steps)."""

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse


def difference_penalty(size: int, order: int) -> tuple[Sparse, Floats]:
    """The sum of squared differences of equally spaced coefficients, and its null space."""
    differences = sparse.eye_array(size, format="csr")
    for _ in range(order):
        differences = differences[1:] - differences[:-1]
    return (differences.T @ differences).tocsr(), _polynomials(np.arange(float(size)), order)


def walk_penalty(gaps: Floats, order: int) -> tuple[Sparse, Floats]:
    """The penalty for unequal gaps d between the coefficients, and its null space.

    Order 1: sum (f[t] - f[t-1])^2 / d[t].
    Order 2, with r = d[t] / d[t-1]: sum (f[t] - (1 + r) f[t-1] + r f[t-2])^2 / (d[t] (1 + r)).
    """
    size = len(gaps) + 1
    if order == 1:
        diagonals, variances = [-np.ones(size - 1), np.ones(size - 1)], gaps
    else:
        ratio = gaps[1:] / gaps[:-1]
        diagonals, variances = [ratio, -1 - ratio, np.ones(size - 2)], gaps[1:] * (1 + ratio)
    steps = sparse.diags_array(diagonals, offsets=range(order + 1), shape=(size - order, size))
    penalty = steps.T @ sparse.diags_array(1 / variances) @ steps
    return penalty.tocsr(), _polynomials(np.r_[0, np.cumsum(gaps)], order)


def _polynomials(x: Floats, order: int) -> Floats:
    return np.vander((x - x.mean()) / np.ptp(x), order, increasing=True)
