"""Small matrices, where a call into a library would cost more than the work.

The matrix is put in minimum-degree order, which leaves a band matrix a band. The first columns
are eliminated from a list of updates made in advance. The last few, which touch most others, form
a dense border, so that their loops vectorise. The storage holds the sparse columns, each led by
the inverse of its pivot, and then one row of the border for every row of the matrix.
"""

from __future__ import annotations

import math

import numpy as np

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.compiled import kernel
from bayesx.linalg.ordering import minimum_degree
from bayesx.linalg.storage import Entries, summands

_MOST_ENTRIES = 150_000
_MOST_NANOSECONDS = 1e6
_INDEX = np.uint32  # unsigned, so that compiled loops need no test for negative indices


class SmallAnalysis:
    name = "compiled"

    @classmethod
    def if_cheap(cls, pattern: Sparse) -> SmallAnalysis | None:
        elimination = minimum_degree(pattern, _MOST_ENTRIES)
        if elimination is None:
            return None
        order, touched = elimination
        rank = np.argsort(order)
        column = np.repeat(np.arange(len(touched)), [len(nodes) for nodes in touched])
        row = rank[[node for nodes in touched for node in nodes]]
        least_border = len(order) - len(touched)
        borders = {min(least_border + int(1.25**i) - 1, len(order)) for i in range(32)}
        cost, border = min((_nanoseconds(row, column, len(order), k), k) for k in borders)
        return cls(order, row, column, border, cost) if cost < _MOST_NANOSECONDS else None

    def __init__(self, order: Ints, row: Ints, column: Ints, border: int, cost: float) -> None:
        self.nanoseconds = cost
        self.order, self.border = order.astype(_INDEX), border
        self.inner = inner = len(order) - border
        kept = row < inner
        self._keys = np.sort(
            np.r_[column[kept] * inner + row[kept], np.arange(inner) * (inner + 1)]
        )
        column, row = np.divmod(self._keys, max(inner, 1))
        starts = np.searchsorted(column, np.arange(inner + 1))
        # Entry a of a column changes one later entry for each entry b >= a of the same column.
        counts = np.where(row > column, starts[column + 1] - np.arange(len(row)), 0)
        a = np.repeat(np.arange(len(row)), counts)
        b = a + np.arange(len(a)) - np.repeat(np.cumsum(counts) - counts, counts)
        self.targets = self.place(row[b], row[a]).astype(_INDEX)
        self.starts, self.rows = starts.astype(_INDEX), row.astype(_INDEX)

    def place(self, row: Ints, column: Ints) -> Ints:
        in_columns = np.searchsorted(self._keys, column * self.inner + row)
        in_border = len(self._keys) + column * self.border + row - self.inner
        return np.where(row < self.inner, in_columns, in_border)

    def factor(self, entries: Entries) -> SmallFactor:
        return SmallFactor(self, entries)


def _nanoseconds(row: Ints, column: Ints, size: int, border: int) -> float:
    """A model of the time for one factorisation. A fixed model keeps runs reproducible."""
    inner = size - border
    counts = np.bincount(column[row < inner])
    in_columns = 12 * inner + 0.5 * (counts**2).sum() + (counts.sum() + inner) * (2 + border / 6)
    return float(in_columns + (inner + border / 2) * border * (1.2 + border / 40) + 20 * border)


class SmallFactor:
    def __init__(self, shape: SmallAnalysis, entries: Entries) -> None:
        self._size = len(shape.order)
        storage = np.zeros(len(shape.rows) + self._size * shape.border)
        base, matrix, places, values = summands(entries, shape.order, shape.place, len(storage))
        others = matrix.astype(_INDEX), places.astype(_INDEX), values
        pattern = shape.starts, shape.rows, shape.targets
        self._to_factorise = (storage, *pattern, self._size, base, *others)
        self._to_solve = (storage, shape.starts, shape.rows, shape.order)
        self._work = np.empty(self._size)

    def factorise(self, weights: Floats) -> float:
        return _factorise(weights, *self._to_factorise)

    def forward(self, vector: Floats) -> Floats:
        result = np.empty(self._size)
        _forward(vector, result, *self._to_solve)
        return result

    def backward(self, vector: Floats) -> Floats:
        result = np.empty(self._size)
        _backward(vector, result, self._work, *self._to_solve)
        return result


