"""Large matrices without CHOLMOD: reverse Cuthill-McKee and LAPACK's band Cholesky.

Rows that touch most others, such as the intercept's, would make the band as wide as the matrix.
They are ordered last, as a dense border:

    Q = [S B; B' D],   S = L L',   C = L^-1 B,   D - C'C = M M'.
"""

import math

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.postponed import lapack
from bayesx.base.resources import require_memory
from bayesx.linalg.ordering import bandwidth, reverse_cuthill_mckee
from bayesx.linalg.storage import Entries, summands


class BandAnalysis:
    name = "band"

    def __init__(self, pattern: Sparse) -> None:
        pattern = pattern.tocsr()
        degree = np.diff(pattern.indptr)
        self.operations = math.inf
        """Multiplications for one factorisation; no ordering here needs more."""
        for most in np.unique(2 ** np.ceil(np.log2(np.maximum(degree, 8))))[::-1]:
            inner, border = np.flatnonzero(degree <= most), np.flatnonzero(degree > most)
            if len(border) ** 3 / 6 > self.operations:
                break
            band = pattern[inner][:, inner]
            order = reverse_cuthill_mckee(band)
            width = bandwidth(band[order][:, order])
            operations = len(inner) * (width + len(border) + 1) ** 2 / 2 + len(border) ** 3 / 6
            if operations < self.operations:
                self.operations = operations
                self.order = np.concatenate([inner[order], border])
                self.inner, self.width, self.border = len(inner), width, len(border)
        self.band_end = self.inner * (self.width + 1)
        self.border_end = self.band_end + self.inner * self.border

    def place(self, row: Ints, column: Ints) -> Ints:
        """The storage holds the band, B and D, each in LAPACK's column order."""
        in_band = column * (self.width + 1) + row - column
        in_border = self.band_end + (row - self.inner) * self.inner + column
        in_corner = self.border_end + (column - self.inner) * self.border + row - self.inner
        return np.select([row < self.inner, column < self.inner], [in_band, in_border], in_corner)

    def factor(self, entries: Entries) -> "BandFactor":
        return BandFactor(self, entries)


class BandFactor:
    def __init__(self, shape: BandAnalysis, entries: Entries) -> None:
        size = shape.border_end + shape.border**2
        require_memory(4 * size, "the band factorisation", "Install bayesx's cholmod extra.")
        self._parts = summands(entries, shape.order, shape.place, size)
        self._order, self._rank, self._inner = shape.order, np.argsort(shape.order), shape.inner
        self._storage = np.empty(size)
        band, border, corner = np.split(self._storage, [shape.band_end, shape.border_end])
        self._band = band.reshape((shape.width + 1, shape.inner), order="F")
        self._border = border.reshape((shape.inner, shape.border), order="F")
        self._corner = corner.reshape((shape.border, shape.border), order="F")

    def factorise(self, weights: Floats) -> float:
        self._parts.assemble(weights, self._storage)
        if lapack.dpbtrf(self._band, lower=1, overwrite_ab=1)[1]:
            return math.nan
        if self._corner.size:
            lapack.dtbtrs(self._band, self._border, uplo="L", overwrite_b=1)
            self._corner -= self._border.T @ self._border
            if lapack.dpotrf(self._corner, lower=1, overwrite_a=1)[1]:
                return math.nan
        return 2 * float(np.log(self._band[0]).sum() + np.log(self._corner.diagonal()).sum())

    def forward(self, vector: Floats) -> Floats:
        head, tail = np.split(vector[self._order], [self._inner])
        head = lapack.dtbtrs(self._band, head, uplo="L")[0]
        if len(tail):
            tail = lapack.dtrtrs(self._corner, tail - head @ self._border, lower=1)[0]
        return np.concatenate([head, tail])

    def backward(self, vector: Floats) -> Floats:
        head, tail = np.split(vector, [self._inner])
        if len(tail):
            tail = lapack.dtrtrs(self._corner, tail, lower=1, trans=1)[0]
            head = head - self._border @ tail
        head = lapack.dtbtrs(self._band, head, uplo="L", trans="T")[0]
        return np.concatenate([head, tail])[self._rank]

    def triangle(self) -> tuple[Sparse, Ints]:
        """L with Q[order][:, order] = L L', by columns, with its whole pattern; and the order."""
        inner, size = self._inner, len(self._order)
        below = np.arange(inner)[:, None] + np.arange(len(self._band))
        rows = np.hstack(
            [np.where(below < inner, below, -1), np.tile(np.arange(inner, size), (inner, 1))]
        )
        column, row = np.triu_indices(size - inner)
        counts = np.r_[(rows >= 0).sum(axis=1), np.arange(size - inner, 0, -1)]
        values = np.r_[
            np.hstack([self._band.T, self._border])[rows >= 0], self._corner[row, column]
        ]
        stored = values, np.r_[rows[rows >= 0], row + inner], np.r_[0, counts.cumsum()]
        return sparse.csc_array(stored, (size, size)), self._order
