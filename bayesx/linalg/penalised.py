"""Penalised normal equations, (G + sum w_j K_j) x = b under A x = 0, and their inverse."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from bayesx.base.arrays import Floats, Ints, Sparse, totals
from bayesx.linalg.constraints import excluded_directions
from bayesx.linalg.factor import Triangle, analyse_large
from bayesx.linalg.storage import Entries

_LARGEST_DENSE = 350
"""Up to this size, and for any matrix that is a quarter full, LAPACK beats a sparse factor."""
_CHEAPER_THAN_COMPILING = 4e9
"""Dense inversions take less time than loading the compiler, until their cubes add up to this."""


def _dense_inverse(root: Floats, rows: Ints, columns: Ints) -> Floats:
    return lapack.dpotri(root, lower=1)[0][np.maximum(rows, columns), np.minimum(rows, columns)]


class _DenseTriangle(NamedTuple):
    lower: Floats

    def forward(self, vector: Floats) -> Floats:
        return lapack.dtrtrs(self.lower, vector, lower=1)[0]

    def backward(self, vector: Floats) -> Floats:
        return lapack.dtrtrs(self.lower, vector, lower=1, trans=1)[0]


class PenalisedSystem:
    def __init__(self, penalties: Entries, constraints: Sparse, method: str = "auto") -> None:
        self.penalties, self._constraints, self._method = penalties, constraints, method
        self.size = constraints.shape[1]
        self.dimension = self.size - constraints.shape[0]
        self._pattern: Sparse = None
        self.name, self._inversions = "dense", 0

    def set_gram(self, gram: Sparse) -> None:
        full = 4 * (gram.nnz + len(self.penalties.value)) > self.size**2
        self._dense = self._method == "auto" and (self.size <= _LARGEST_DENSE or full)
        if self._dense:
            self._gram = gram.toarray()
            self._places = self.penalties.row * self.size + self.penalties.column
            return
        entries = Entries.of([gram]).followed_by(self.penalties)
        pattern = entries.pattern(self.size)
        if self._pattern is None or (pattern > self._pattern).nnz:
            self._pattern, self._analysis = pattern, analyse_large(pattern, self._method)
        self._factor, self.name = self._analysis.factor(entries), self._analysis.name

    def factorise(self, weights: Floats) -> float:
        """Returns log det on the constrained space, up to a constant; NaN if the matrix is
        singular."""
        if self._dense:
            values = weights[self.penalties.matrix] * self.penalties.value
            matrix = self._gram + totals(self._places, values, self.size**2).reshape(self.size, -1)
            self._root, failed = lapack.dpotrf(matrix, lower=1)
            pivots = self._root.diagonal() ** 2
            singular = failed or (pivots < 1e-14 * matrix.diagonal()).any()
            log_determinant = math.nan if singular else float(np.log(pivots).sum())
        else:
            log_determinant = self._factor.factorise(weights)
        self._triangle: Triangle = _DenseTriangle(self._root) if self._dense else self._factor
        self._whitened, self._excluded = np.empty((0, self.size)), np.empty((self.size, 0))
        if self.dimension < self.size and math.isfinite(log_determinant):
            self._whitened, more = excluded_directions(self._triangle, self._constraints)
            self._excluded = np.array([self._triangle.backward(row) for row in self._whitened]).T
            log_determinant += more
        return log_determinant

    def solve(self, right: Floats) -> Floats:
        """Solves the equations for a vector, or for each column of a matrix."""
        if self._dense:
            free = lapack.dpotrs(self._root, right, lower=1)[0]
        else:
            columns = right.reshape(self.size, -1).T
            free = np.array([self._factor.backward(self._factor.forward(b)) for b in columns]).T
        return free.reshape(right.shape) - self._excluded @ (self._excluded.T @ right)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Draws columns with mean 0, whose covariance is the inverse."""
        noise = rng.standard_normal((count, self.size))
        noise -= (noise @ self._whitened.T) @ self._whitened
        if self._dense:
            return self._triangle.backward(noise.T)
        return np.array([self._triangle.backward(each) for each in noise]).T

    def inverse(self, rows: Ints, columns: Ints) -> Floats:
        """Returns entries of the inverse: on the diagonal, or where one of the matrices has one."""
        self._inversions += 1
        if self._dense:
            entries = _dense_inverse(self._root, rows, columns)
        elif self._inversions * self.size**3 < _CHEAPER_THAN_COMPILING:
            triangle, order = self._factor.triangle()
            entries = _dense_inverse(triangle.toarray(), *np.argsort(order)[[rows, columns]])
        else:
            from bayesx.linalg.selected_inverse import inverse_entries

            entries = inverse_entries(*self._factor.triangle(), rows, columns)
        return entries - (self._excluded[rows] * self._excluded[columns]).sum(axis=1)

    def traces(self) -> Floats:
        """Returns the trace of the inverse times each penalty."""
        matrix, row, column, value, count = self.penalties
        return totals(matrix, value * self.inverse(row, column), count)

    def squares(self, x: Floats) -> Floats:
        """Returns x'K x for each penalty."""
        matrix, row, column, value, count = self.penalties
        return totals(matrix, value * x[row] * x[column], count)

    def penalty_times(self, weights: Floats, x: Floats) -> Floats:
        matrix, row, column, value, _ = self.penalties
        return totals(row, weights[matrix] * value * x[column], self.size)
