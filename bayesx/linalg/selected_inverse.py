"""The entries of Q^-1 on the pattern of Q's Cholesky factor (Takahashi, Fagan and Chin 1973).

The inverse V replaces the factor L, from the last column on. Columns that have the same rows below
them form a supernode J, with those rows I. For Y = L[I, J] L[J, J]^-1, dense products give

    V[I, J] = -V[I, I] Y,    V[J, J] = (L[J, J] L[J, J]')^-1 - Y' V[I, J].
"""

from collections.abc import Iterator

import numpy as np

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.compiled import inlined, kernel
from bayesx.base.postponed import blas, lapack

_LEAST_WORK = 30_000
"""A supernode with fewer multiplications beyond those of one column is left to the plain loop."""
_WIDE_BAND = 64
"""The columns of a wider band are taken in groups of so many, as if they were full."""


def inverse_entries(triangle: Sparse, order: Ints, rows: Ints, columns: Ints) -> Floats:
    """Q[order][:, order] = L L'. The entries must be on Q's pattern. L is overwritten."""
    triangle.sort_indices()
    starts, below = triangle.indptr.astype(np.int64), triangle.indices.astype(np.int32, copy=False)
    size, values = len(order), triangle.data
    work, places, done = np.zeros((2, size)), np.full(size, -1), size
    for first, end in _panels(starts, below):
        _recur(starts, below, values, end, done, work)
        _invert_panel(starts, below, values, first, end, places)
        done = first
    _recur(starts, below, values, 0, done, work)
    rank, found = np.argsort(order).astype(np.int32), np.empty(len(rows))
    _look_up(starts, below, values, rank[rows], rank[columns], found)
    return found


def _panels(starts: Ints, below: Ints) -> Iterator[tuple[int, int]]:
    """Yields the stretches of columns that are worth dense products, from the last one on."""
    counts, size = np.diff(starts), len(starts) - 1
    chained = (counts[:-1] > 1) & (below[starts[:-2] + 1] == np.arange(1, size))
    in_band = (counts[:-1] == counts[1:]) & (counts[1:] > _WIDE_BAND)
    in_band &= np.arange(1, size) % _WIDE_BAND > 0
    joined = chained & ((counts[:-1] == counts[1:] + 1) | in_band)
    firsts = np.flatnonzero(np.r_[True, ~joined])
    ends = np.r_[firsts[1:], size]
    worth = (ends - firsts - 1) * counts[firsts] ** 2 > _LEAST_WORK
    yield from zip(firsts[worth][::-1].tolist(), ends[worth][::-1].tolist(), strict=True)


def _invert_panel(
    starts: Ints, below: Ints, values: Floats, first: int, end: int, places: Ints
) -> None:
    """Each of the columns is the parent of the one before, so the last has all the rows I."""
    width, rest = end - first, below[starts[end - 1] + 1 : starts[end]]
    places[first:end], places[rest] = np.arange(width), width + np.arange(len(rest))
    panel, known = np.zeros((width, width + len(rest))), np.zeros((len(rest), width + len(rest)))
    own = np.arange(first, end, dtype=np.int32)
    _gather(starts, below, values, own, places, end - 1 if len(rest) == 0 else rest[-1], panel)
    root = np.asfortranarray(panel[:, :width].T)
    corner = lapack.dpotri(root, lower=1)[0]
    if len(rest):
        _gather(starts, below, values, rest, places, rest[-1], known)
        ratios = blas.dtrsm(1.0, root, panel[:, width:].T, side=1, lower=1)
        crossed = blas.dsymm(-1.0, known[:, width:].T, ratios, lower=1)
        corner -= ratios.T @ crossed
        panel[:, width:] = crossed.T
    panel[:, :width] = corner.T
    _scatter(starts, below, values, first, places, panel)
    places[first:end], places[rest] = -1, -1


@kernel
def _gather(
    starts: Ints, below: Ints, values: Floats, columns: Ints, places: Ints, last: int, dense: Floats
) -> None:
    """Copies each column's entries in the rows that have a place, up to the row `last`."""
    for k in range(len(columns)):
        for e in range(starts[columns[k]], starts[columns[k] + 1]):
            if below[e] > last:
                break
            if places[below[e]] >= 0:
                dense[k, places[below[e]]] = values[e]


@kernel
def _scatter(
    starts: Ints, below: Ints, values: Floats, first: int, places: Ints, dense: Floats
) -> None:
    for k in range(len(dense)):
        for e in range(starts[first + k], starts[first + k + 1]):
            values[e] = dense[k, places[below[e]]]


@kernel
def _recur(starts: Ints, below: Ints, values: Floats, low: int, high: int, work: Floats) -> None:
    """Fills columns high - 1 to low: V[j, i] = -sum over k > i of V[j, k] L[k, i] / L[i, i]."""
    column, sums = work[0], work[1]
    for i in range(high - 1, low - 1, -1):
        first, end = starts[i], starts[i + 1]
        for e in range(first + 1, end):
            column[below[e]], sums[below[e]] = values[e], 0.0
        last = below[end - 1]
        for e in range(first + 1, end):
            k, own = below[e], values[e]
            total = values[starts[k]] * own
            for f in range(starts[k] + 1, starts[k + 1]):
                j = below[f]
                if j > last:
                    break
                total += values[f] * column[j]
                sums[j] += values[f] * own
            sums[k] += total
        pivot = values[first]
        diagonal = 1 / pivot
        for e in range(first + 1, end):
            values[e] = -sums[below[e]] / pivot
            diagonal -= values[e] * column[below[e]]
            column[below[e]] = 0.0
        values[first] = diagonal / pivot


@inlined
def position_in(starts: Ints, indices: Ints, line: int, index: int) -> int:
    """Returns where a compressed row or column stores an index that it is known to have."""
    low, high = np.int64(starts[line]), np.int64(starts[line + 1]) - 1
    while low < high:
        middle = (low + high) // 2
        if indices[middle] < index:
            low = middle + 1
        else:
            high = middle
    return low  # type: ignore[return-value]


@kernel
def _look_up(
    starts: Ints, below: Ints, values: Floats, rows: Ints, columns: Ints, found: Floats
) -> None:
    for k in range(len(found)):
        column, row = min(rows[k], columns[k]), max(rows[k], columns[k])
        found[k] = values[position_in(starts, below, column, row)]
