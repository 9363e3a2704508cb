"""Multiplication by a design matrix X and by X', by way of each term's distinct values."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, consecutive, distinct_rows, widened
from bayesx.base.compiled import kernel, record
from bayesx.base.lanes import add_to_four, dot_of_four
from bayesx.base.vectors import dot, total_of
from bayesx.inference.latent.design import Component, Part

_INDEX = np.uint32
_BAND = 4
_DENSE_GAIN = 3
"""So many entries of a dense column take about as long as one of a sparse basis."""
_ADDED_ENTRIES = 0.5
"""A pass over the rows takes about as long as so many entries of a basis for each row."""
_CROWDED = 8
"""With so many rows to a value, it is faster to add up each value's rows than to hand them out."""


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
    crowded: Ints
    bounds: Ints
    members: Ints
    """The last components have many rows to a value. These are their values, and each one's rows,
    which stand among the `members` between two `bounds`."""
    firsts: Ints
    bands: Floats
    """A spline with nearly as many distinct values as rows is kept row by row instead: as its first
    column, and four entries from there on. The axes are the row, the spline and the entry."""
    dense_columns: Ints
    dense: Floats
    """So is a well-filled basis, such as that of continuous linear effects, column by column."""
    size: int

    @classmethod
    def of(cls, parts: Sequence[Part]) -> "DesignProducts":
        places, rows = consecutive(part.size for part in parts), parts[0].rows
        size, shared, banded = places[-1].stop, [], []
        dense_columns: list[int] = []
        dense = [np.empty((0, rows))]
        for part, place in zip(parts, places, strict=True):
            for each in map(_trimmed, part.components):
                if band := _as_band(each):
                    banded.append((band[0] + place.start, band[1]))
                elif part is not parts[0] and _is_dense(each):
                    dense_columns += range(place.start, place.stop)
                    dense.append(each.on_rows(each.basis.toarray()).T)
                else:
                    shared.append(replace(each, basis=widened(each.basis, place.start, size)))
        shared = shared[:1] + _joined_where_cheaper(shared[1:])
        basis = sparse.vstack([each.basis for each in shared], format="csr")
        values = consecutive(each.basis.shape[0] for each in shared)
        others = list(zip(shared, values, strict=True))[1:]
        others.sort(key=lambda pair: (pair[0].multiplier is None, _is_crowded(pair[0])))
        index = np.array([each.index + place.start for each, place in others], _INDEX)
        multipliers = np.array(
            [each.multiplier for each, _ in others if each.multiplier is not None]
        )
        firsts, bands = np.empty((rows, len(banded)), _INDEX), np.empty((rows, len(banded), _BAND))
        for j, (first, entries) in enumerate(banded):
            firsts[:, j], bands[:, j] = first, entries
        stored = basis.indptr.astype(_INDEX), basis.indices.astype(_INDEX), basis.data.copy()
        index, multipliers = index.reshape(-1, rows), multipliers.reshape(-1, rows)
        by_column = np.array(dense_columns, _INDEX), np.ascontiguousarray(np.vstack(dense))
        by_value = _rows_by_value(index[sum(not _is_crowded(each) for each, _ in others) :])
        return cls(*stored, index, multipliers, *by_value, firsts, bands, *by_column, size)

    def times(self, coefficients: Floats, offset: Floats) -> Floats:
        """Returns offset + X coefficients."""
        x, result = self, np.empty(len(offset))
        _times(coefficients, offset, result, x.starts, x.columns, x.basis, x.index, x.multipliers)
        _add_by_row(coefficients, result, x.firsts, x.bands, x.dense_columns, x.dense)
        return result

    def sums(self, per_row: Floats) -> Floats:
        """Returns X' per_row."""
        x, result = self, np.zeros(self.size)
        at_values = np.zeros(len(x.starts) - 1)
        _sum_members(per_row, at_values, x.crowded, x.bounds, x.members)
        others = len(x.index) - len(x.members) // len(per_row)
        _sums(
            per_row, at_values, result, x.starts, x.columns, x.basis, x.index, x.multipliers, others
        )
        _sum_by_row(per_row, result, x.firsts, x.bands, x.dense_columns, x.dense)
        return result


def placed(products: DesignProducts, columns: Ints, size: int) -> DesignProducts:
    """Returns the products for coefficients that lie at some columns of a longer vector."""
    own = columns.astype(_INDEX)
    moved = {name: own[getattr(products, name)] for name in ("columns", "firsts", "dense_columns")}
    return products._replace(size=size, **moved)


def _trimmed(component: Component) -> Component:
    """Returns a component with no more distinct values than rows."""
    rows = len(component.index)
    if component.basis.shape[0] <= rows:
        return component
    used, index = np.unique(component.index, return_inverse=True)
    return Component(index, component.multiplier, component.basis[used])


def _joined_where_cheaper(components: list[Component]) -> list[Component]:
    """Adds up components whose values occur in few combinations, as nested groups do. Each sum
    spares a pass over the rows."""
    kept: list[Component] = []
    for each in components:
        sums = ((k, _joined(other, each)) for k, other in enumerate(kept))
        place, both = next((pair for pair in sums if pair[1]), (len(kept), each))
        kept[place : place + 1] = [both or each]
    return kept


