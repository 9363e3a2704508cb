"""Array type names, and the distinct values of columns."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = Any  # a scipy.sparse array; scipy ships no type information


def distinct(column: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    """Returns the sorted distinct values, and each entry's position among them."""
    low = column.min()
    span = float(column.max()) - float(low)
    if span <= 4 * len(column) and np.all(column == np.floor(column)):
        steps = (column - low).astype(np.intp)
        is_taken = np.zeros(int(span) + 1, bool)
        is_taken[steps] = True
        values = (low + np.flatnonzero(is_taken)).astype(column.dtype)
        return values, (is_taken.cumsum(dtype=np.int32) - 1)[steps]
    values, position = np.unique(column, return_inverse=True)
    return values, position.astype(np.int32)


def distinct_rows(columns: Sequence[NDArray[Any]]) -> tuple[Ints, Ints]:
    """Returns an example row of each distinct combination, and each row's combination."""
    index: Ints = np.zeros(len(columns[0]), np.int32)
    count = 1
    for column in columns:
        if count == len(index):
            break
        values, position = distinct(column)
        combinations, index = distinct(index.astype(np.int64) * len(values) + position)
        count = len(combinations)
    example = np.empty(count, np.intp)
    example[index] = np.arange(len(index))
    return example, index


def quantile_ranks(n: int, percents: Sequence[float]) -> tuple[Ints, Ints]:
    """Returns the two places among n sorted values whose mean is a quantile, by BayesX's rule.

    With k = n p: x(k) and x(k + 1) if k is whole, else x(floor(k) + 1) twice.
    """
    k = np.round(n * np.asarray(percents) / 100, 9)
    below, above = np.ceil(k).astype(int) - 1, np.floor(k).astype(int)
    return np.clip(below, 0, n - 1), np.clip(above, 0, n - 1)


def quantiles(ordered: Floats, percents: Sequence[float]) -> Floats:
    """Returns quantiles along the last, sorted axis, one percentage to a row."""
    below, above = quantile_ranks(ordered.shape[-1], percents)
    return np.moveaxis(ordered[..., below] / 2 + ordered[..., above] / 2, -1, 0)


def totals(index: Ints, values: Floats, count: int = 0) -> Floats:
    """Returns the sum of the values at each position, for at least `count` positions."""
    return np.bincount(index, values, count).astype(float, copy=False)


def consecutive(sizes: Iterable[int]) -> list[slice]:
    """Returns the places of stretches of these sizes that follow each other."""
    ends = list(itertools.accumulate(sizes, initial=0))
    return [slice(start, end) for start, end in itertools.pairwise(ends)]


def widened(matrix: Sparse, start: int, width: int) -> Sparse:
    """Returns a sparse matrix as the columns from `start` on of one with `width` columns."""
    if matrix.shape[1] == width:
        return matrix
    rows = matrix.tocsr()
    return type(rows)((rows.data, rows.indices + start, rows.indptr), (rows.shape[0], width))
