"""The entries of Q^-1 on the pattern of Q's Cholesky factor (Takahashi, Fagan and Chin 1973)."""

import numpy as np

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.compiled import kernel


def inverse_entries(triangle: Sparse, order: Ints, rows: Ints, columns: Ints) -> Floats:
    """Q[order][:, order] = L L'. The entries asked for must be on Q's pattern."""
    triangle.sort_indices()
    starts, below = triangle.indptr.astype(np.int64), triangle.indices.astype(np.int64)
    inverse = np.empty(len(below))
    _recur(starts, below, triangle.data, inverse)
    rank, size = np.argsort(order).astype(np.int64), len(order)
    keys = np.repeat(np.arange(size), np.diff(starts)) * size + below
    first, second = rank[rows], rank[columns]
    return inverse[
        np.searchsorted(keys, np.minimum(first, second) * size + np.maximum(first, second))
    ]


@kernel
def _recur(starts: Ints, below: Ints, factor: Floats, inverse: Floats) -> None:
    """Fills V from the last column on: V[j, i] = -sum over k > i of V[j, k] L[k, i] / L[i, i]."""
    size = len(starts) - 1
    column, sums = np.zeros(size), np.zeros(size)
    for i in range(size - 1, -1, -1):
        first, end = starts[i], starts[i + 1]
        for e in range(first + 1, end):
            column[below[e]], sums[below[e]] = factor[e], 0.0
        last = below[end - 1]
        for e in range(first + 1, end):
            k, own = below[e], factor[e]
            total = inverse[starts[k]] * own
            for f in range(starts[k] + 1, starts[k + 1]):
                j = below[f]
                if j > last:
                    break
                total += inverse[f] * column[j]
                sums[j] += inverse[f] * own
            sums[k] += total
        diagonal = 1 / factor[first]
        for e in range(first + 1, end):
            inverse[e] = -sums[below[e]] / factor[first]
            diagonal -= inverse[e] * factor[e]
            column[below[e]] = 0.0
        inverse[first] = diagonal / factor[first]
