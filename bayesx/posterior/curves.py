"""Summaries of a spline's draws at very many neighbouring points.

From one point to the next only a few draws change places. So each point starts from the order of
the one before, and sorting costs little more than a look at every draw.
"""

import itertools

import numpy as np

from bayesx.base.arrays import Floats, Ints, Sparse, quantile_ranks
from bayesx.base.compiled import kernel
from bayesx.base.threads import Threads
from bayesx.base.vectors import dot, total_of
from bayesx.posterior.summaries import Levels, Summary

_STRETCHES = 8


def summarise_curve(basis: Sparse, draws: Floats, levels: Levels, threads: Threads) -> Summary:
    """The basis has a row for each of the ascending points, and `draws` one for each draw."""
    coefficients, count = np.ascontiguousarray(draws.T), basis.shape[0]
    ranks = np.concatenate(quantile_ranks(len(draws), levels.percents))
    figures = np.empty((count, 2 + len(ranks)))
    stored = basis.indptr.astype(np.int64), basis.indices.astype(np.int64), basis.data
    widest = int(np.diff(basis.indptr).max())

    def follow(stretch: tuple[int, int]) -> None:
        order = np.argsort((basis[[stretch[0]]] @ coefficients)[0])
        active = np.empty((widest, len(order)))
        _follow(*stored, *stretch, coefficients, order, active, ranks, figures)

    cuts = np.linspace(0, count, _STRETCHES + 1).astype(int).tolist()
    threads.map(follow, list(itertools.pairwise(cuts)))
    below, above = np.split(figures[:, 2:].T, 2)
    return Summary(levels, figures[:, 0].copy(), figures[:, 1].copy(), below / 2 + above / 2)


@kernel
def _follow(
    starts: Ints,
    columns: Ints,
    basis: Floats,
    first: int,
    stop: int,
    coefficients: Floats,
    order: Ints,
    active: Floats,
    ranks: Ints,
    figures: Floats,
) -> None:
    """`active` holds, in the present order of the draws, the coefficients that a point needs."""
    count = len(order)
    values, held = np.empty(count), np.empty(len(active), np.int64)
    for k in range(len(held)):
        held[k] = -1
    for point in range(first, stop):
        for i in range(count):
            values[i] = 0.0
        for k in range(starts[point + 1] - starts[point]):
            column, factor, own = columns[starts[point] + k], basis[starts[point] + k], active[k]
            if held[k] != column:
                held[k] = column
                for i in range(count):
                    own[i] = coefficients[column, order[i]]
            for i in range(count):
                values[i] += factor * own[i]
        for i in range(count - 1):
            j, after = np.uint64(i), np.uint64(i + 1)
            while values[after] < values[j]:
                values[j], values[after] = values[after], values[j]
                order[j], order[after] = order[after], order[j]
                for k in range(len(active)):
                    active[k, j], active[k, after] = active[k, after], active[k, j]
                if j == 0:
                    break
                j, after = j - np.uint64(1), j
        for r in range(len(ranks)):
            figures[point, 2 + r] = values[ranks[r]]
        figures[point, 0] = mean = total_of(values) / count
        for i in range(count):
            values[i] -= mean
        figures[point, 1] = np.sqrt(dot(values, values) / count)
