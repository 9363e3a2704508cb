"""The likelihood of one transition.

The log hazard of row i is a_i + g_i(t): `a` holds the terms that are constant in time, and `g` the
baselines with their multipliers. Rows with equal multipliers share one g, known at the nodes.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse, distinct_rows
from bayesx.base.resources import require_memory
from bayesx.model.bases.bspline import BSplineBasis
from bayesx.model.model import Model
from bayesx.model.predictor import Predictor
from bayesx.model.survival.quadrature import Quadrature
from bayesx.model.terms.term import Term

_TOO_STEEP = 3.0
"""A change of the log hazard within a panel at which the quadrature begins to fail."""


class Clock:
    """The baselines of a predictor, at the nodes, for the multipliers of some rows."""

    def __init__(
        self, terms: Sequence[Term], multipliers: Sequence[Floats], span: tuple[float, float]
    ) -> None:
        """`multipliers` has one array for each term: ones for the plain baseline."""
        example, self.pattern = distinct_rows(list(multipliers))
        splines = [t.basis for t in terms if isinstance(t.basis, BSplineBasis)]
        self.quadrature = quadrature = Quadrature(splines, span, len(example))
        remedy = "Round the covariates whose effects vary in time."
        require_memory(40.0 * quadrature.size, f"the hazards of {len(example):,} patterns", remedy)
        self.index: Ints = np.tile(np.arange(len(quadrature.nodes), dtype=np.int32), len(example))
        self.multipliers = [np.repeat(z[example], len(quadrature.nodes)) for z in multipliers]
        self.bases = [term.basis(quadrature.nodes) for term in terms]

    def confine_to(self, start: Floats, end: Floats) -> None:
        """Sets g to 0 wherever none of the rows is at risk, so that it is nowhere extrapolated."""
        self.quadrature.confine_to(start, end, self.pattern)
        for z in self.multipliers:
            z[self.quadrature.idle] = 0

    def matrix(self) -> Sparse:
        """Returns the matrix that takes the baselines' coefficients to g."""
        pairs = zip(self.bases, self.multipliers, strict=True)
        return sparse.hstack([basis[self.index] * z[:, None] for basis, z in pairs], "csr")


class Hazard:
    """The likelihood of one transition, on the rows that are at risk of it."""

    def __init__(self, model: Model, equation: int) -> None:
        assert model.follow_up is not None
        times, rows = model.follow_up, np.flatnonzero(model.fitted_rows(equation))
        self.rows, self.weights = rows, model.weights[rows]
        terms = [term for term in model.predictors[equation].terms if term.timed]
        ones = np.ones(len(rows))
        varying = (term.multipliers[0].values for term in terms)
        multipliers = [ones if z is None else z[rows] for z in varying]
        self.clock = Clock(terms, multipliers, (times.start, times.exit.max()))
        self.quadrature, pattern = self.clock.quadrature, self.clock.pattern
        entry, lower, end = times.entry[rows], times.lower[rows], times.exit[rows]
        self.clock.confine_to(entry, end)
        self.bracketed = np.flatnonzero(lower < end)
        self.events = self.weights * (model.response[rows] == equation + 1) * (lower == end)
        self.at_exit = self.quadrature.at(end, pattern)
        self.node_events = self.at_exit.T @ self.events
        self.survived = self.quadrature.between(entry, lower, pattern)
        own = self.bracketed
        self.bracket = self.quadrature.between(lower[own], end[own], pattern[own])
        from bayesx.linalg.products import Operator  # which imports numba

        self._forward = Operator(self.survived)
        self._survived_t, self._bracket_t = Operator(self.survived.T), Operator(self.bracket.T)

    def integrals(self, g: Floats) -> tuple[Floats, Floats]:
        """Returns the integrals of exp(g) over each row's time survived and over each bracket."""
        extended = self.quadrature.extended(np.exp(g))
        survived = self._forward(extended) if g.ndim == 1 else self.survived @ extended
        return survived, self.bracket @ extended if len(self.bracketed) else g[:0]

    def exposures(self, survived: Floats, bracket: Floats | None = None) -> Floats:
        """Applies the transpose of the linear map that `integrals` applies to exp(g)."""
        total = self._survived_t(survived)
        if bracket is not None:
            total += self._bracket_t(bracket)
        return self.quadrature.folded(total)

    def steepness(self, g: Floats) -> float:
        """Returns the largest change of the log hazard within a panel in which an event happens."""
        order = self.quadrature.order
        with_events = self.node_events.reshape(-1, order).any(axis=1)
        return float(np.ptp(g.reshape(-1, order)[with_events], axis=1).max(initial=0))

    def baselines(self, predictor: Predictor, coefficients: Floats) -> Floats:
        """Returns g, for the coefficients of all the predictor's terms."""
        places = zip(predictor.terms, predictor.slices, strict=True)
        timed = [coefficients[place] for term, place in places if term.timed]
        return self.clock.matrix() @ np.concatenate(timed)

    def log_likelihood(self, a: Floats, g: Floats) -> Floats:
        """Returns each row's log-likelihood. a and g may have a column for each draw."""
        survived, bracket = self.integrals(g)
        risk, own = np.exp(a), self.bracketed
        terms = self.events * (a + self.at_exit @ g).T - self.weights * (risk * survived).T
        terms[..., own] += self.weights[own] * bracket_terms(risk[own] * bracket)[0].T
        return np.where(survived < 0, np.nan, terms.T)


def divergence(hazard: Hazard, g: Floats) -> str:
    """Says what is wrong with a baseline that has run away. For a sound one it says nothing."""
    if hazard.steepness(g) < _TOO_STEEP:
        return ""
    return (
        "the baseline jumps by orders of magnitude between two knots, and is no estimate of the "
        "hazard. If times are tied, give events intervals with leftint=; else try knots=quantiles"
    )


def bracket_terms(cumulative: Floats) -> tuple[Floats, Floats]:
    """Returns log(1 - exp(-D)), the log chance of an event in a bracket, and its derivative."""
    return np.log(-np.expm1(-cumulative)), 1 / np.expm1(np.minimum(cumulative, 700))
