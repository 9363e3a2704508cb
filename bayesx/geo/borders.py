"""Which polygons are neighbours, although rounding has moved their outlines a little.

A corner of one region often lies in the middle of another's edge. Rotation, reprojection and a
fixed number of decimals all move it off that edge. So by default two edges are one border if they
run side by side, within a tolerance. Edges that only meet at a corner do not run side by side.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import sparse

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.base.frozen import frozen

_TOLERANCE = 1e-3
"""As a share of the smaller region's width, which is the root of its area."""
_NEAR_MISS = 1e-2
"""Gaps up to this share of the width are reported."""
_PARALLEL = 0.1
"""The largest slope of one edge against another that it runs beside."""
_EXACT = 1e-3
"""A gap this small against a border's length, or a border against the tolerance, is nothing."""


@frozen
class Contiguity:
    rule: str = "rook"
    snap: float | None = None
    """None asks for the default tolerance, and 0 for none."""
    weights: str = "adjacency"


class Borders(NamedTuple):
    first: Ints
    second: Ints
    length: Floats
    near_misses: Ints
    """One row for each pair that is not joined, and would be by `closing_snap`."""
    closing_snap: float


def find_borders(shapes: Any, contiguity: Contiguity) -> Borders:
    """`shapes` is an array of valid polygons, one for each region."""
    shapely.prepare(shapes)
    snap, queen = contiguity.snap, contiguity.rule == "queen"
    widths = np.sqrt(shapely.area(shapes))
    reach = np.maximum(_NEAR_MISS * widths, snap or 0)
    pairs = shapely.STRtree(shapes).query(_boxes(shapely.bounds(shapes), reach))
    pairs = pairs[:, pairs[0] < pairs[1]]
    width, edges = widths[pairs].min(axis=0), _Edges(shapes)
    if snap is None:
        kept, length = _despite_rounding(shapes, edges, pairs, _TOLERANCE * width, contiguity)
    else:
        kept, length = _snapped(shapes, pairs, snap, queen)
    apart = pairs[:, ~kept]
    missed, closing = _near_misses(shapes, edges, apart, _NEAR_MISS * width[~kept], queen)
    return Borders(pairs[0, kept], pairs[1, kept], length[kept], missed.T, closing)


def _boxes(bounds: Floats, margin: Floats) -> Any:
    return shapely.box(*(bounds + np.outer(margin, [-1, -1, 1, 1])).T)


def _within(shapes: Any, pairs: Ints, distance: Floats | float) -> Bools:
    return shapely.dwithin(shapes[pairs[0]], shapes[pairs[1]], distance)


def _covered(shapes: Any, pairs: Ints, snap: float = 0) -> Floats:
    """Returns the length of each first region's outline in the second region, or within `snap` of
    it."""
    used, second = np.unique(pairs[1], return_inverse=True)
    near = shapely.buffer(shapes[used], snap, quad_segs=2) if snap else shapes[used]
    return shapely.length(shapely.intersection(shapely.boundary(shapes)[pairs[0]], near[second]))


def _snapped(shapes: Any, pairs: Ints, snap: float, queen: bool) -> tuple[Bools, Floats]:
    """Returns which pairs are neighbours when gaps up to `snap` are closed, and their borders'
    lengths."""
    first, second = shapes[pairs]
    close = _within(shapes, pairs, snap) if snap else shapely.intersects(first, second)
    length = np.zeros(len(close))
    length[close] = _covered(shapes, pairs[:, close], snap)
    if queen:
        return close, length
    # Near a corner, the two edges that meet there each run for `snap` within reach.
    return (length > 4 * snap) | shapely.contains(first, second), length


def _despite_rounding(
    shapes: Any, edges: "_Edges", pairs: Ints, tolerance: Floats, contiguity: Contiguity
) -> tuple[Bools, Floats]:
    length, gap = edges.side_by_side(pairs, tolerance)
    kept = (length > tolerance) | (_EXACT * length > np.maximum(gap, _EXACT**2 * tolerance))
    # Regions may also overlap by more than the tolerance, or one may cover the other.
    measured = ~kept | (contiguity.weights == "combnd")
    measured[measured] = _within(shapes, pairs[:, measured], tolerance[measured])
    covered = np.zeros(len(kept))
    covered[measured] = _covered(shapes, pairs[:, measured])
    kept |= covered > 4 * tolerance
    kept[measured] |= shapely.contains(*shapes[pairs[:, measured]])
    length = np.where(kept, np.maximum(length, covered), 0)
    if contiguity.rule == "queen":
        kept |= measured
    return kept, length


