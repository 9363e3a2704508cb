"""Groups the columns of a Cholesky factor into supernodes, which are stored as dense panels.

A column joins those of its children in the elimination tree wherever that saves time, even if
some zeros must then be stored (Ashcraft and Grimes 1989).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from bayesx.base.arrays import Ints, Sparse


class Supernodes(NamedTuple):
    order: Ints
    """The matrix's columns, one supernode after the other."""
    widths: Ints
    """How many columns each supernode has."""
    heights: Ints
    """How many later rows it touches."""
    rows: Ints
    """Those rows, as ascending places in `order`, one supernode after the other."""
    nanoseconds: float
    """About the time of one factorisation. A fixed model keeps runs reproducible."""


class _Node(NamedTuple):
    columns: list[int]
    rows: set[int]
    children: list[_Node]


def _nanoseconds(width: int, height: int) -> float:
    products = width * (height * (height + width) / 2 + width * width / 6)
    return 25 + width * (12 + (width + height) / 2) + 0.45 * height * height + products / 14


def _fill_reducing_order(pattern: Sparse) -> Ints:
    """Returns SuperLU's minimum-degree order. Rows that touch very many others come last."""
    degree = np.diff(pattern.indptr)
    is_dense = degree > max(50, 10 * np.sqrt(len(degree)))
    inner = np.flatnonzero(~is_dense)
    if len(inner):
        dominant = pattern[inner][:, inner].astype(float) + sparse.diags_array(1e6 * degree[inner])
        ranks = linalg.spilu(
            sparse.csc_matrix(dominant),
            drop_tol=0.5,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        ).perm_c
        inner = inner[np.argsort(ranks)]
    return np.concatenate([inner, np.flatnonzero(is_dense)])


def _joined(column: int, rows: set[int], children: list[_Node]) -> tuple[_Node, float]:
    """Returns the supernode that ends with a column, and the time that this column adds."""
    columns, kept, height = [column], [], len(rows)
    added = own = _nanoseconds(1, height)
    if len(children) > 1:
        children.sort(key=lambda child: -len(child.rows))
    for child in children:
        apart = own + _nanoseconds(len(child.columns), len(child.rows))
        together = _nanoseconds(len(columns) + len(child.columns), height)
        if together < apart:
            columns, own, added = child.columns + columns, together, added + together - apart
            kept += child.children
        else:
            kept.append(child)
    return _Node(columns, rows, kept), added


def supernodes(pattern: Sparse, most_nanoseconds: float) -> Supernodes | None:
    """Analyses a symmetric pattern with a full diagonal. None if factoring would take too long."""
    pattern = sparse.csr_array(pattern != 0)
    order = _fill_reducing_order(pattern)
    later = sparse.triu(pattern[order][:, order], 1, format="csr")
    starts, neighbours = later.indptr.tolist(), later.indices.tolist()
    waiting: dict[int, list[_Node]] = {}
    total, size = 0.0, len(order)
    for column in range(size):
        children = waiting.pop(column, [])
        rows = set(neighbours[starts[column] : starts[column + 1]])
        rows.update(*(child.rows for child in children))
        rows.discard(column)
        node, added = _joined(column, rows, children)
        if (total := total + added) > most_nanoseconds:
            return None
        waiting.setdefault(min(rows, default=size), []).append(node)

    nodes, unvisited = [], waiting[size]
    while unvisited:
        nodes.append(unvisited.pop())
        unvisited += nodes[-1].children
    nodes.reverse()
    columns = np.array([column for node in nodes for column in node.columns])
    rank = np.argsort(columns).tolist()
    below = [row for node in nodes for row in sorted(rank[row] for row in node.rows)]
    widths, heights = np.array([(len(node.columns), len(node.rows)) for node in nodes]).T
    return Supernodes(order[columns], widths, heights, np.array(below, np.int64), total)
