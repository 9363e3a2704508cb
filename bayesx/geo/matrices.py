"""Maps from adjacency matrices and from dictionaries of neighbours."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayesx.base.arrays import Sparse
from bayesx.base.errors import DataError, listing
from bayesx.base.notes import Caution
from bayesx.geo.code_columns import Variables, code_text
from bayesx.geo.graph_format import asymmetry, symmetrised
from bayesx.geo.regions import RegionMap

_LABEL = "pandas.DataFrame(matrix, index=codes, columns=codes)"


def from_matrix(matrix: Any, variables: Variables, notes: list[str]) -> RegionMap:
    """`matrix` is a DataFrame, an array or a sparse matrix, with the weights of neighbours."""
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] == 0:
        raise DataError(
            f"an adjacency matrix is square, but this one has the shape {shape}",
            "Give it a row and a column for each region, with the codes as index and columns. "
            "For outlines, pass a GeoDataFrame.",
        )
    names = None
    if isinstance(matrix, pd.DataFrame):
        matrix, names = _aligned(matrix)
    try:
        dense_or_sparse = matrix if sparse.issparse(matrix) else _numbers(matrix)
        adjacency = sparse.csr_array(dense_or_sparse, dtype=float, copy=True)
    except (TypeError, ValueError):
        cause = "the adjacency matrix holds values that are no numbers"
        raise DataError(cause, "Use 1 or a weight for neighbours, and else 0.") from None
    return _checked(names or _row_numbers(shape[0], variables, notes), adjacency, notes)


def _numbers(matrix: Any) -> Any:
    if isinstance(matrix, pd.DataFrame):
        return matrix.to_numpy(float, na_value=np.nan)
    return np.asarray(matrix, float)


def _distinct(codes: Iterable[Any]) -> list[str]:
    codes = list(codes)
    names = [code_text(code) for code in codes]
    if "" in names or any(pd.isna(code) is True for code in codes):
        raise DataError("a region of the map has no code", "Give it one.")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise DataError(f"two regions are named {twice[0]}", "Give each region its own code.")
    return names


def _aligned(matrix: Any) -> tuple[Any, list[str] | None]:
    """The matrix with its columns in the order of its rows, and the codes if it has any."""
    rows, columns = _distinct(matrix.index), _distinct(matrix.columns)
    plain_rows, plain_columns = (
        axis.name is None and axis.equals(pd.RangeIndex(len(rows))) for axis in matrix.axes
    )
    if plain_rows and plain_columns:
        return matrix, None
    if set(rows) == set(columns):
        position = {name: i for i, name in enumerate(columns)}
        return matrix.iloc[:, [position[name] for name in rows]], rows
    if plain_rows or plain_columns:
        return matrix, columns if plain_rows else rows
    raise DataError(
        f"the adjacency matrix has the rows {listing(sorted(set(rows) - set(columns)), 5)}, "
        f"but the columns {listing(sorted(set(columns) - set(rows)), 5)}",
        "Label the rows and the columns with the same codes.",
    )


def _row_numbers(size: int, variables: Variables, notes: list[str]) -> list[str]:
    """Rows count from 0, unless the data show that they count from 1."""
    values = {value for own in variables.values() for value in own}
    starts = [s for s in (0, 1) if values <= {str(s + i) for i in range(size)}]
    if not starts or (values and len(starts) > 1):
        raise DataError(
            f"the adjacency matrix has no labels, and {listing(variables)} does not show "
            "which row is which region",
            f"Label it: {_LABEL}.",
        )
    start = starts[0]
    notes.append(
        Caution(
            f"the adjacency matrix has no labels, so its rows are the regions {start} to "
            f"{start + size - 1}; to name them, pass {_LABEL}"
        )
    )
    return [str(start + i) for i in range(size)]


def from_neighbours(neighbours: Mapping[Any, Any], notes: list[str]) -> RegionMap:
    """Each region has a list of its neighbours, or a dictionary of their weights."""
    names = _distinct(neighbours)
    if not names:
        raise DataError("the map has no regions", "Give each region a list of its neighbours.")
    position = {name: i for i, name in enumerate(names)}
    starts, columns, weights = [0], list[int](), list[float]()
    for name, own in zip(names, neighbours.values(), strict=True):
        if isinstance(own, str) or not isinstance(own, Iterable):
            cause = f"the neighbours of {name} are no list"
            raise DataError(cause, 'Write the map as {"a": ["b"], "b": ["a"], "c": []}.')
        near = [code_text(code) for code in own]
        if strangers := [other for other in near if other not in position]:
            cause = f"{name} has the neighbour {strangers[0]}, which is no key of the map"
            raise DataError(cause, "List neighbours by their codes, and give every region a key.")
        if len(set(near)) < len(near):
            raise DataError(f"{name} lists a neighbour twice", "List each one once.")
        try:
            weights += map(float, own.values()) if isinstance(own, Mapping) else [1.0] * len(near)
        except (TypeError, ValueError):
            cause = f"the weights of the neighbours of {name} are not all numbers"
            raise DataError(cause, "Give each neighbour a number, or pass a list.") from None
        columns += (position[other] for other in near)
        starts.append(len(columns))
    adjacency = sparse.csr_array((weights, columns, starts), (len(names), len(names)), float)
    return _checked(names, adjacency, notes)


def _checked(names: Sequence[str], adjacency: Sparse, notes: list[str]) -> RegionMap:
    adjacency.sum_duplicates()
    adjacency.eliminate_zeros()
    (rows, columns), weights = adjacency.tocoo().coords, adjacency.data
    if (wrong := ~(np.isfinite(weights) & (weights > 0))).any():
        at = wrong.argmax()
        raise DataError(
            f"{names[rows[at]]} gives {names[columns[at]]} the weight {weights[at]:g}",
            "Use 1 or a positive weight for neighbours, and else 0. A precision matrix is no map.",
        )
    if (own := rows[rows == columns]).size:
        cause = f"{names[own[0]]} is its own neighbour"
        raise DataError(cause, "Remove it from its list, or set the matrix's diagonal to 0.")
    fault = asymmetry(names, adjacency)
    if fault and not fault.one_way and np.allclose(adjacency.sum(axis=1)[rows], 1, atol=0.01):
        if not np.allclose(weights, weights[adjacency.indptr[rows]], rtol=1e-4, atol=0):
            cause = "the weights are row-standardised, which makes them asymmetric"
            raise DataError(cause, "Pass the weights as they were before that.")
        notes.append("the weights were row-standardised; each pair of neighbours now has weight 1")
        adjacency.data[:] = 1
    elif fault:
        raise DataError(fault.cause, "Neighbourhood is mutual: make the map symmetric.")
    return RegionMap(tuple(names), symmetrised(adjacency))
