"""Sparse matrix times vector, at a call cost that suits inner loops."""

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.compiled import kernel


class Operator:
    """Keeps a well-filled matrix dense, and any other by rows or columns, whichever are fewer."""

    def __init__(self, matrix: Sparse) -> None:
        self._rows, columns = matrix.shape
        dense = 4 * matrix.nnz > self._rows * columns or self._rows * columns < 2000
        self._dense = matrix.toarray() if dense else None
        if not dense:
            self._by_rows = self._rows <= 4 * columns
            stored = sparse.csr_array(matrix if self._by_rows else matrix.T)
            self._arrays = (
                stored.indptr.astype(np.uint64),
                stored.indices.astype(np.uint32),
                stored.data,
            )

    def __call__(self, vector: Floats) -> Floats:
        if self._dense is not None:
            return self._dense.dot(vector)
        result = np.zeros(self._rows)
        _multiply(vector, result, self._by_rows, *self._arrays)
        return result


@kernel
def _multiply(
    vector: Floats, result: Floats, by_rows: bool, starts: Ints, indices: Ints, values: Floats
) -> None:
    for i in range(len(starts) - 1):
        if by_rows:
            total = 0.0
            for e in range(starts[i], starts[i + 1]):
                total += values[e] * vector[indices[e]]
            result[i] = total
        else:
            entry = vector[i]
            for e in range(starts[i], starts[i + 1]):
                result[indices[e]] += values[e] * entry
