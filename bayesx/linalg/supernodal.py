"""Sparse matrices of middling size, such as those of fields on some thousand regions.

Most of their supernodes are so small that a library's calls to BLAS would cost more than the work.
Here each supernode's panel is factored in place, and what it takes from later panels goes to
places that were listed in advance. A panel's columns hold its own rows, then the later ones.
"""

from __future__ import annotations

import math

import numpy as np

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.compiled import inlined, kernel
from bayesx.base.lanes import WIDTH, less_product, load, spread, store, total
from bayesx.linalg.panels import (
    aligned_zeros,
    assemble,
    padded,
    subtract_column,
    subtract_from_four,
)
from bayesx.linalg.storage import Entries, Summands, summands
from bayesx.linalg.supernodes import Supernodes, supernodes

_MOST_NANOSECONDS = 4e7
_INDEX = np.uint32


def _ranges(starts: Ints, counts: Ints) -> Ints:
    """Returns so many consecutive numbers from each start on, one stretch after the other."""
    return np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts)


class SupernodalAnalysis:
    name = "compiled"

    @classmethod
    def if_cheap(
        cls, pattern: Sparse, nanoseconds: float | None = None
    ) -> SupernodalAnalysis | None:
        nodes = supernodes(pattern, nanoseconds or _MOST_NANOSECONDS)
        return cls(nodes) if nodes else None

    def __init__(self, nodes: Supernodes) -> None:
        self.order, widths, heights, rows, self.nanoseconds = nodes
        size, each = len(self.order), np.arange(len(widths))
        self._lengths = padded(widths + heights)
        self._firsts, self._owner = np.cumsum(widths) - widths, np.repeat(each, widths)
        self._panels = np.cumsum(np.r_[0, widths * self._lengths])
        own = self._owner * size + np.arange(size)
        self._keys = np.sort(np.r_[own, np.repeat(each, heights) * size + rows])
        self._first_keys = np.cumsum(widths + heights) - widths - heights
        # Row a of a panel changes one later entry for each of the panel's rows b >= a.
        counts = np.repeat(np.cumsum(heights), heights) - np.arange(len(rows))
        b = rows[_ranges(np.arange(len(rows)), counts)]
        self.targets = self.place(b, np.repeat(rows, counts)).astype(_INDEX)
        self.layout = widths.astype(np.int64), heights.astype(np.int64), rows.astype(_INDEX)
        self.longest, self.end = int(self._lengths.max()), int(self._panels[-1])

    def place(self, row: Ints, column: Ints) -> Ints:
        node = self._owner[column]
        within = np.searchsorted(self._keys, node * len(self.order) + row) - self._first_keys[node]
        return self._panels[node] + (column - self._firsts[node]) * self._lengths[node] + within

    def factor(self, entries: Entries) -> SupernodalFactor:
        return SupernodalFactor(self, entries)


class SupernodalFactor:
    def __init__(self, shape: SupernodalAnalysis, entries: Entries) -> None:
        self._shape, self._rank = shape, np.argsort(shape.order)
        self._summands = summands(entries, shape.order, shape.place, shape.end).unsigned()
        self._storage = aligned_zeros(shape.end + 4 * shape.longest)
        """After the panels it has room for four columns of an update."""
        self._inverse_pivots = np.zeros(len(shape.order))

    def factorise(self, weights: Floats) -> float:
        shape, factor = self._shape, (self._storage, self._inverse_pivots)
        widths, heights, _ = shape.layout
        return _factorise(weights, *factor, widths, heights, shape.targets, self._summands)

    def forward(self, vector: Floats) -> Floats:
        x, work = vector[self._shape.order], aligned_zeros(self._shape.longest)
        _forward(x, work, self._storage, self._inverse_pivots, *self._shape.layout)
        return x

    def backward(self, vector: Floats) -> Floats:
        x, work = np.array(vector, float), aligned_zeros(self._shape.longest)
        _backward(x, work, self._storage, self._inverse_pivots, *self._shape.layout)
        return x[self._rank]


