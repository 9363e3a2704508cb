"""Large matrices, by CHOLMOD through scikit-sparse."""

import math
import warnings
from typing import Any

import numpy as np
from scipy import sparse
from sksparse import cholmod

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.linalg.storage import Entries, Summands, summands


class CholmodAnalysis:
    name = "CHOLMOD"

    def __init__(self, pattern: Sparse) -> None:
        self._size = pattern.shape[0]
        lower = sparse.csc_matrix(sparse.tril(pattern), dtype=float).sorted_indices()
        self._lower = lower
        self._keys = np.repeat(np.arange(self._size), np.diff(lower.indptr)) * self._size
        self._keys += lower.indices
        self._symbolic = cholmod.analyze(lower)

    def __reduce__(self) -> tuple[Any, ...]:
        return CholmodAnalysis, (self._lower,)

    def _place(self, row: Ints, column: Ints) -> Ints:
        return np.searchsorted(self._keys, column * self._size + row)

    def factor(self, entries: Entries) -> "CholmodFactor":
        parts = summands(entries, np.arange(self._size), self._place, self._lower.nnz)
        return CholmodFactor(self._symbolic.copy(), self._lower.copy(), parts)


class CholmodFactor:
    def __init__(self, factor: Any, lower: Sparse, parts: Summands) -> None:
        self._factor, self._lower, self._parts = factor, lower, parts
        self._order = factor.P()
        self._rank = np.argsort(self._order)

    def __reduce__(self) -> tuple[Any, ...]:
        return _factored, (self._lower, self._parts)

    def factorise(self, weights: Floats) -> float:
        self._parts.assemble(weights, self._lower.data)
        return self._refactor()

    def _refactor(self) -> float:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", cholmod.CholmodWarning)
                self._factor.cholesky_inplace(self._lower)
        except cholmod.CholmodNotPositiveDefiniteError:
            return math.nan
        pivots = self._factor.D()
        return float(np.log(pivots).sum()) if pivots.min() > 0 else math.nan

    def forward(self, vector: Floats) -> Floats:
        return self._factor.solve_L(vector[self._order], use_LDLt_decomposition=False)

    def backward(self, vector: Floats) -> Floats:
        return self._factor.solve_Lt(vector, use_LDLt_decomposition=False)[self._rank]

    def triangle(self) -> tuple[Sparse, Ints]:
        """L with Q[order][:, order] = L L', by columns, with its whole pattern; and the order."""
        return self._factor.copy().L(), self._order


def _factored(lower: Sparse, parts: Summands) -> CholmodFactor:
    """CHOLMOD's factors cannot be pickled."""
    factor = CholmodFactor(cholmod.analyze(lower), lower, parts)
    factor._refactor()
    return factor
