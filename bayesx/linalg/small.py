"""Small matrices, where a call into a library would cost more than the work.

The matrix is put in minimum-degree order, which leaves a band matrix a band. The first columns
are eliminated from a list of updates made in advance. The last few, which touch most others, form
a dense border, which is worked on eight entries at a time. The storage holds one row of the border
for every row of the matrix, and then the columns' sparse parts, each led by its inverse pivot.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.compiled import inlined, kernel, record
from bayesx.base.lanes import WIDTH, less_product, load, spread, store, total
from bayesx.linalg.ordering import minimum_degree
from bayesx.linalg.panels import (
    aligned_zeros,
    assemble,
    padded,
    subtract_column,
    subtract_from_four,
)
from bayesx.linalg.storage import Entries, Summands, summands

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
        widths = {padded(least_border) + WIDTH * (int(1.25**i) - 1) for i in range(20)}
        borders = {min(width, len(order)) for width in widths}
        cost, border = min((_nanoseconds(row, column, len(order), k), k) for k in borders)
        return cls(order, row, column, border, cost) if cost < _MOST_NANOSECONDS else None

    def __init__(self, order: Ints, row: Ints, column: Ints, border: int, cost: float) -> None:
        self.nanoseconds = cost
        self.order, self.border = order.astype(_INDEX), border
        self.inner = inner = len(order) - border
        self.edge = len(order) * padded(border)
        """Where the sparse columns start."""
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
        in_columns = self.edge + np.searchsorted(self._keys, column * self.inner + row)
        in_border = column * padded(self.border) + row - self.inner
        return np.where(row < self.inner, in_columns, in_border)

    def factor(self, entries: Entries) -> SmallFactor:
        storage = aligned_zeros(self.edge + len(self.rows) + self.border)
        parts = summands(entries, self.order, self.place, len(storage)).unsigned()
        return SmallFactor(storage, self.starts, self.rows, self.order, self.targets, parts)


def _nanoseconds(row: Ints, column: Ints, size: int, border: int) -> float:
    """Estimates the time of one factorisation. A fixed model keeps runs reproducible."""
    inner = size - border
    counts = np.bincount(column[row < inner])
    in_columns = 12 * inner + 0.7 * (counts**2).sum() + (counts.sum() + inner) * (2 + border / 10)
    return float(in_columns + (inner + border / 3) * border * (0.3 + border / 55) + 30 * border)


@record
class SmallFactor(NamedTuple):
    storage: Floats
    starts: Ints
    rows: Ints
    order: Ints
    targets: Ints
    summands: Summands

    def factorise(self, weights: Floats) -> float:
        parts, v = self.summands, self.storage
        assemble(weights, v, parts.base, parts.matrix, parts.places, parts.values)
        return _factorise(v, self.starts, self.rows, self.targets, len(self.order))

    def forward(self, vector: Floats) -> Floats:
        result = np.empty(len(vector))
        _forward(vector, result, self.storage, self.starts, self.rows, self.order)
        return result

    def backward(self, vector: Floats) -> Floats:
        result = np.empty(len(vector))
        _backward(vector, result, self.storage, self.starts, self.rows, self.order)
        return result


@inlined
def _layout(size: int, starts: Ints) -> tuple[int, int, int]:
    """Returns the number of sparse columns, a border row's length, and where these rows end."""
    inner = len(starts) - 1
    k = padded(size - inner)
    return inner, k, size * k


@kernel
def _factorise(v: Floats, starts: Ints, rows: Ints, targets: Ints, size: int) -> float:
    inner, k, edge = _layout(size, starts)
    sparse, one = v[edge:], np.uint64(1)
    log_determinant, product, update = 0.0, 1.0, np.uint64(0)
    for c in range(size):
        own, lead = c * k, c - inner
        if lead < 0:
            first, last = np.uint64(starts[c]), np.uint64(starts[c + 1])
        else:
            first = last = np.uint64(len(rows) + lead)
            if lead % 4 == 0 and c + 4 <= size:
                subtract_from_four(v, own, 0, k, c, lead)
            done = c - lead % 4 if c - lead % 4 + 4 <= size else 0
            for r in range(done, c):
                subtract_column(v, own, v[r * k + lead], r * k, lead // WIDTH * WIDTH, k)
            sparse[first] = v[own + lead]
            for i in range(lead // WIDTH * WIDTH, lead + 1):
                v[own + i] = 0.0
        pivot = sparse[first]
        if not pivot > 0:
            return math.nan
        product *= pivot
        if not 1e-100 < product < 1e100:
            log_determinant, product = log_determinant + math.log(product), 1.0
        sparse[first] = scale = 1 / math.sqrt(pivot)
        for i in range(own + max(lead, 0) // WIDTH * WIDTH, own + k, WIDTH):
            store(v, i, less_product(spread(0.0), spread(-scale), load(v, i)))
        for a in range(first + one, last):
            sparse[a] *= scale
        for a in range(first + one, last):
            entry = sparse[a]
            for b in range(a, last):
                v[targets[update]] -= entry * sparse[b]
                update += one
            subtract_column(v, rows[a] * k, entry, own, 0, k)
    return log_determinant + math.log(product)


@kernel
def _forward(
    vector: Floats, result: Floats, v: Floats, starts: Ints, rows: Ints, order: Ints
) -> None:
    size = len(order)
    inner, k, edge = _layout(size, starts)
    sparse, x = v[edge:], np.empty(inner + k)
    for i in range(inner + k):
        x[i] = vector[order[i]] if i < size else 0.0
    for c in range(size):
        lead = c - inner
        solved = x[c] * sparse[starts[c] if lead < 0 else len(rows) + lead]
        if lead < 0:
            for a in range(np.uint64(starts[c] + 1), np.uint64(starts[c + 1])):
                x[rows[a]] -= solved * sparse[a]
        for i in range(max(lead, 0) // WIDTH * WIDTH, k, WIDTH):
            store(
                x, inner + i, less_product(load(x, inner + i), spread(solved), load(v, c * k + i))
            )
        result[c] = solved


@kernel
def _backward(
    vector: Floats, result: Floats, v: Floats, starts: Ints, rows: Ints, order: Ints
) -> None:
    size = len(order)
    inner, k, edge = _layout(size, starts)
    sparse, x = v[edge:], np.empty(inner + k)
    for i in range(inner, inner + k):
        x[i] = 0.0
    for c in range(size - 1, -1, -1):
        lead, lanes = c - inner, spread(0.0)
        for i in range(k - WIDTH, max(lead, 0) // WIDTH * WIDTH - 1, -WIDTH):
            lanes = less_product(lanes, load(v, c * k + i), load(x, inner + i))
        rest = vector[c] + total(lanes)
        if lead < 0:
            for a in range(np.uint64(starts[c] + 1), np.uint64(starts[c + 1])):
                rest -= sparse[a] * x[rows[a]]
        x[c] = result[order[c]] = rest * sparse[starts[c] if lead < 0 else len(rows) + lead]
