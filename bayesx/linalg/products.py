"""Sparse matrix times vector, at a call cost that suits inner loops."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.compiled import kernel, record


@record
class SparseRows(NamedTuple):
    """A sparse matrix that kernels can take."""

    starts: Ints
    indices: Ints
    values: Floats
    columns: int

    @classmethod
    def of(cls, matrix: Sparse) -> "SparseRows":
        rows = sparse.csr_array(matrix)
        starts, indices = rows.indptr.astype(np.uint64), rows.indices.astype(np.uint32)
        return cls(starts, indices, rows.data, rows.shape[1])

    def applied_to(self, vector: Floats) -> Floats:
        result = np.empty(len(self.starts) - 1)
        _multiply(vector, result, self.starts, self.indices, self.values)
        return result

    def transposed_on(self, vector: Floats) -> Floats:
        result = np.zeros(self.columns)
        _multiply_transposed(vector, result, self.starts, self.indices, self.values)
        return result


class Operator:
    """Keeps a well-filled matrix dense, and any other by rows or columns, whichever are fewer."""

    def __init__(self, matrix: Sparse) -> None:
        rows, columns = matrix.shape
        self._times: Callable[[Floats], Floats]
        if 4 * matrix.nnz > rows * columns or rows * columns < 2000:
            self._times = matrix.toarray().dot
        elif rows <= 4 * columns:
            self._times = SparseRows.of(matrix).applied_to
        else:
            self._times = SparseRows.of(matrix.T).transposed_on

    def __call__(self, vector: Floats) -> Floats:
        return self._times(vector)


@kernel
def _multiply(vector: Floats, result: Floats, starts: Ints, indices: Ints, values: Floats) -> None:
    for i in range(len(starts) - 1):
        total = 0.0
        for e in range(starts[i], starts[i + 1]):
            total += values[e] * vector[indices[e]]
        result[i] = total


@kernel
def _multiply_transposed(
    vector: Floats, result: Floats, starts: Ints, indices: Ints, values: Floats
) -> None:
    for i in range(len(starts) - 1):
        entry = vector[i]
        for e in range(starts[i], starts[i + 1]):
            result[indices[e]] += values[e] * entry
