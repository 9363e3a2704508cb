"""Neighbours and their weights, from outlines."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.errors import BayesXError
from bayesx.geo.regions import RegionMap, Ring, centroid

WEIGHT_RULES = ("adjacency", "centroid", "combnd")


def map_from_outlines(outlines: dict[str, tuple[Ring, ...]], rule: str) -> RegionMap:
    """Regions are neighbours if they share a stretch of border or one lies inside the other."""
    position = {name: i for i, name in enumerate(outlines)}
    regions = tuple(outlines.values())
    first, second, length = _shared_borders(regions)
    enclaves = [
        (i, position[ring.inside])
        for i, rings in enumerate(regions)
        for ring in rings
        if ring.inside is not None and position[ring.inside] != i
    ]
    inner, outer = np.array(enclaves, int).reshape(-1, 2).T
    first, second = np.r_[first, inner], np.r_[second, outer]
    length = np.r_[length, np.zeros(len(inner))]
    adjacency = sparse.csr_array(
        (np.r_[length, length], (np.r_[first, second], np.r_[second, first])),
        shape=(len(regions), len(regions)),
    )
    return RegionMap(tuple(outlines), weighted(adjacency, regions, rule), regions)


def weighted(adjacency: Sparse, regions: Sequence[tuple[Ring, ...]], rule: str) -> Sparse:
    """`adjacency` holds the borders' lengths, and is changed in place."""
    if rule == "adjacency":
        adjacency.data[:] = 1
    elif adjacency.nnz:
        if rule == "centroid":
            adjacency.data = _centroid_weights(regions, *adjacency.tocoo().coords)
        if adjacency.data.any():
            adjacency.data /= adjacency.data.mean()
    return adjacency


def _centroid_weights(regions: Sequence[tuple[Ring, ...]], first: Ints, second: Ints) -> Floats:
    centres = np.array([centroid(rings) for rings in regions])
    distance = np.hypot(*(centres[first] - centres[second]).T)
    weights = np.exp(distance.min() - distance)
    if weights.min() == 0:
        raise BayesXError(
            f"weightdef=centroid gives exp(-distance), which is 0 at distance {distance.max():g}",
            "Use coordinates in a larger unit, or weightdef=combnd.",
        )
    return weights


def _shared_borders(regions: Sequence[tuple[Ring, ...]]) -> tuple[Ints, Ints, Floats]:
    """Region pairs and a length for every two edges that overlap on one line, exactly.

    Edges are sorted by the line they lie on and then along it, so each is compared only with the
    few that follow it. A point that both outlines repeat is an edge that they share, as in BayesX;
    the Zambia map has such a pair.
    """
    rings = [(i, ring.points) for i, region in enumerate(regions) for ring in region]
    owner = np.concatenate([np.full(len(points) - 1, i) for i, points in rings])
    edges = np.concatenate([np.hstack([points[:-1], points[1:]]) for _, points in rings])
    steep = np.abs(edges[:, 3] - edges[:, 1]) > np.abs(edges[:, 2] - edges[:, 0])
    edges[steep] = edges[steep][:, [1, 0, 3, 2]]  # now every slope is at most 1
    backward = edges[:, 0] > edges[:, 2]
    edges[backward] = edges[backward][:, [2, 3, 0, 1]]
    x0, y0, x1, y1 = edges.T
    point = x0 == x1
    slope = (y1 - y0) / np.where(point, 1, x1 - x0)
    height = y0 - slope * x0
    kind = steep + 2 * point

    order = np.lexsort([height, slope, kind])
    rounding = 1e-12 * np.abs(edges).max()
    new_line = (np.diff(slope[order]) != 0) | (np.abs(np.diff(height[order])) > rounding)
    line = np.zeros(len(order), int)
    line[order[1:]] = np.cumsum(new_line | (np.diff(kind[order]) != 0))
    order = np.lexsort([x0, line])

    found: list[tuple[Ints, Ints, Floats]] = [(owner[:0], owner[:0], x0[:0])]
    active = np.arange(len(order))
    for gap in range(1, len(order)):
        active = active[active + gap < len(order)]
        a, b = order[active], order[active + gap]
        overlapping = (line[a] == line[b]) & ((x0[b] < x1[a]) | (x0[b] == x0[a]))
        if not overlapping.any():
            break
        active, a, b = active[overlapping], a[overlapping], b[overlapping]
        collinear = (x1[a] - x0[a]) * (y0[b] - y0[a]) == (y1[a] - y0[a]) * (x0[b] - x0[a])
        shared = collinear & (owner[a] != owner[b])
        a, b = a[shared], b[shared]
        found.append(
            (owner[a], owner[b], (np.minimum(x1[a], x1[b]) - x0[b]) * np.hypot(1, slope[a]))
        )
    first, second, length = (np.concatenate(part) for part in zip(*found, strict=True))
    return first, second, length