def _near_misses(
    shapes: Any, edges: "_Edges", pairs: Ints, reach: Floats, queen: bool
) -> tuple[Ints, float]:
    """Those of the pairs that a narrow gap parts, and a round `snap` that joins them."""
    close = _within(shapes, pairs, reach)
    pairs, reach = pairs[:, close], reach[close]
    if queen:
        gap = shapely.distance(*shapes[pairs])
    else:
        length, gap = edges.side_by_side(pairs, reach)
        pairs, gap = pairs[:, length > 4 * reach], gap[length > 4 * reach]
    if not gap.any():
        return pairs[:, :0], 0.0
    unit = 10.0 ** math.floor(math.log10(gap.max()))
    snap = unit * math.ceil(1.1 * gap.max() / unit)
    return pairs[:, _snapped(shapes, pairs, snap, queen)[0]], snap


class _Edges:
    """The straight pieces of all outlines. Most have a twin, and need no search."""

    def __init__(self, shapes: Any) -> None:
        parts, part_owner = shapely.get_parts(shapes, return_index=True)
        rings, ring_part = shapely.get_rings(parts, return_index=True)
        points, ring = shapely.get_coordinates(rings, return_index=True)
        corners = points @ [1, 1j]  # complex numbers sort by x and then y
        real = (ring[:-1] == ring[1:]) & (corners[:-1] != corners[1:])
        ends = np.sort(np.c_[corners[:-1], corners[1:]][real])
        owner = part_owner[ring_part[ring[:-1][real]]]
        order = np.lexsort([owner, ends[:, 1], ends[:, 0]])
        ends, owner = ends[order], owner[order]
        twin = np.flatnonzero((ends[:-1] == ends[1:]).all(axis=1))
        self._shapes = shapes
        self._twins = owner[twin], owner[twin + 1], np.abs(ends[twin, 1] - ends[twin, 0])
        single = np.ones(len(owner), bool)
        single[twin] = single[twin + 1] = False
        self._ends, self._owner = ends[single], owner[single]
        self._lines = shapely.linestrings(np.stack([self._ends.real, self._ends.imag], axis=-1))

    def side_by_side(self, pairs: Ints, reach: Floats) -> tuple[Floats, Floats]:
        """Returns each pair's length of border within its reach, and the widest gap along it."""
        size, count = len(self._shapes), pairs.shape[1]
        length, gap = np.zeros(count), np.zeros(count)
        if count == 0:
            return length, gap
        numbers = sparse.csr_array((np.arange(1, count + 1), tuple(pairs)), (size, size))
        numbers = numbers + numbers.T

        def pair_of(one: Ints, other: Ints) -> Ints:
            """The positions in `pairs`, or -1."""
            return numbers[one, other] - 1 if len(one) else one

        pair = pair_of(*self._twins[:2])
        np.add.at(length, pair[pair >= 0], self._twins[2][pair >= 0])

        # Only edges near a partner are compared, for a coast has many that are near each other.
        margin = np.zeros(size)
        for side in pairs:
            np.maximum.at(margin, side, reach)
        regions = shapely.STRtree(_boxes(shapely.bounds(self._shapes), margin))
        edge, region = regions.query(self._lines)
        pair = pair_of(self._owner[edge], region)
        edge, region, pair = edge[pair >= 0], region[pair >= 0], pair[pair >= 0]
        near = np.unique(
            edge[shapely.dwithin(self._shapes[region], self._lines[edge], reach[pair])]
        )
        boxes = _boxes(shapely.bounds(self._lines[near]), margin[self._owner[near]])
        a, b = near[shapely.STRtree(self._lines[near]).query(boxes)]
        pair = pair_of(self._owner[a], self._owner[b])
        wanted = (pair >= 0) & (self._owner[a] < self._owner[b])
        pair, (along, across) = pair[wanted], _overlap(self._ends[a[wanted]], self._ends[b[wanted]])
        shared = (along > 0) & (across <= reach[pair])
        np.add.at(length, pair[shared], along[shared])
        np.maximum.at(gap, pair[shared], across[shared])
        return length, gap


def _overlap(one: Any, other: Any) -> tuple[Floats, Floats]:
    """Returns how long two edges run side by side, and how far apart at most.

    Their ends are complex.
    """
    direction = one[:, 1] - one[:, 0]
    length = np.abs(direction)
    turned = (other - one[:, :1]) * (length / direction)[:, None]  # `one` is now on the x axis
    step = turned[:, 1] - turned[:, 0]
    parallel = np.abs(step.imag) < _PARALLEL * np.abs(step.real)
    slope = step.imag / np.where(parallel, step.real, np.inf)
    x = np.clip(turned.real, 0, length[:, None])
    y = turned.imag + slope[:, None] * (x - turned.real)
    return np.where(parallel, np.ptp(x, axis=1), 0), np.abs(y).max(axis=1)