@inlined
def _clear(x: Floats, start: int, stop: int) -> None:
    for i in range(start, stop, WIDTH):
        store(x, i, spread(0.0))


@kernel
def _factorise(
    weights: Floats,
    v: Floats,
    inverse_pivots: Floats,
    widths: Ints,
    heights: Ints,
    targets: Ints,
    parts: Summands,
) -> float:
    assemble(weights, v, parts.base, parts.matrix, parts.places, parts.values)
    log_determinant, product, update = 0.0, 1.0, np.uint64(0)
    at, first, spare = 0, 0, len(parts.base)
    for node in range(len(widths)):
        width, length = widths[node], widths[node] + heights[node]
        k = padded(length)
        for c in range(width):
            own, start, whole = at + c * k, c // WIDTH * WIDTH, c - c % 4 + 4 <= width
            if whole and c % 4 == 0:
                subtract_from_four(v, own, at, k, c, c)
            for r in range(c - c % 4 if whole else 0, c):
                subtract_column(v, own, v[at + r * k + c], at + r * k, start, k)
            pivot = v[own + c]
            if not pivot > 0:
                return math.nan
            product *= pivot
            if not 1e-100 < product < 1e100:
                log_determinant, product = log_determinant + math.log(product), 1.0
            inverse_pivots[first + c] = scale = 1 / math.sqrt(pivot)
            for i in range(own + start, own + k, WIDTH):
                store(v, i, less_product(spread(0.0), spread(-scale), load(v, i)))
            for i in range(start, c + 1):
                v[own + i] = 0.0
        for lead in range(width, length, 4):
            _clear(v, spare, spare + 4 * k)
            subtract_from_four(v, spare, at, k, width, lead)
            for j in range(min(4, length - lead)):
                column = spare + j * k
                for i in range(np.uint64(column + lead + j), np.uint64(column + length)):
                    v[targets[update]] += v[i]
                    update += np.uint64(1)
        at, first = at + width * k, first + width
    return log_determinant + math.log(product)


@kernel
def _forward(
    x: Floats,
    work: Floats,
    v: Floats,
    inverse_pivots: Floats,
    widths: Ints,
    heights: Ints,
    rows: Ints,
) -> None:
    at = first = row = 0
    for node in range(len(widths)):
        width, height = widths[node], heights[node]
        k = padded(width + height)
        _clear(work, 0, k)
        for c in range(width):
            own = np.uint64(first + c)
            x[own] = solved = (x[own] + work[np.uint64(c)]) * inverse_pivots[own]
            for i in range(c // WIDTH * WIDTH, k, WIDTH):
                store(work, i, less_product(load(work, i), spread(solved), load(v, at + i)))
            at += k
        for i in range(height):
            x[rows[np.uint64(row + i)]] += work[np.uint64(width + i)]
        first, row = first + width, row + height


@kernel
def _backward(
    x: Floats,
    work: Floats,
    v: Floats,
    inverse_pivots: Floats,
    widths: Ints,
    heights: Ints,
    rows: Ints,
) -> None:
    at, first, row = len(v) - 4 * len(work), len(x), len(rows)
    for node in range(len(widths) - 1, -1, -1):
        width, height = widths[node], heights[node]
        k, first, row = padded(width + height), first - width, row - height
        _clear(work, 0, k)
        for i in range(height):
            work[np.uint64(width + i)] = x[rows[np.uint64(row + i)]]
        for c in range(width - 1, -1, -1):
            at, own, lanes = at - k, np.uint64(first + c), spread(0.0)
            for i in range(k - WIDTH, c // WIDTH * WIDTH - 1, -WIDTH):
                lanes = less_product(lanes, load(v, at + i), load(work, i))
            x[own] = work[np.uint64(c)] = (x[own] + total(lanes)) * inverse_pivots[own]
