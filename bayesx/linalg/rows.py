"""Sums over the rows of a sparse design matrix with several predictors, in compiled passes.

The matrix holds one predictor below the other. Row i of predictor k is x_ki, and W_i is a small
symmetric matrix with a row for each predictor. The two passes are each other's transposes:

    G = sum over i, k and l of W_ikl x_ki x_li',        V_ikl = x_ki' C x_li.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.compiled import inlined, kernel
from bayesx.linalg.selected_inverse import position_in

LARGEST_TABLE = 1500
"""Up to so many columns, sums are kept in a dense square, and no entry has to be looked up."""
_ALWAYS_FULL = 200
_ROWS_AT_ONCE, _MOST_PIECES = 50_000, 16
"""The pieces of a pass depend on the rows alone, so the sums do not depend on the threads."""


class RowProducts:
    def __init__(self, matrix: Sparse, predictors: int = 1, threads: int = 1) -> None:
        matrix.sum_duplicates()
        self.matrix, self._predictors, self._threads = matrix, predictors, threads
        self._rows, self.size = matrix.shape[0] // predictors, matrix.shape[1]
        self._arrays = *_unsigned(matrix), matrix.data
        pieces = min(_MOST_PIECES, 1 + self._rows // _ROWS_AT_ONCE)
        self._cuts = np.linspace(0, self._rows, pieces + 1).astype(int).tolist()

    @cached_property
    def pattern(self) -> Sparse:
        """The entries of the lower triangle of G that some weights could fill."""
        if self.size <= _ALWAYS_FULL:
            return sparse.csr_array(np.tri(self.size, dtype=bool))
        stored = self.matrix.tocoo()
        used = np.ones(stored.nnz, bool), (stored.row % self._rows, stored.col)
        rows = sparse.csr_array(used, (self._rows, self.size))
        whole = rows.T @ rows + sparse.eye_array(self.size, dtype=bool)
        return sparse.tril(whole, format="csr").sorted_indices()

    @cached_property
    def entries(self) -> tuple[Ints, Ints]:
        """The row and the column of each entry of the pattern."""
        return np.repeat(np.arange(self.size), np.diff(self.pattern.indptr)), self.pattern.indices

    @cached_property
    def _index(self) -> tuple[Ints, Ints]:
        """What the kernels search for an entry. It is empty if they work on a dense square."""
        return _unsigned(self.pattern if self.size > LARGEST_TABLE else sparse.csr_array((0, 0)))

    def _in_pieces(self, work: Callable[[int, int], Floats]) -> list[Floats]:
        if self._threads == 1 or len(self._cuts) == 2:
            return list(map(work, self._cuts, self._cuts[1:]))
        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(work, self._cuts, self._cuts[1:]))

    def _sums(self, weights: Floats) -> Floats:
        weights = np.require(weights, float, ["C", "W"])
        index, size = self._index, self.size

        def work(low: int, high: int) -> Floats:
            sums = np.zeros(len(index[1]) or size**2)
            _add_products(*self._arrays, *index, size, low, high, weights, sums)
            return sums

        return np.sum(self._in_pieces(work), axis=0)

    def gram(self, weights: Floats) -> Floats:
        """Returns G on the pattern. The axes of `weights` are k, l and i."""
        sums, (row, column) = self._sums(weights), self.entries
        return sums if self.size > LARGEST_TABLE else sums[row * self.size + column]

    def whole_gram(self, weights: Floats) -> Sparse:
        if self.size > LARGEST_TABLE:
            lower = sparse.csr_array((self.gram(weights), self.entries), (self.size, self.size))
            return (lower + sparse.tril(lower, -1).T).tocsr()
        lower = self._sums(weights).reshape(self.size, self.size)
        return sparse.csr_array(lower + np.tril(lower, -1).T)

    def covariances(self, inverse: Floats) -> Floats:
        """Returns V, with the axes k, l and i, for the entries of C on the pattern."""
        table, (row, column) = inverse, self.entries
        if self.size <= LARGEST_TABLE:
            table = np.zeros(self.size**2)
            table[row * self.size + column] = inverse
        found, index = np.empty((self._predictors, self._predictors, self._rows)), self._index

        def work(low: int, high: int) -> Floats:
            _read_products(*self._arrays, *index, self.size, low, high, table, found)
            return found

        return self._in_pieces(work)[0]


def gathered(blocks: Sequence[tuple[Sparse, Ints, Floats | None, int]], columns: int) -> Sparse:
    """Adds up matrices that have no column in common, without a copy of any.

    Each is given by distinct rows, which of them each row is, any multiplier, and its first column.
    """
    rows = len(blocks[0][1])
    ends = np.zeros(rows + 1, np.int64)
    for distinct, index, _, _ in blocks:
        ends[1:] += np.diff(distinct.indptr)[index]
    starts = ends.cumsum()
    indices, values, ends = np.empty(starts[-1], np.int32), np.empty(starts[-1]), starts.copy()
    for distinct, index, multiplier, first in blocks:
        factors = np.ones(rows) if multiplier is None else np.array(multiplier, float)
        own = *_unsigned(distinct), np.require(distinct.data, float, ["C", "W"])
        _append(*own, index.astype(np.uint32), factors, first, ends, indices, values)
    starts = starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)
    return sparse.csr_array((values, indices, starts), (rows, columns))


@kernel
def _append(
    starts: Ints,
    columns: Ints,
    values: Floats,
    index: Ints,
    factors: Floats,
    first: int,
    ends: Ints,
    all_columns: Ints,
    all_values: Floats,
) -> None:
    for i in range(len(index)):
        for e in range(starts[index[i]], starts[index[i] + 1]):
            all_columns[ends[i]], all_values[ends[i]] = first + columns[e], factors[i] * values[e]
            ends[i] += 1


def _unsigned(matrix: Sparse) -> tuple[Ints, Ints]:
    """Unsigned indices spare the kernels the test for one that counts from the end."""
    return matrix.indptr.astype(np.uint64), matrix.indices.astype(np.int32, copy=False).view("u4")


@inlined
def _place(heads: Ints, stored: Ints, size: int, a: int, b: int) -> int:
    row, column = max(a, b), min(a, b)
    if len(stored) == 0:
        return np.int64(row) * size + np.int64(column)  # type: ignore[return-value]
    return position_in(heads, stored, row, column)


@kernel
def _add_products(
    starts: Ints,
    columns: Ints,
    values: Floats,
    heads: Ints,
    stored: Ints,
    size: int,
    low: int,
    high: int,
    weights: Floats,
    sums: Floats,
) -> None:
    predictors, _, rows = weights.shape
    for i in range(low, high):
        for k in range(predictors):
            first, end = starts[k * rows + i], starts[k * rows + i + 1]
            for e in range(first, end):
                a, own = columns[e], weights[k, k, i] * values[e]
                if len(stored) == 0:
                    line = np.uint64(a) * np.uint64(size)
                    for f in range(first, e + np.uint64(1)):
                        sums[line + columns[f]] += own * values[f]
                else:
                    for f in range(first, e + np.uint64(1)):
                        sums[_place(heads, stored, size, a, columns[f])] += own * values[f]
                for other in range(k):
                    across = weights[k, other, i] * values[e]
                    for f in range(starts[other * rows + i], starts[other * rows + i + 1]):
                        product = across * values[f] * (2 if columns[f] == a else 1)
                        sums[_place(heads, stored, size, a, columns[f])] += product


@kernel
def _read_products(
    starts: Ints,
    columns: Ints,
    values: Floats,
    heads: Ints,
    stored: Ints,
    size: int,
    low: int,
    high: int,
    table: Floats,
    found: Floats,
) -> None:
    predictors, _, rows = found.shape
    for i in range(low, high):
        for k in range(predictors):
            for other in range(k + 1):
                total, first = 0.0, starts[other * rows + i]
                for e in range(starts[k * rows + i], starts[k * rows + i + 1]):
                    a, inner = columns[e], 0.0
                    for f in range(first, e if other == k else starts[other * rows + i + 1]):
                        inner += values[f] * table[_place(heads, stored, size, a, columns[f])]
                    if other == k:
                        inner = 2 * inner + values[e] * table[_place(heads, stored, size, a, a)]
                    total += values[e] * inner
                found[k, other, i] = found[other, k, i] = total
