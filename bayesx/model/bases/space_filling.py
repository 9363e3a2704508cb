"""Knots that cover a set of points (Nychka and Saltzman 1998).

They minimise the sum over the points of d^q, where d = (sum over the knots of distance^p)^(1/p)
is a soft distance to the nearest knot. The search has a seed of its own, so that a model's knots
depend on nothing but its data.
"""

import numpy as np

from bayesx.base.arrays import Floats

_MOST_CANDIDATES = 2000
_NEIGHBOURS = 15


def space_filling(points: Floats, count: int, p: float, q: float, most_rounds: int) -> Floats:
    rng = np.random.default_rng(0)
    if len(points) > (most := max(_MOST_CANDIDATES, 2 * count)):
        points = points[rng.choice(len(points), most, replace=False)]
    # Ties decide among knots on a grid, so these must not round as one build of scipy would.
    apart = np.sqrt(sum((x[:, None] - x) ** 2 for x in points.T))
    chosen = [int(rng.integers(len(points)))]
    nearest = apart[chosen[0]].copy()
    while len(chosen) < count:  # each the furthest from those before
        chosen.append(int(nearest.argmax()))
        np.minimum(nearest, apart[chosen[-1]], out=nearest)

    radius = max(nearest.max(), 1e-6 * apart.max())
    pull = np.maximum(apart / radius, 1e-3) ** p
    for _ in range(most_rounds):
        before = list(chosen)
        for slot in range(count):
            rest = pull[chosen[:slot] + chosen[slot + 1 :]].sum(axis=0)
            options = np.argsort(apart[chosen[slot]], kind="stable")[:_NEIGHBOURS]
            options = np.r_[chosen[slot], options[~np.isin(options, chosen)]]
            chosen[slot] = int(options[((rest + pull[options]) ** (q / p)).sum(axis=1).argmin()])
        if chosen == before:
            break
    return points[sorted(chosen)]
