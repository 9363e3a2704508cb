"""The order in which a nearest-neighbour field takes its points, and their neighbours in it."""

import heapq

import numpy as np
from scipy.spatial import KDTree

from bayesx.base.arrays import Floats, Ints


def _furthest_first(points: Floats) -> Ints:
    """Each point is the one furthest from all before it, from the middle on (Guinness 2018)."""
    tree, start = KDTree(points), np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()
    distances = np.linalg.norm(points - points[start], axis=1)
    heap = [
        (-distance, point) for point, distance in enumerate(distances.tolist()) if point != start
    ]
    heapq.heapify(heap)
    order = [int(start)]
    while heap:
        listed, point = heapq.heappop(heap)
        if -listed > distances[point]:  # a nearer point has been taken since it was listed
            heapq.heappush(heap, (-float(distances[point]), point))
            continue
        order.append(point)
        near = tree.query_ball_point(points[point], -listed)
        apart = np.sqrt(((points[near] - points[point]) ** 2).sum(axis=1))
        distances[near] = np.minimum(distances[near], apart)
    return np.array(order)


def earlier_neighbours(points: Floats, count: int) -> Ints:
    """Returns a row for each point: -1 for missing ones, its neighbours, and itself."""
    rounded = np.round((points - points.min(axis=0)) / np.ptp(points, axis=0).max(), 10)
    order = _furthest_first(rounded)  # ties on a lattice then fall alike in any unit
    ordered, size = rounded[order], len(points)
    rows = np.full((size, count + 1), -1)
    rows[:, -1] = np.arange(size)
    for i in range(1, min(count + 1, size)):
        rows[i, count - i : count] = np.arange(i)
    start = count + 1
    while start < size:
        end = min(start + start // 2 + 1, size)
        tree, open_rows, asked = KDTree(ordered[:end]), np.arange(start, end), 2 * count
        while len(open_rows):
            found = tree.query(ordered[open_rows], min(asked, end))[1]
            is_earlier = found < open_rows[:, None]
            taken = is_earlier & (is_earlier.cumsum(axis=1) <= count)
            complete = taken.sum(axis=1) == count
            rows[open_rows[complete], :count] = found[complete][taken[complete]].reshape(-1, count)
            open_rows, asked = open_rows[~complete], 2 * asked
        start = end
    return np.where(rows < 0, -1, order[rows]).astype(np.int32)[np.argsort(order)]
