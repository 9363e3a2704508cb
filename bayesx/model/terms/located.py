"""Functions of two coordinates as functions of a map's regions, by way of their centroids."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.notes import Caution
from bayesx.geo.regions import centroid
from bayesx.model.terms.field import map_of
from bayesx.model.terms.indicators import lookup
from bayesx.model.terms.term import Request, Shape


@dataclass(frozen=True)
class CentroidBasis:
    covariate: str
    codes: Floats
    centroids: Floats
    surface: Shape

    def __call__(self, x: Floats) -> Sparse:
        """Zero for regions that the map lacks."""
        positions = lookup(self.codes, x)
        return (self.surface.basis(self.centroids[positions]) * (positions >= 0)[:, None]).tocsr()

    def remainder(self, x: Floats) -> Floats:
        assert self.surface.remainder is not None
        return self.surface.remainder(self.centroids[lookup(self.codes, x)])

    def keys(self, points: Floats) -> list[tuple[str, Floats]]:
        x, y = self.centroids[lookup(self.codes, points)].T
        return [(self.covariate, points), ("x", x), ("y", y)]


def on_centroids(build: Callable[[Request], Shape], request: Request) -> Shape:
    regions = map_of(request)
    centroids = np.array([centroid(rings) for rings in regions.require_outlines()])
    if regions.aspect > 1.1:
        stretch = f"which overstates those from east to west by {regions.aspect - 1:.0%}"
        advice = "For distances on the ground, project the map."
        request.notes.append(
            Caution(f"distances in {request.covariate} are in degrees, {stretch}. {advice}")
        )
    shape = build(replace(request, values=centroids[lookup(regions.codes, request.values)]))
    basis = CentroidBasis(request.covariate, regions.codes, centroids, shape)
    return replace(
        shape,
        basis=basis,
        points=None,
        regions=regions,
        keys=basis.keys,
        continuous=False,
        remainder=basis.remainder if shape.remainder else None,
    )
