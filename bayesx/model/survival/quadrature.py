"""Integrals of a hazard between any two times, from its values at a fixed set of nodes.

The time axis is cut into panels, inside which the log hazard is one polynomial. The hazard is
interpolated at each panel's Gauss nodes, and the interpolant is integrated exactly. So integrals
add up over adjacent spans, and a row costs the same however many distinct times there are.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.postponed import Postponed
from bayesx.model.bases.bspline import BSplineBasis

_panels = Postponed("bayesx.model.survival.panels")


class Quadrature:
    """Integrates several hazards at once, one for each pattern of time-varying covariates."""

    def __init__(
        self, splines: Sequence[BSplineBasis], span: tuple[float, float], patterns: int
    ) -> None:
        knots = np.concatenate([span, *(spline.knots for spline in splines)])
        knots = np.unique(knots[(knots >= span[0]) & (knots <= span[1])])
        degree = max(spline.degree for spline in splines)
        self._breaks = np.union1d(knots, (knots[1:] + knots[:-1]) / 2) if degree else knots
        self.order = max(5, degree + 1) if degree else 1
        unit, weights = legendre.leggauss(self.order)
        self._halves = np.diff(self._breaks) / 2
        self.nodes = (self._breaks[:-1, None] + np.outer(self._halves, unit + 1)).ravel()
        self.panel_weights = np.outer(self._halves, weights)
        self._lagrange = np.linalg.inv(legendre.legvander(unit, self.order - 1))
        self._shares = np.tile(weights / 2, (self.order, 1))
        self.size = patterns * len(self.nodes)
        self.idle: Ints = np.empty(0, int)
        """The nodes that no integral needs."""

    def confine_to(self, start: Floats, end: Floats, pattern: Ints) -> None:
        """Leaves out the panels that none of these spans of time reaches into.

        An integral is a difference of running sums. A hazard that is extrapolated to where nobody
        is at risk can be so large that it would swamp them.
        """
        count = len(self._halves)
        first = np.searchsorted(self._breaks, start, "right") - 1 + pattern * count
        beyond = np.searchsorted(self._breaks, end) + pattern * count
        panels = self.size // self.order
        changes = np.bincount(first, minlength=panels + 1) - np.bincount(
            beyond, minlength=panels + 1
        )
        self.idle = np.flatnonzero(np.repeat(changes.cumsum()[:-1] == 0, self.order))

    def _rows(self, times: Floats, pattern: Ints, integrated: bool) -> tuple[Sparse, Ints]:
        panel = np.clip(np.searchsorted(self._breaks, times) - 1, 0, len(self._halves) - 1)
        place = (times - self._breaks[panel]) / self._halves[panel] - 1
        values = legendre.legvander(place, self.order - 1) @ self._lagrange
        if integrated:
            values = legendre.legvander(place, self.order) @ legendre.legint(
                self._lagrange, lbnd=-1
            )
            values *= (self._halves[panel] * (times > self._breaks[0]))[:, None]
        panel += pattern * len(self._halves)
        columns = panel[:, None] * self.order + np.arange(self.order)
        stored = values.ravel(), columns.ravel(), np.arange(len(times) + 1) * self.order
        return sparse.csr_array(stored, (len(times), self.size)), panel

    def at(self, times: Floats, pattern: Ints) -> Sparse:
        """Returns the matrix that interpolates a log hazard, exactly, from nodes to times."""
        return self._rows(times, pattern, False)[0]

    def between(self, start: Floats, end: Floats, pattern: Ints) -> Sparse:
        """Returns the matrix that takes a hazard's `extended` values to its integrals."""

        def upto(times: Floats) -> Sparse:
            partial, panel = self._rows(times, pattern, True)
            stored = np.ones(len(panel)), panel, np.arange(len(panel) + 1)
            whole = sparse.csr_array(stored, (len(panel), self.size // self.order))
            return sparse.hstack([partial, whole], "csr")

        matrix = upto(end) - upto(start)
        matrix.eliminate_zeros()
        return matrix

    def extended(self, hazard: Floats) -> Floats:
        """Returns the values at the nodes, then the integral up to each panel.

        It keeps further axes.
        """
        columns = np.ascontiguousarray(hazard.reshape(self.size, -1))
        if len(self.idle):
            columns = columns.copy()
            columns[self.idle] = 0
        result = np.empty((self.size + self.size // self.order, columns.shape[1]))
        _panels.extend(columns, self.panel_weights, result)
        return result.reshape(-1, *hazard.shape[1:])

    def folded(self, extended: Floats) -> Floats:
        """Applies the transpose of `extended`."""
        _panels.fold(extended, self.panel_weights, result := np.empty(self.size))
        if len(self.idle):
            result[self.idle] = 0
        return result

    def evened(self, exposures: Floats) -> Floats:
        """Shares each panel's total by the Gauss weights. Single nodes' may be negative."""
        return exposures.reshape(-1, self.order).dot(self._shares).ravel()
