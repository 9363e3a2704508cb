"""Orderings of a symmetric sparsity pattern."""

import heapq

import numpy as np

from bayesx.base.arrays import Ints, Sparse
from bayesx.base.postponed import csgraph

_FEW_ENTRIES = 50_000
"""Up to here, a search in Python takes less time than the import of scipy's."""


def bandwidth(matrix: Sparse) -> int:
    entries = matrix.tocoo()
    return int(np.abs(entries.row - entries.col).max(initial=0))


def connected_parts(matrix: Sparse) -> Ints:
    """Numbers the connected parts of a matrix's graph, in the order of their first nodes.

    Every tree of nodes is hung under its lowest neighbour, until no edge joins two trees. scipy
    has such a function, but importing it takes far longer than this does on any map.
    """
    entries, root = matrix.tocoo(), np.arange(matrix.shape[0])
    while ((first := root[entries.row]) != (second := root[entries.col])).any():
        np.minimum.at(root, np.maximum(first, second), np.minimum(first, second))
        while ((above := root[root]) != root).any():
            root = above
    return np.unique(root, return_inverse=True)[1]


def reverse_cuthill_mckee(matrix: Sparse) -> Ints:
    """Returns an order with a small bandwidth, and never one worse than the present order."""
    matrix = matrix.tocsr()
    present = np.arange(matrix.shape[0])
    if matrix.nnz == 0:
        return present
    if matrix.nnz <= _FEW_ENTRIES:
        order = _breadth_first(matrix)[::-1]
    else:
        order = csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True)
    return order if bandwidth(matrix[order][:, order]) < bandwidth(matrix) else present


def _breadth_first(matrix: Sparse) -> Ints:
    """Returns the order of Cuthill and McKee, in which nodes of a low degree are visited first."""
    degrees = np.diff(matrix.indptr) + (matrix.diagonal() != 0)
    starts, neighbours, degree = matrix.indptr.tolist(), matrix.indices.tolist(), degrees.tolist()
    visited: dict[int, None] = {}
    for seed in np.argsort(degrees).tolist():
        queue = [] if seed in visited else [seed]
        visited[seed] = None
        for node in queue:
            new = [x for x in neighbours[starts[node] : starts[node + 1]] if x not in visited]
            new.sort(key=degree.__getitem__)
            queue += new
            visited |= dict.fromkeys(new)
    return np.array(list(visited))


def minimum_degree(matrix: Sparse, most_entries: int) -> tuple[Ints, list[list[int]]] | None:
    """Returns an order with little fill, and for each node in it the later nodes that it then
    touches.

    The nodes of a large last clique get no list. None if the lists pass `most_entries`.
    """
    size = matrix.shape[0]
    pattern = np.zeros((size, size), bool)
    pattern[matrix.nonzero()] = True
    np.fill_diagonal(pattern, False)
    packed = np.packbits(pattern, axis=1, bitorder="little")
    near = [int.from_bytes(row.tobytes(), "little") for row in packed]  # neighbours as bits
    heap = sorted((bits.bit_count(), node) for node, bits in enumerate(near))
    remaining = set(range(size))
    order: list[int] = []
    touched: list[list[int]] = []
    while remaining:
        degree, node = heapq.heappop(heap)
        if node not in remaining or degree != near[node].bit_count():
            continue
        if degree == len(remaining) - 1 and degree > 100:
            break
        if (most_entries := most_entries - degree) < 0:
            return None
        neighbours = _members(near[node])
        for other in neighbours:
            before = near[other].bit_count()
            near[other] = (near[other] | near[node]) & ~(1 << other | 1 << node)
            if (after := near[other].bit_count()) != before:
                heapq.heappush(heap, (after, other))
        remaining.remove(node)
        order.append(node)
        touched.append(neighbours)
    return np.array(order + sorted(remaining)), touched


def _members(bits: int) -> list[int]:
    found = []
    while bits:
        found.append(bits.bit_length() - 1)
        bits ^= 1 << found[-1]
    return found
