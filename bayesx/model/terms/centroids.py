"""Functions of two coordinates as functions of a map's regions, by way of their centroids."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.frozen import frozen
from bayesx.base.notes import Caution
from bayesx.base.stored import stored
from bayesx.geo.regions import centroid
from bayesx.model.bases.basis import Basis
from bayesx.model.bases.indicators import lookup
from bayesx.model.terms.field import map_of
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest


@stored("surface at centroids")
@frozen(eq=False)
class CentroidBasis(Basis):
    """The basis of a surface, at the regions' centroids. It is 0 for regions that the map lacks."""

    codes: Floats
    centroids: Floats
    surface: Basis

    def __call__(self, x: Floats) -> Sparse:
        positions = lookup(self.codes, x)
        return (self.surface(self.centroids[positions]) * (positions >= 0)[:, None]).tocsr()

    @property
    def has_remainder(self) -> bool:
        return self.surface.has_remainder

    def remainder(self, x: Floats) -> Floats:
        return self.surface.remainder(self.centroids[lookup(self.codes, x)])

    @property
    def chosen_knots(self) -> Floats | None:
        return self.surface.chosen_knots

    def keys(self, covariates: Sequence[str], points: Floats) -> list[tuple[str, Floats]]:
        x, y = self.centroids[lookup(self.codes, points)].T
        return [(covariates[0], points), ("x", x), ("y", y)]


def on_centroids(build: Callable[[TermRequest], Term], request: TermRequest) -> Term:
    regions = map_of(request)
    centroids = np.array([centroid(rings) for rings in regions.require_outlines()])
    if regions.aspect > 1.1:
        stretch = f"which overstates those from east to west by {regions.aspect - 1:.0%}"
        advice = "For distances on the ground, project the map."
        request.notes.append(
            Caution(f"distances in {request.covariate} are in degrees, {stretch}. {advice}")
        )
    surface = build(replace(request, values=centroids[lookup(regions.codes, request.values)]))
    basis = CentroidBasis(regions.codes, centroids, surface.basis)
    return replace(surface, basis=basis, values=request.values, grid=None, regions=regions)
