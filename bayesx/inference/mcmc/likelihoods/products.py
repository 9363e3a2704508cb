"""Multiplication by a design matrix X and by X', by way of each term's distinct values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, consecutive
from bayesx.base.compiled import kernel, record
from bayesx.base.vectors import total_of
from bayesx.inference.latent.design import Part

_INDEX = np.uint32


@record
class DesignProducts(NamedTuple):
    """The terms' bases form one block-diagonal matrix, stored by rows. The intercept leads."""

    starts: Ints
    columns: Ints
    basis: Floats
    index: Ints  # type: ignore[assignment]
    """For each other component, every row's place among all the distinct values."""
    multipliers: Floats
    """The multipliers of the components that have one, which come first."""
    size: int

    @classmethod
    def of(cls, parts: Sequence[Part]) -> "DesignProducts":
        components = [each for part in parts for each in part.components]
        stacked = [sparse.vstack([each.basis for each in part.components]) for part in parts]
        basis, rows = sparse.block_diag(stacked, format="csr"), parts[0].rows
        places = consecutive(each.basis.shape[0] for each in components)
        others = list(zip(components, places, strict=True))[1:]
        others.sort(key=lambda pair: pair[0].multiplier is None)
        index = np.array([each.index + place.start for each, place in others], _INDEX)
        multipliers = np.array(
            [each.multiplier for each, _ in others if each.multiplier is not None]
        )
        stored = basis.indptr.astype(_INDEX), basis.indices.astype(_INDEX), basis.data
        return cls(*stored, index.reshape(-1, rows), multipliers.reshape(-1, rows), basis.shape[1])

    def times(self, coefficients: Floats, offset: Floats) -> Floats:
        """Returns offset + X coefficients."""
        x, result = self, np.empty(len(offset))
        _times(coefficients, offset, result, x.starts, x.columns, x.basis, x.index, x.multipliers)
        return result

    def sums(self, per_row: Floats) -> Floats:
        """Returns X' per_row."""
        x, result = self, np.zeros(self.size)
        _sums(per_row, result, x.starts, x.columns, x.basis, x.index, x.multipliers)
        return result


@kernel
def _times(
    coefficients: Floats,
    offset: Floats,
    result: Floats,
    starts: Ints,
    columns: Ints,
    basis: Floats,
    index: Ints,
    multipliers: Floats,
) -> None:
    at_values = np.empty(len(starts) - 1)
    for v in range(len(at_values)):
        total, e, end = 0.0, np.uint64(starts[v]), np.uint64(starts[v + 1])
        while e + np.uint64(1) < end:  # in pairs; as a plain loop it would be vectorised, at a loss
            after = e + np.uint64(1)
            total += (
                basis[e] * coefficients[columns[e]] + basis[after] * coefficients[columns[after]]
            )
            e += np.uint64(2)
        at_values[v] = total + basis[e] * coefficients[columns[e]] if e < end else total
    intercept = at_values[0]
    for i in range(len(result)):
        result[i] = offset[i] + intercept
    for j in range(len(multipliers)):
        for i in range(len(result)):
            result[i] += multipliers[j, i] * at_values[index[j, i]]
    for j in range(len(multipliers), len(index)):
        for i in range(len(result)):
            result[i] += at_values[index[j, i]]


@kernel
def _sums(
    per_row: Floats,
    result: Floats,
    starts: Ints,
    columns: Ints,
    basis: Floats,
    index: Ints,
    multipliers: Floats,
) -> None:
    at_values = np.zeros(len(starts) - 1)
    at_values[0], quarter = total_of(per_row), len(per_row) // 4
    for j in range(len(index)):
        own, values = index[j], per_row
        if j < len(multipliers):
            values = np.empty(len(per_row))
            for i in range(len(per_row)):
                values[i] = multipliers[j, i] * per_row[i]
        for i in range(quarter):  # four stretches at once, or sorted data would stall on one sum
            for k in range(4):
                row = np.uint64(i + k * quarter)
                at_values[own[row]] += values[row]
        for i in range(4 * quarter, len(per_row)):
            at_values[own[i]] += values[i]
    for v in range(len(at_values)):
        for e in range(starts[v], starts[v + 1]):
            result[columns[e]] += basis[e] * at_values[v]