def _joined(first: Component, second: Component) -> Component | None:
    rows, counts = len(first.index), (first.basis.shape[0], second.basis.shape[0])
    if first.multiplier is not None or second.multiplier is not None:
        return None
    if counts[0] == counts[1] and np.array_equal(first.index, second.index):
        return Component(first.index, None, first.basis + second.basis)
    if max(counts) > _ADDED_ENTRIES * rows:
        return None
    example, index = distinct_rows([first.index, second.index])
    added = len(example) - sum(counts)
    for each in (first, second):  # the entries are counted first, as they may be very many
        lengths = np.diff(sparse.csr_array(each.basis).indptr)
        added += lengths[each.index[example]].sum() - each.basis.nnz
    if added >= _ADDED_ENTRIES * rows:
        return None
    basis = first.basis[first.index[example]] + second.basis[second.index[example]]
    return Component(index, None, basis)


def _is_crowded(component: Component) -> bool:
    is_plain = component.multiplier is None
    return is_plain and len(component.index) >= _CROWDED * component.basis.shape[0]


def _rows_by_value(index: Ints) -> tuple[Ints, Ints, Ints]:
    """Returns the values of some components' indices, and the bounds of their rows, and those."""
    count, rows = index.shape
    by_row = np.ones(index.size, bool), index.T.ravel(), count * np.arange(rows + 1)
    by_value = sparse.csr_array(by_row, (rows, index.max(initial=0) + 1)).tocsc()
    values = np.flatnonzero(np.diff(by_value.indptr))
    bounds = np.r_[by_value.indptr[values], index.size]
    return values.astype(_INDEX), bounds.astype(np.uint64), by_value.indices.astype(_INDEX)


def _is_dense(component: Component) -> bool:
    return len(component.index) * component.basis.shape[1] < _DENSE_GAIN * component.basis.nnz


def _as_band(component: Component) -> tuple[Ints, Floats] | None:
    basis, rows = sparse.csr_array(component.basis).sorted_indices(), len(component.index)
    lengths = np.diff(basis.indptr)
    if basis.nnz < max(rows, 2.5 * len(lengths)) or basis.shape[1] < _BAND:
        return None
    first = basis.indices[np.minimum(basis.indptr[:-1], basis.nnz - 1)]
    first = np.minimum(first, basis.shape[1] - _BAND)
    within = basis.indices - np.repeat(first, lengths)
    if within.max() >= _BAND:
        return None
    entries = np.zeros((len(lengths), _BAND))
    entries[np.repeat(np.arange(len(lengths)), lengths), within] = basis.data
    return first[component.index], component.on_rows(entries)


@kernel
def _add_by_row(
    coefficients: Floats, result: Floats, firsts: Ints, bands: Floats, columns: Ints, dense: Floats
) -> None:
    for j in range(len(columns)):
        coefficient = coefficients[columns[j]]
        for i in range(len(result)):
            result[i] += coefficient * dense[j, i]
    count = firsts.shape[1]
    for i in range(len(result) if count else 0):
        total = result[i]
        for j in range(count):
            total += dot_of_four(bands, (i * count + j) * _BAND, coefficients, firsts[i, j])
        result[i] = total


@kernel
def _sum_by_row(
    per_row: Floats, result: Floats, firsts: Ints, bands: Floats, columns: Ints, dense: Floats
) -> None:
    """Each first column has four sums of its own, since overlapping stores would stall."""
    for j in range(len(columns)):
        result[columns[j]] += dot(dense[j], per_row)
    count = firsts.shape[1]
    if count == 0:
        return
    sums = np.zeros(len(result) * _BAND)
    for i in range(len(per_row)):
        for j in range(count):
            add_to_four(sums, firsts[i, j] * _BAND, bands, (i * count + j) * _BAND, per_row[i])
    for first in range(len(result) - _BAND + 1):
        add_to_four(result, first, sums, first * _BAND, 1.0)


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
def _sum_members(
    per_row: Floats, at_values: Floats, values: Ints, bounds: Ints, members: Ints
) -> None:
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    for v in range(len(values)):
        e, end, first, second = bounds[v], bounds[v + 1], 0.0, 0.0
        while e + three < end:  # by hand, as in `_times`
            first += per_row[members[e]] + per_row[members[e + one]]
            second += per_row[members[e + two]] + per_row[members[e + three]]
            e += three + one
        while e < end:
            first += per_row[members[e]]
            e += one
        at_values[values[v]] = first + second


@kernel
def _sums(
    per_row: Floats,
    at_values: Floats,
    result: Floats,
    starts: Ints,
    columns: Ints,
    basis: Floats,
    index: Ints,
    multipliers: Floats,
    count: int,
) -> None:
    """Adds the rows of the first `count` components to their values, and all values to the
    result."""
    at_values[0], quarter = total_of(per_row), len(per_row) // 4
    for j in range(count):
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
