"""Random walks (Lang and Brezger 2004; Fahrmeir and Lang 2001 for unequal steps), and shapes."""

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.options import choice

MONOTONE = choice(
    "monotone",
    "Constrains the shape of the function.",
    "unrestricted",
    "increasing",
    "decreasing",
    "convex",
    "concave",
)


def differences(size: int, order: int) -> Sparse:
    matrix = sparse.eye_array(size, format="csr")
    for _ in range(order):
        matrix = matrix[1:] - matrix[:-1]
    return matrix


def even_walk(size: int, order: int) -> tuple[Sparse, Floats]:
    """Returns the increments of equally spaced coefficients, and what they leave free."""
    return differences(size, order), _polynomials(np.arange(float(size)), order)


def uneven_walk(gaps: Floats, order: int) -> tuple[Sparse, Floats]:
    """Returns the standardised increments for gaps d between the coefficients, and what they leave
    free.

    Order 1: (f[t] - f[t-1]) / sqrt(d[t]).
    Order 2, with r = d[t] / d[t-1]: (f[t] - (1 + r) f[t-1] + r f[t-2]) / sqrt(d[t] (1 + r)).
    The gaps are first scaled to mean 1 / order.
    """
    size, gaps = len(gaps) + 1, gaps / (order * gaps.mean())
    if order == 1:
        diagonals, variances = [-np.ones(size - 1), np.ones(size - 1)], gaps
    else:
        ratio = gaps[1:] / gaps[:-1]
        diagonals, variances = [ratio, -1 - ratio, np.ones(size - 2)], gaps[1:] * (1 + ratio)
    steps = sparse.diags_array(diagonals, offsets=range(order + 1), shape=(size - order, size))
    increments = sparse.diags_array(variances**-0.5) @ steps
    return increments.tocsr(), _polynomials(np.r_[0, np.cumsum(gaps)], order)


def cyclic_walk(gaps: Floats, order: int) -> Sparse:
    """Returns the standardised increments on a circle. gaps[t] leads from t to the next.

    Order 1: (f[t+1] - f[t]) / sqrt(d[t]). Order 2: the change in slope at t, over the root of the
    mean of its two gaps. The gaps are first scaled to mean 1.
    """
    size, gaps = len(gaps), gaps / gaps.mean()
    identity = sparse.eye_array(size, format="csr")
    steps = identity[np.roll(np.arange(size), -1)] - identity
    if order == 1:
        return (sparse.diags_array(gaps**-0.5) @ steps).tocsr()
    widths = (gaps + np.roll(gaps, 1)) / 2
    return (
        sparse.diags_array(widths**-0.5) @ steps.T @ sparse.diags_array(1 / gaps) @ steps
    ).tocsr()


def _polynomials(x: Floats, order: int) -> Floats:
    return np.vander((x - x.mean()) / np.ptp(x), order, increasing=True)


def squared(increments: Sparse) -> Sparse:
    return (increments.T @ increments).tocsr()


def cone(shape: str, positions: Floats) -> Sparse | None:
    """Returns rows that are at least 0 when the polygon through the coefficients has that shape."""
    if shape == "unrestricted":
        return None
    gaps = np.diff(positions)
    rows = sparse.diags_array(gaps.mean() / gaps) @ differences(len(positions), 1)
    if shape in ("convex", "concave"):
        rows = differences(len(gaps), 1) @ rows
    return (rows if shape in ("increasing", "convex") else -rows).tocsr()
