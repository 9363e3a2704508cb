"""Matrices that are diagonal but for their first row and column, as an intercept with independent
random effects gives. The diagonal block is eliminated, and a single number is left."""

import math

import numpy as np

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.linalg.storage import Entries, summands


class ArrowAnalysis:
    name = "compiled"

    def __init__(self, size: int) -> None:
        self.size, self.nanoseconds = size, 20_000.0 + 15 * size

    @staticmethod
    def suits(pattern: Sparse) -> bool:
        row, column = pattern.nonzero()
        return bool(((row == column) | (row == 0) | (column == 0)).all())

    def place(self, row: Ints, column: Ints) -> Ints:
        """The storage holds the diagonal, and then the first column."""
        return np.where(row == column, row, self.size + row)

    def factor(self, entries: Entries) -> "ArrowFactor":
        return ArrowFactor(self, entries)


class ArrowFactor:
    def __init__(self, shape: ArrowAnalysis, entries: Entries) -> None:
        self._parts = summands(entries, np.arange(shape.size), shape.place, 2 * shape.size)
        self._storage = np.empty((2, shape.size))

    def factorise(self, weights: Floats) -> float:
        self._parts.assemble(weights, self._storage.ravel())
        diagonal, edge = self._storage
        if not diagonal.min() > 0:
            return math.nan
        self._slopes = edge / diagonal
        diagonal[0] -= edge.dot(self._slopes)
        if not diagonal[0] > 0:
            return math.nan
        self._scales = 1 / np.sqrt(diagonal)
        return float(np.log(diagonal).sum())

    def forward(self, vector: Floats) -> Floats:
        result = vector * self._scales
        result[0] -= self._slopes.dot(vector) * self._scales[0]
        return result

    def backward(self, vector: Floats) -> Floats:
        result = vector * self._scales
        result -= self._slopes * result[0]
        return result
