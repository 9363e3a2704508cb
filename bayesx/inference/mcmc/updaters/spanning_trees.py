"""Random spanning trees, with probability proportional to the product of their edges' weights."""

import numpy as np
from numpy.random import Generator
from scipy import sparse

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.base.compiled import kernel
from bayesx.linalg.ordering import connected_parts


class SpanningTrees:
    """One tree for each connected part of a graph, by loop-erased walks (Wilson 1996)."""

    def __init__(self, edges: Ints) -> None:
        self.nodes, self._edges = int(edges.max()) + 1, len(edges)
        ends = edges.T.ravel()
        order = np.argsort(ends, kind="stable")
        self._starts = np.searchsorted(ends[order], np.arange(self.nodes + 1))
        self._edge, self._other = (
            order % len(edges),
            edges[:, ::-1].T.ravel()[order].astype(np.int64),
        )
        graph = sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), (self.nodes, self.nodes))
        labels = connected_parts(graph)
        members = np.argsort(labels, kind="stable")
        sizes = np.bincount(labels)
        self.roots = members[sizes.cumsum() - sizes + sizes // 2]
        """One node of each part. Walks end sooner at a node in the middle."""

    def draw(self, rng: Generator, weights: Floats) -> Bools:
        """Draws the trees, and tells for each edge whether it is in them."""
        reached, chosen = np.zeros(self.nodes, bool), np.zeros(self._edges, bool)
        reached[self.roots] = True
        _wilson(rng, self._starts, self._edge, self._other, weights[self._edge], reached, chosen)
        return chosen


@kernel
def _wilson(
    rng: Generator,
    starts: Ints,
    edge: Ints,
    other: Ints,
    weights: Floats,
    reached: Bools,
    chosen: Bools,
) -> None:
    for node in range(len(reached)):
        for e in range(starts[node] + 1, starts[node + 1]):
            weights[e] += weights[e - 1]
    exits = np.zeros(len(reached), np.int64)
    for start in range(len(reached)):
        node = start
        while not reached[node]:
            e, last = starts[node], starts[node + 1] - 1
            level = rng.random() * weights[last]
            while e < last and weights[e] < level:
                e += 1
            exits[node], node = e, other[e]
        node = start
        while not reached[node]:
            reached[node] = chosen[edge[exits[node]]] = True
            node = other[exits[node]]
