"""Puts a weighted sum of sparse matrices into a factor's own flat storage."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse, totals


class Entries(NamedTuple):
    """Symmetric matrices 0 to matrices - 1, entry by entry in both triangles."""

    matrix: Ints
    row: Ints
    column: Ints
    value: Floats
    matrices: int

    @classmethod
    def of(cls, matrices: Sequence[Sparse]) -> Entries:
        stored = [sparse.coo_array((0, 0)), *(matrix.tocoo() for matrix in matrices)]
        owner = np.repeat(np.arange(len(stored)) - 1, [each.nnz for each in stored])
        row, column, value = (
            np.concatenate([getattr(m, k) for m in stored]) for k in ("row", "col", "data")
        )
        return cls(owner, row, column, value.astype(float), len(matrices))

    @classmethod
    def of_rows(cls, matrix: Sparse) -> Entries:
        """Returns x x' for every row x of a CSR matrix."""
        lengths = np.diff(matrix.indptr).astype(np.int64)
        owner = np.repeat(np.arange(len(lengths)), lengths**2)
        within = np.arange(len(owner)) - np.repeat(np.cumsum(lengths**2) - lengths**2, lengths**2)
        first, second = (matrix.indptr[owner] + k for k in np.divmod(within, lengths[owner]))
        products = matrix.data[first] * matrix.data[second]
        return cls(owner, matrix.indices[first], matrix.indices[second], products, len(lengths))

    def followed_by(self, other: Entries, shift: int = 0) -> Entries:
        """Appends other matrices, which are moved down the diagonal by `shift`."""
        return Entries(
            np.r_[self.matrix, other.matrix + self.matrices],
            np.r_[self.row, other.row + shift],
            np.r_[self.column, other.column + shift],
            np.r_[self.value, other.value],
            self.matrices + other.matrices,
        )

    def restricted(self, kept: Ints, size: int) -> Entries:
        """Returns the matrices with only some of their rows and columns."""
        if len(kept) == size:
            return self
        place = np.full(size, -1, np.int32)
        place[kept] = np.arange(len(kept))
        row, column = place[self.row], place[self.column]
        inside = (row >= 0) & (column >= 0)
        return Entries(
            self.matrix[inside], row[inside], column[inside], self.value[inside], self.matrices
        )

    def kronecker(self, inner: Entries, inner_size: int) -> Entries:
        """Returns the Kronecker product of each of these matrices with each of the inner ones."""
        return Entries(
            np.add.outer(self.matrix * inner.matrices, inner.matrix).ravel(),
            np.add.outer(self.row * inner_size, inner.row).ravel(),
            np.add.outer(self.column * inner_size, inner.column).ravel(),
            np.outer(self.value, inner.value).ravel(),
            self.matrices * inner.matrices,
        )

    def squares(self, x: Floats) -> Floats:
        """Returns x'M x for each matrix."""
        return totals(self.matrix, self.value * x[self.row] * x[self.column], self.matrices)

    def weighted_sum(self, weights: Floats, size: int) -> Sparse:
        values = weights[self.matrix] * self.value
        return sparse.csr_array((values, (self.row, self.column)), (size, size))

    def pattern(self, size: int) -> Sparse:
        """Returns where any of them has an entry, and the diagonal."""
        stored = sparse.csr_array((self.value != 0, (self.row, self.column)), (size, size))
        return (stored + stored.T + sparse.eye_array(size, dtype=bool)).tocsr()


class Summands(NamedTuple):
    """The entries of the lower triangles, and where in the storage each goes.

    Matrix 0 always has weight 1, and is added up once. The others are counted from 0.
    """

    base: Floats
    matrix: Ints
    places: Ints
    values: Floats

    def unsigned(self) -> Summands:
        """Unsigned indices spare kernels the test for one that counts from the end."""
        matrix, places = self.matrix.astype(np.uint32), self.places.astype(np.uint32)
        return Summands(self.base, matrix, places, self.values)

    def assemble(self, weights: Floats, storage: Floats) -> None:
        storage[:] = self.base
        np.add.at(storage, self.places, weights[self.matrix] * self.values)


def summands(
    entries: Entries, order: Ints, place: Callable[[Ints, Ints], Ints], size: int
) -> Summands:
    """`place(row, column)` locates an entry of the reordered lower triangle in the storage."""
    rank = np.argsort(order)
    row, column = rank[entries.row], rank[entries.column]
    lower = (row >= column) & (entries.value != 0)
    matrix, places, values = (
        entries.matrix[lower],
        place(row[lower], column[lower]),
        entries.value[lower],
    )
    first = matrix == 0
    base = totals(places[first], values[first], size)
    return Summands(base, matrix[~first] - 1, places[~first], values[~first])
