"""Multiplication by a design matrix X and by X', by way of each term's distinct values."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import kernel
from bayesx.model.design import Part


class DesignProducts:
    def __init__(self, parts: Sequence[Part]) -> None:
        """The first part is the intercept."""
        others = sorted(parts[1:], key=lambda part: part.multiplier is None)
        basis = sparse.block_diag([part.basis for part in parts], format="csr")
        ends = np.cumsum([part.basis.shape[0] for part in parts])
        first = dict(zip(parts[1:], ends, strict=False))
        self._rows, self._size = len(parts[0].index), basis.shape[1]
        index = np.array([part.index + first[part] for part in others], np.uint32)
        multipliers = np.array([part.multiplier for part in others if part.multiplier is not None])
        self._arrays = (
            np.empty(basis.shape[0]),
            basis.indptr.astype(np.uint32),
            basis.indices.astype(np.uint32),
            basis.data,
            index.reshape(-1, self._rows),
            multipliers.reshape(-1, self._rows),
        )
        self._zero = np.zeros(self._rows)

    def times(self, coefficients: Floats, offset: Floats | None = None) -> Floats:
        result = np.empty(self._rows)
        _times(coefficients, self._zero if offset is None else offset, result, *self._arrays)
        return result

    def sums(self, per_row: Floats) -> Floats:
        result = np.zeros(self._size)
        _sums(per_row, result, *self._arrays)
        return result


@kernel
def _times(
    coefficients: Floats,
    offset: Floats,
    result: Floats,
    at_values: Floats,
    starts: Ints,
    columns: Ints,
    basis: Floats,
    index: Ints,
    multipliers: Floats,
) -> None:
    for v in range(len(at_values)):
        total = 0.0
        for e in range(starts[v], starts[v + 1]):
            total += basis[e] * coefficients[columns[e]]
        at_values[v] = total
    intercept = at_values[0]
    for i in range(len(result)):
        result[i] = offset[i] + intercept
    for j in range(len(index)):
        if j < len(multipliers):
            for i in range(len(result)):
                result[i] += multipliers[j, i] * at_values[index[j, i]]
        else:
            for i in range(len(result)):
                result[i] += at_values[index[j, i]]


@kernel
def _sums(
    per_row: Floats,
    result: Floats,
    at_values: Floats,
    starts: Ints,
    columns: Ints,
    basis: Floats,
    index: Ints,
    multipliers: Floats,
) -> None:
    for v in range(len(at_values)):
        at_values[v] = 0.0
    total = 0.0
    for i in range(len(per_row)):  # terms inside, so that sorted data do not stall on one sum
        value = per_row[i]
        total += value
        for j in range(len(multipliers)):
            at_values[index[j, i]] += multipliers[j, i] * value
        for j in range(len(multipliers), len(index)):
            at_values[index[j, i]] += value
    at_values[0] = total
    for v in range(len(at_values)):
        for e in range(starts[v], starts[v + 1]):
            result[columns[e]] += basis[e] * at_values[v]
