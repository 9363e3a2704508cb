"""A Matérn field of variance 1 at some points, as a nearest-neighbour Gaussian process.

The points are put in an order, and each depends on its nearest earlier ones alone (Vecchia 1988;
Datta et al. 2016). That gives a sparse precision, which is exact if all earlier points are taken.
At the distance d the correlation is 2^(1 - nu) r^nu K_nu(r) / Gamma(nu),
for r = sqrt(2 nu) d / range.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.linalg.storage import Entries
from bayesx.model.priors.structures.structure import Structure

_NUGGET = 1e-8
"""This share of independent noise keeps the precision finite where points nearly coincide."""
_REMEMBERED = 4
"""A gradient asks for three ranges, and for each of them twice."""


def matern_correlation(ranges: Floats, nu: float) -> Floats:
    """Returns the correlation at distances that are given as multiples of the range."""
    r = math.sqrt(2 * nu) * ranges
    if nu in (0.5, 1.5, 2.5):
        return np.exp(-r) * (1 + (nu > 1) * r + (nu > 2) * r**2 / 3)
    from scipy import special

    r = np.maximum(r, 1e-30)
    bessel = special.k1(r) if nu == 1 else special.kv(nu, r)
    return 2 ** (1 - nu) / math.gamma(nu) * r**nu * bessel


class _Pairs(NamedTuple):
    """The distinct pairs of points that some point has among its neighbours and itself."""

    first: Ints
    second: Ints
    distances: Floats
    positions: Ints
    """For each point, the pair at each entry in the lower triangle of that set, row by row."""


@stored("Matern field")
@frozen(eq=False)
class MaternField(Structure):
    points: Floats
    """Their coordinates, one point to a row."""
    nu: float
    neighbours: Ints
    """For each point its nearest earlier ones, and last itself. One with fewer begins with -1."""

    @property
    def size(self) -> int:
        return len(self.points)

    @cached_property
    def _pairs(self) -> _Pairs:
        one, other = (self.neighbours[:, k] for k in np.tril_indices(self.neighbours.shape[1]))
        known = other >= 0
        keys = (
            np.maximum(one, other)[known].astype(np.int64) * self.size
            + np.minimum(one, other)[known]
        )
        positions = np.full(one.shape, -1, np.int32)
        distinct, positions[known] = np.unique(keys, return_inverse=True)
        first, second = (each.astype(np.int32) for each in np.divmod(distinct, self.size))
        distances = np.linalg.norm(self.points[first] - self.points[second], axis=1)
        return _Pairs(first, second, distances, positions)

    @property
    def entries(self) -> Entries:
        """Each pair has a matrix of its own, whose weight is that entry of the precision."""
        first, second = self._pairs[:2]
        every, apart = np.arange(len(first), dtype=np.int32), first != second
        rows, columns = np.r_[first, second[apart]], np.r_[second, first[apart]]
        return Entries(np.r_[every, every[apart]], rows, columns, np.ones(len(rows)), len(every))

    @cached_property
    def _recent(self) -> dict[float, tuple[Floats, float]]:
        return {}

    def _at(self, reach: float) -> tuple[Floats, float]:
        if reach not in self._recent:
            from bayesx.model.priors.structures.vecchia import add_conditionals  # imports numba

            if len(self._recent) == _REMEMBERED:
                del self._recent[next(iter(self._recent))]
            pairs = self._pairs
            correlations = matern_correlation(pairs.distances / reach, self.nu)
            weights, width = np.zeros(len(correlations)), self.neighbours.shape[1]
            log_determinant = add_conditionals(
                correlations, pairs.positions, width, _NUGGET, weights
            )
            self._recent[reach] = weights, log_determinant
        return self._recent[reach]

    def weights(self, values: Floats) -> Floats:
        return self._at(float(values[0]))[0]

    def log_determinant(self, values: Floats) -> float:
        return self._at(float(values[0]))[1]

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.points)

    def nearest(self, new: Floats) -> Ints:
        """Returns the points from which new ones are kriged: twice as many as the field's own."""
        count = min(2 * self.neighbours.shape[1] - 2, self.size)
        return self._tree.query(new, count)[1].reshape(len(new), count)

    def kriging(self, new: Floats, nearest: Ints, reach: float) -> Floats:
        """Returns each new point's weights on its nearest points, and last its variance."""
        near = self.points[nearest]
        lower = np.tril_indices(nearest.shape[1], -1)
        apart = np.linalg.norm(near[:, lower[0]] - near[:, lower[1]], axis=-1)
        among = np.tile((1 + _NUGGET) * np.eye(nearest.shape[1]), (len(new), 1, 1))
        among[:, lower[0], lower[1]] = among[:, lower[1], lower[0]] = matern_correlation(
            apart / reach, self.nu
        )
        towards = matern_correlation(np.linalg.norm(near - new[:, None], axis=-1) / reach, self.nu)
        weights = np.linalg.solve(among, towards[:, :, None])[:, :, 0]
        return np.column_stack([weights, np.maximum(1 - (weights * towards).sum(axis=1), 0)])
