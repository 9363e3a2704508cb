"""Puts a weighted sum of sparse matrices into a factor's own flat storage."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Ints, Sparse


class Entries(NamedTuple):
    """Symmetric matrices 0 to matrices - 1, in that order, entry by entry in both triangles."""

    matrix: Ints
    row: Ints
    column: Ints
    value: Floats
    matrices: int

    @classmethod
    def of(cls, matrices: Sequence[Sparse]) -> Entries:
        stored = [matrix.tocoo() for matrix in matrices]
        owner = np.repeat(np.arange(len(stored)), [each.nnz for each in stored])
        row, column, value = (
            np.concatenate([getattr(m, k) for m in stored]) for k in ("row", "col", "data")
        )
        return cls(owner, row, column, value.astype(float), len(stored))


class Summands(NamedTuple):
    """The entries of the lower triangles, and where in the storage each goes."""

    matrix: Ints
    places: Ints
    values: Floats

    def assemble(self, weights: Floats, storage: Floats) -> None:
        storage.fill(0.0)
        np.add.at(storage, self.places, np.r_[1.0, weights][self.matrix] * self.values)


def summands(entries: Entries, order: Ints, place: Callable[[Ints, Ints], Ints]) -> Summands:
    """`place(row, column)` locates an entry of the reordered lower triangle in the storage."""
    rank = np.argsort(order)
    row, column = rank[entries.row], rank[entries.column]
    lower = (row >= column) & (entries.value != 0)
    return Summands(entries.matrix[lower], place(row[lower], column[lower]), entries.value[lower])
