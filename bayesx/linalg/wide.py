"""Far more coefficients than rows: M0 = A'A has low rank r, and most penalties are diagonal.

For the columns with a diagonal penalty D, let S = A D^-1/2 and I + S S' = L L'. Then
T = I - S' L^-T (L + I)^-1 S has T T' = (I + S'S)^-1 (Andrews 1968), so nothing larger than
r x r is ever factored. The few other columns form a border.
"""

import math

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Bools, Floats, totals
from bayesx.base.postponed import blas, lapack
from bayesx.linalg.storage import Entries

_FEWEST_COLUMNS = 250


def diagonal_columns(penalties: Entries, size: int) -> Bools:
    on_diagonal = penalties.row == penalties.column
    chosen = np.bincount(penalties.row[on_diagonal], minlength=size) > 0
    chosen[penalties.row[~on_diagonal]] = False
    return chosen


class WideAnalysis:
    name = "low-rank"

    def __init__(self, inner: Bools) -> None:
        self.inner = inner

    @staticmethod
    def suits(inner: Bools, rows: int, gram_entries: int) -> bool:
        count = int(inner.sum())
        dense = 4 * gram_entries > count**2
        return dense and count >= max(_FEWEST_COLUMNS, 2 * rows, 2 * (len(inner) - count))

    def factor(self, entries: Entries) -> "WideFactor":
        return WideFactor(self.inner, entries)


def _solve(triangle: Floats, vector: Floats, transposed: bool = False) -> Floats:
    return blas.dtrsv(triangle, vector, lower=1, trans=transposed)


class WideFactor:
    def __init__(self, inner: Bools, entries: Entries) -> None:
        size, first = len(inner), entries.matrix == 0
        stored = entries.value[first], (entries.row[first], entries.column[first])
        gram = sparse.coo_array(stored, (size, size)).toarray()
        lengths = np.sqrt(gram.diagonal()) + 1e-150
        root, order, rank, _ = lapack.dpstrf(gram / np.outer(lengths, lengths), tol=1e-13)
        root = np.triu(root[:rank])[:, np.argsort(order)] * lengths
        self._inner, self._border = np.flatnonzero(inner), np.flatnonzero(~inner)
        self._inner_root, self._border_root = root[:, inner], root[:, ~inner]
        place = np.where(inner, np.cumsum(inner), np.cumsum(~inner)) - 1
        row, column = place[entries.row], place[entries.column]
        on_diagonal, in_corner = ~first & inner[entries.row], ~first & ~inner[entries.row]
        self._diagonal = (
            entries.matrix[on_diagonal] - 1,
            row[on_diagonal],
            entries.value[on_diagonal],
        )
        corner = (row * len(self._border) + column)[in_corner]
        self._corner_entries = entries.matrix[in_corner] - 1, corner, entries.value[in_corner]

    def factorise(self, weights: Floats) -> float:
        k = len(self._border)
        diagonal, corner = (
            totals(places, weights[matrix] * values, size)
            for (matrix, places, values), size in (
                (self._diagonal, 0),
                (self._corner_entries, k * k),
            )
        )
        self._scales = diagonal**-0.5
        self._s = self._inner_root * self._scales
        identity = np.eye(len(self._s))
        self._l, failed = lapack.dpotrf(identity + self._s @ self._s.T, lower=1)
        if failed:
            return math.nan
        self._l_plus = np.asfortranarray(self._l + identity)
        self._v = lapack.dtrtrs(self._l, self._border_root, lower=1)[0]
        self._corner, failed = lapack.dpotrf(corner.reshape(k, k) + self._v.T @ self._v, lower=1)
        pivots = np.r_[self._l.diagonal(), self._corner.diagonal()]
        return math.nan if failed else float(np.log(diagonal).sum() + 2 * np.log(pivots).sum())

    def forward(self, vector: Floats) -> Floats:
        scaled = vector[self._inner] * self._scales
        reduced = _solve(self._l, self._s @ scaled)
        head = scaled - _solve(self._l_plus, reduced, transposed=True) @ self._s
        return np.concatenate(
            [head, _solve(self._corner, vector[self._border] - reduced @ self._v)]
        )

    def backward(self, vector: Floats) -> Floats:
        head, result = vector[: len(self._inner)], np.empty(len(vector))
        result[self._border] = tail = _solve(self._corner, vector[len(head) :], transposed=True)
        reduced = _solve(self._l_plus, self._s @ head) + self._v @ tail
        result[self._inner] = (
            head - _solve(self._l, reduced, transposed=True) @ self._s
        ) * self._scales
        return result
