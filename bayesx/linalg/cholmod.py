"""Large matrices, by CHOLMOD through scikit-sparse 0.4 or 0.5, whose interfaces differ."""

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
        self._symbolic = _factor_type().analysed(lower)

    def __reduce__(self) -> tuple[Any, ...]:
        return CholmodAnalysis, (self._lower,)

    def _place(self, row: Ints, column: Ints) -> Ints:
        return np.searchsorted(self._keys, column * self._size + row)

    def factor(self, entries: Entries) -> "CholmodFactor":
        parts = summands(entries, np.arange(self._size), self._place, self._lower.nnz)
        return _factor_type()(self._symbolic.copy(), self._lower.copy(), parts)


class CholmodFactor:
    """A factor of scikit-sparse 0.4."""

    solves_columns = True
    """The two solves also take a matrix."""

    def __init__(self, factor: Any, lower: Sparse, parts: Summands) -> None:
        self._factor, self._lower, self._parts = factor, lower, parts
        self._order = self._permutation()
        self._rank = np.argsort(self._order)

    @staticmethod
    def analysed(lower: Sparse) -> Any:
        return cholmod.analyze(lower)

    def _permutation(self) -> Ints:
        return self._factor.P()

    def __reduce__(self) -> tuple[Any, ...]:
        return _factored, (self._lower, self._parts)

    def factorise(self, weights: Floats) -> float:
        self._parts.assemble(weights, self._lower.data)
        return self._refactor()

    def _refactor(self) -> float:
        try:
            with warnings.catch_warnings(action="ignore", category=cholmod.CholmodWarning):
                return self._log_determinant()
        except cholmod.CholmodNotPositiveDefiniteError:
            return math.nan

    def _log_determinant(self) -> float:
        self._factor.cholesky_inplace(self._lower)
        pivots = self._factor.D()
        return float(np.log(pivots).sum()) if pivots.min() > 0 else math.nan

    def forward(self, vector: Floats) -> Floats:
        return self._factor.solve_L(vector[self._order], use_LDLt_decomposition=False)

    def backward(self, vector: Floats) -> Floats:
        return self._factor.solve_Lt(vector, use_LDLt_decomposition=False)[self._rank]

    def triangle(self) -> tuple[Sparse, Ints]:
        """L with Q[order][:, order] = L L', by columns, with its whole pattern; and the order."""
        return self._factor.copy().L(), self._order


class CholmodFactor05(CholmodFactor):
    """A factor of scikit-sparse 0.5."""

    @staticmethod
    def analysed(lower: Sparse) -> Any:
        return cholmod.CholeskyFactor(sparse.csc_array(lower), lower=True)

    def _permutation(self) -> Ints:
        return self._factor.get_perm()

    def _log_determinant(self) -> float:
        self._factor.factorize(sparse.csc_array(self._lower), ldl=False)
        return float(self._factor.logdet()) if self._factor.rcond > 0 else math.nan

    def _solve(self, vector: Floats, system: str) -> Floats:
        # It warns whenever the pivots differ much in size, as a large penalty makes them.
        with warnings.catch_warnings(action="ignore", category=cholmod.CholmodWarning):
            return self._factor.solve(vector, system=system)

    def forward(self, vector: Floats) -> Floats:
        return self._solve(vector[self._order], "L")

    def backward(self, vector: Floats) -> Floats:
        return self._solve(vector, "Lt")[self._rank]

    def triangle(self) -> tuple[Sparse, Ints]:
        # `get_factor` and `L` would drop the entries that happen to be 0.
        return self._factor.copy().factor.copy(), self._order


def _factor_type() -> type[CholmodFactor]:
    return CholmodFactor if hasattr(cholmod, "analyze") else CholmodFactor05


def _factored(lower: Sparse, parts: Summands) -> CholmodFactor:
    """CHOLMOD's factors cannot be pickled."""
    kind = _factor_type()
    factor = kind(kind.analysed(lower), lower, parts)
    factor._refactor()
    return factor
