"""Puts a weighted sum of sparse matrices into a factor's own flat storage."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Ints, Sparse


class Summands(NamedTuple):
    """Entries starts[j]:starts[j + 1] are those of matrix j: their values, and where they go."""

    starts: Ints
    places: Ints
    values: Floats

    def assemble(self, weights: Floats, storage: Floats) -> None:
        storage.fill(0.0)
        for j, weight in enumerate([1.0, *weights]):
            own = slice(self.starts[j], self.starts[j + 1])
            storage[self.places[own]] += weight * self.values[own]


def summands(
    matrices: Sequence[Sparse], order: Ints, place: Callable[[Ints, Ints], Ints]
) -> Summands:
    """`place(row, column)` locates an entry of the reordered lower triangle in the storage."""
    rank = np.argsort(order)
    places, values = [], []
    for matrix in matrices:
        entries = matrix.tocoo()
        entries.sum_duplicates()
        row, column = rank[entries.row], rank[entries.col]
        lower = (row >= column) & (entries.data != 0)
        places.append(place(row[lower], column[lower]))
        values.append(entries.data[lower])
    starts = np.cumsum([0, *map(len, values)])
    return Summands(starts, np.concatenate(places), np.concatenate(values).astype(float))
