"""Penalised normal equations, (G + sum w_j K_j) x = b under A x = 0, and their inverse."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse, totals
from bayesx.base.postponed import lapack
from bayesx.linalg.constraints import Conditioning, Constraints, solved_rows
from bayesx.linalg.factor import Triangle, analyse_large
from bayesx.linalg.storage import Entries

_LARGEST_DENSE = 350
"""Up to this size, and for any matrix that is a quarter full, LAPACK beats a sparse factor."""
_CHEAPER_THAN_COMPILING = 4e9
"""Dense inversions take less time than loading the compiler, until their cubes add up to this."""
_FEW_COLUMNS = 500
"""The covariance of so many coefficients is found whole."""
_CHUNK = 1 << 20


def _dense_inverse(root: Floats, rows: Ints, columns: Ints) -> Floats:
    return lapack.dpotri(root, lower=1)[0][np.maximum(rows, columns), np.minimum(rows, columns)]


@dataclass
class _DenseTriangle:
    lower: Floats
    solves_columns: ClassVar[bool] = True

    def forward(self, vector: Floats) -> Floats:
        return lapack.dtrtrs(self.lower, vector, lower=1)[0]

    def backward(self, vector: Floats) -> Floats:
        return lapack.dtrtrs(self.lower, vector, lower=1, trans=1)[0]


class PenalisedSystem:
    def __init__(self, penalties: Entries, constraints: Sparse, method: str = "auto") -> None:
        self.penalties, self._constraints, self._method = (
            penalties,
            Constraints(constraints),
            method,
        )
        self.size = constraints.shape[1]
        self.dimension = self.size - constraints.shape[0]
        self._pattern: Sparse = None
        self.name, self._inversions = "dense", 0

    def set_gram(self, gram: Sparse) -> None:
        self._prepare(gram, Entries.of([]))

    def set_pattern(self, row: Ints, column: Ints) -> None:
        """Declares the lower triangle of a G that changes often. `gram_entries` then sets it."""
        below, every = np.flatnonzero(row != column), np.arange(len(row))
        places = np.r_[row, column[below]], np.r_[column, row[below]]
        singles = Entries(np.r_[every, below], *places, np.ones(len(places[0])), len(row))
        self._prepare(sparse.csr_array((self.size, self.size)), singles)

    def _prepare(self, gram: Sparse, singles: Entries) -> None:
        self.gram_entries: Floats = np.zeros(singles.matrices)
        entries = Entries.of([gram]).followed_by(singles).followed_by(self.penalties)
        entries = self._constraints.pinned(entries)
        self._dense = self._method == "auto" and self.size <= _LARGEST_DENSE
        if not self._dense:
            pattern = entries.pattern(self.size)
            self._dense = self._method == "auto" and 4 * pattern.nnz > self.size**2
        if self._dense:
            self._gram, weighted = gram.toarray(), entries.matrix > 0
            places = entries.row[weighted].astype(np.int64) * self.size + entries.column[weighted]
            self._summands = entries.matrix[weighted] - 1, places, entries.value[weighted]
            return
        if self._pattern is None or (pattern > self._pattern).nnz:
            self._pattern, self._analysis = pattern, analyse_large(pattern, self._method)
        self._factor, self.name = self._analysis.factor(entries), self._analysis.name

    def _factorise_dense(self, weights: Floats) -> float:
        owners, places, values = self._summands
        penalty = totals(places, weights[owners] * values, self.size**2)
        matrix = self._gram + penalty.reshape(self.size, -1)
        self._root, failed = lapack.dpotrf(matrix, lower=1)
        pivots = self._root.diagonal() ** 2
        singular = failed or (pivots < 1e-14 * matrix.diagonal()).any()
        return math.nan if singular else float(np.log(pivots).sum())

    def factorise(self, weights: Floats) -> float:
        """Returns log det on the constrained space, up to a constant; NaN if the matrix is
        singular."""
        weights = self._constraints.weights(np.concatenate([self.gram_entries, weights]))
        factorise = self._factorise_dense if self._dense else self._factor.factorise
        log_determinant = factorise(weights)
        self._triangle: Triangle = _DenseTriangle(self._root) if self._dense else self._factor
        self._conditioning = Conditioning(np.empty((0, self.size)), np.empty(0), 0.0)
        if self._constraints.count and math.isfinite(log_determinant):
            self._conditioning = self._constraints.conditioning(self._triangle)
        directions, shares, more = self._conditioning
        # The inverse is that of the factor, less images @ diag(losses) @ images.T.
        self._images, self._losses = self._backward(directions).T, shares * (2 - shares)
        return log_determinant + more

    def _backward(self, rows: Floats) -> Floats:
        return solved_rows(self._triangle, self._triangle.backward, rows)

    def solve(self, right: Floats) -> Floats:
        """Solves the equations for a vector, or for each column of a matrix."""
        if self._dense:
            free = lapack.dpotrs(self._root, right, lower=1)[0]
        else:
            columns = right.reshape(self.size, -1).T
            free = self._backward(solved_rows(self._triangle, self._triangle.forward, columns)).T
        return free.reshape(right.shape) - (self._images * self._losses) @ (self._images.T @ right)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Draws columns with mean 0, whose covariance is the inverse."""
        noise, (directions, shares, _) = rng.standard_normal((count, self.size)), self._conditioning
        if len(shares):
            noise -= (noise @ directions.T * shares) @ directions
        return self._backward(noise).T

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
        if len(self._losses):
            images, step = np.ascontiguousarray(self._images), 1 + _CHUNK // len(self._losses)
            for part in (slice(start, start + step) for start in range(0, len(rows), step)):
                entries[part] -= (images[rows[part]] * images[columns[part]]) @ self._losses
        return entries

    def variances(self, combinations: Sparse) -> Floats:
        """Returns the diagonal of C Q^-1 C', for the rows C of a CSR matrix."""
        used, counts = np.unique(combinations.indices), np.diff(combinations.indptr)
        if counts.max(initial=0) <= 1:
            every = np.arange(self.size)
            return (combinations * combinations) @ self.inverse(every, every)
        if len(used) > _FEW_COLUMNS and counts @ counts.astype(float) < len(used) ** 2:
            pairs = Entries.of_rows(combinations)
            if self._dense or not (pairs.pattern(self.size) > self._pattern).nnz:
                products = pairs.value * self.inverse(pairs.row, pairs.column)
                return totals(pairs.matrix, products, pairs.matrices)
        units = sparse.eye_array(self.size, format="csc")[:, used].toarray()
        covariance, local, step = (
            self.solve(units)[used],
            combinations[:, used],
            1 + _CHUNK // len(used),
        )
        parts = (local[start : start + step] for start in range(0, len(counts), step))
        return np.concatenate([(each * (each @ covariance)).sum(axis=1) for each in parts])

    def traces(self) -> Floats:
        """Returns the trace of the inverse times each penalty."""
        matrix, row, column, value, count = self.penalties
        return totals(matrix, value * self.inverse(row, column), count)

    def squares(self, x: Floats) -> Floats:
        """Returns x'K x for each penalty, from differences, so that x's level cannot blur it."""
        matrix, row, column, value, count = self.penalties
        return self._row_sums @ x**2 - totals(matrix, value * (x[row] - x[column]) ** 2, count) / 2

    @cached_property
    def _row_sums(self) -> Sparse:
        matrix, row, _, value, count = self.penalties
        return sparse.csr_array((value, (matrix, row)), (count, self.size))

    def images(self, x: Floats) -> Sparse:
        """Returns K x for each penalty, one to a row."""
        matrix, row, column, value, count = self.penalties
        return sparse.csr_array((value * x[column], (matrix, row)), (count, self.size))

    def penalty_times(self, weights: Floats, x: Floats) -> Floats:
        matrix, row, column, value, _ = self.penalties
        return totals(row, weights[matrix] * value * x[column], self.size)


def system_of(
    precision: Sparse, constraints: Sparse, method: str = "auto"
) -> PenalisedSystem | None:
    """Returns the factored equations of one matrix, or None if it is singular."""
    system = PenalisedSystem(Entries.of([]), constraints, method)
    system.set_gram(precision)
    return system if math.isfinite(system.factorise(np.empty(0))) else None
