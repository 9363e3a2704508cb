"""Penalised normal equations, (G + sum w_j K_j) x = b under A x = 0, and their inverse."""

import math

import numpy as np
from scipy.linalg import lapack

from bayesx.base.arrays import Floats, Ints, Sparse, totals
from bayesx.linalg.factor import analyse_large
from bayesx.linalg.storage import Entries

_LARGEST_DENSE = 350
"""Up to this size, and for any matrix that is a quarter full, LAPACK beats a sparse factor."""
_CHEAPER_THAN_COMPILING = 4e9
"""Dense inversions take less time than loading the compiler, until their cubes add up to this."""


def _dense_inverse(root: Floats, rows: Ints, columns: Ints) -> Floats:
    return lapack.dpotri(root, lower=1)[0][np.maximum(rows, columns), np.minimum(rows, columns)]


class PenalisedSystem:
    def __init__(self, penalties: Entries, constraints: Floats, method: str = "auto") -> None:
        self.penalties, self._constraints, self._method = penalties, constraints, method
        self.size = constraints.shape[1]
        self.dimension = self.size - len(constraints)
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
        """log det on the constrained space, up to a constant; NaN if the matrix is singular."""
        if self._dense:
            values = weights[self.penalties.matrix] * self.penalties.value
            matrix = self._gram + totals(self._places, values, self.size**2).reshape(self.size, -1)
            self._root, failed = lapack.dpotrf(matrix, lower=1)
            pivots = self._root.diagonal() ** 2
            singular = failed or (pivots < 1e-14 * matrix.diagonal()).any()
            log_determinant = math.nan if singular else float(np.log(pivots).sum())
        else:
            log_determinant = self._factor.factorise(weights)
        self._excluded, self._violations = np.empty((self.size, 0)), np.empty((0, self.size))
        if len(self._constraints) and math.isfinite(log_determinant):
            images = self.solve(self._constraints.T)
            root = np.linalg.cholesky(self._constraints @ images)
            self._excluded = np.linalg.solve(root, images.T).T
            self._violations = np.linalg.solve(root, self._constraints)
            log_determinant += 2 * np.log(root.diagonal()).sum()
        return log_determinant

    def solve(self, right: Floats) -> Floats:
        """For a vector, or for each column."""
        if self._dense:
            free = lapack.dpotrs(self._root, right, lower=1)[0]
        else:
            columns = right.reshape(self.size, -1).T
            free = np.array([self._factor.backward(self._factor.forward(b)) for b in columns]).T
        return free.reshape(right.shape) - self._excluded @ (self._excluded.T @ right)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Columns with mean 0, whose covariance is the inverse."""
        noise = rng.standard_normal((count, self.size))
        if self._dense:
            free = lapack.dtrtrs(self._root, noise.T, lower=1, trans=1)[0]
        else:
            free = np.array([self._factor.backward(each) for each in noise]).T
        return free - self._excluded @ (self._violations @ free)

    def inverse(self, rows: Ints, columns: Ints) -> Floats:
        """Entries on the diagonal, or where one of the matrices has one."""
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
        """Of the inverse times each penalty."""
        matrix, row, column, value, count = self.penalties
        return totals(matrix, value * self.inverse(row, column), count)

    def squares(self, x: Floats) -> Floats:
        """x'K x for each penalty."""
        matrix, row, column, value, count = self.penalties
        return totals(matrix, value * x[row] * x[column], count)

    def penalty_times(self, weights: Floats, x: Floats) -> Floats:
        matrix, row, column, value, _ = self.penalties
        return totals(row, weights[matrix] * value * x[column], self.size)