@kernel
def _factorise(
    weights: Floats,
    v: Floats,
    starts: Ints,
    rows: Ints,
    targets: Ints,
    size: int,
    base: Floats,
    matrix: Ints,
    places: Ints,
    values: Floats,
) -> float:
    for i in range(len(v)):
        v[i] = base[i]
    for e in range(len(values)):
        v[places[e]] += weights[matrix[e]] * values[e]

    one, inner = np.uint64(1), np.uint64(len(starts) - 1)
    k, edge = np.uint64(size) - inner, np.uint64(len(rows))
    log_determinant, product, update = 0.0, 1.0, np.uint64(0)
    for column in range(size):
        c = np.uint64(column)
        own = edge + c * k
        if c < inner:
            first, last, lead = np.uint64(starts[c]), np.uint64(starts[c + one]), np.uint64(0)
        else:
            first, last, lead = own + c - inner, np.uint64(0), c - inner
            _subtract_rows_above(v, edge, k, c, lead)
        pivot = v[first]
        if not pivot > 0:
            return math.nan
        product *= pivot
        if not 1e-100 < product < 1e100:
            log_determinant, product = log_determinant + math.log(product), 1.0
        scale = 1 / math.sqrt(pivot)
        for i in range(lead, k):
            v[own + i] *= scale
        v[first] = scale
        for a in range(first + one, last):
            v[a] *= scale
        for a in range(first + one, last):
            entry, later = v[a], edge + np.uint64(rows[a]) * k
            for b in range(a, last):
                v[targets[update]] -= entry * v[b]
                update += one
            for i in range(k):
                v[later + i] -= entry * v[own + i]
    return log_determinant + math.log(product)


@kernel
def _subtract_rows_above(
    v: Floats, edge: np.uint64, k: np.uint64, row: np.uint64, lead: np.uint64
) -> None:
    """border[row, lead:] -= border[:row, lead] @ border[:row, lead:], eight rows at a time."""
    own, r0 = edge + row * k, edge
    for _ in range(row // np.uint64(8)):
        r1, r2, r3, r4 = r0 + k, r0 + k + k, r0 + k + k + k, r0 + np.uint64(4) * k
        r5, r6, r7 = r4 + k, r4 + k + k, r4 + k + k + k
        a0, a1, a2, a3 = v[r0 + lead], v[r1 + lead], v[r2 + lead], v[r3 + lead]
        a4, a5, a6, a7 = v[r4 + lead], v[r5 + lead], v[r6 + lead], v[r7 + lead]
        for i in range(lead, k):
            front = a0 * v[r0 + i] + a1 * v[r1 + i] + a2 * v[r2 + i] + a3 * v[r3 + i]
            v[own + i] -= front + a4 * v[r4 + i] + a5 * v[r5 + i] + a6 * v[r6 + i] + a7 * v[r7 + i]
        r0 = r7 + k
    while r0 < own:
        a0 = v[r0 + lead]
        for i in range(lead, k):
            v[own + i] -= a0 * v[r0 + i]
        r0 += k


@kernel
def _forward(vector: Floats, x: Floats, v: Floats, starts: Ints, rows: Ints, order: Ints) -> None:
    one, inner = np.uint64(1), np.uint64(len(starts) - 1)
    k, edge = np.uint64(len(x)) - inner, np.uint64(len(rows))
    for i in range(len(x)):
        x[i] = vector[order[i]]
    for column in range(len(x)):
        c = np.uint64(column)
        own = edge + c * k
        if c < inner:
            solved, lead = x[c] * v[starts[c]], np.uint64(0)
            for a in range(np.uint64(starts[c]) + one, np.uint64(starts[c + one])):
                x[rows[a]] -= solved * v[a]
        else:
            solved, lead = x[c] * v[own + c - inner], c - inner + one
        x[c] = solved
        for j in range(lead, k):
            x[inner + j] -= solved * v[own + j]


@kernel
def _backward(
    vector: Floats, result: Floats, x: Floats, v: Floats, starts: Ints, rows: Ints, order: Ints
) -> None:
    one, inner = np.uint64(1), np.uint64(len(starts) - 1)
    k, edge = np.uint64(len(x)) - inner, np.uint64(len(rows))
    for column in range(len(x) - 1, -1, -1):
        c = np.uint64(column)
        own, total = edge + c * k, vector[c]
        if c < inner:
            scale, lead = v[starts[c]], np.uint64(0)
            for a in range(np.uint64(starts[c]) + one, np.uint64(starts[c + one])):
                total -= v[a] * x[rows[a]]
        else:
            scale, lead = v[own + c - inner], c - inner + one
        for j in range(lead, k):
            total -= v[own + j] * x[inner + j]
        x[c] = total * scale
        result[order[c]] = total * scale
