"""The smoothing spline's prior in state-space form (Biller and Fahrmeir 1996).

The m-th derivative of f is white noise with variance tau^2. The coefficients are the states
(f, f', ..., f^(m-1)) at the distinct x. Over a gap d they follow a(i) = F a(i-1) + N(0, tau^2 Q),
with F[k, l] = d^(l-k) / (l-k)! and Q[k, l] = d^(2m-k-l-1) / ((2m-k-l-1) (m-k-1)! (m-l-1)!).

x is measured in twentieths of its range, so that priors act as they do on a P-spline.
"""

import math

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.options import Option
from bayesx.base.postponed import linalg
from bayesx.base.stored import stored
from bayesx.model.bases.basis import Basis
from bayesx.model.priors.walks import squared
from bayesx.model.terms.grid import CURVE_STATEMENTS, DERIVATIVE, GRID, report_points
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest, TermType

UNITS_IN_RANGE = 20
_MOST_STEPS = {1: 100_000, 2: 400, 3: 50}
"""States closer than the range over this would make the penalty singular to rounding."""


def _taylor(gap: Floats, order: int, powers: int) -> Floats:
    """[..., k, l] is the k-th derivative of gap^l / l!."""
    lag = np.arange(powers) - np.arange(order)[:, None]
    factorials = np.array([math.factorial(k) for k in range(powers)])[np.maximum(lag, 0)]
    return (lag >= 0) * gap[..., None, None] ** np.maximum(lag, 0) / factorials


@stored("Hermite polynomials")
@frozen(eq=False)
class HermiteBasis(Basis):
    """Between two states it gives the prior's conditional mean, their Hermite polynomial."""

    continuous = True
    knots: Floats
    unit: float
    order: int

    @property
    def is_differentiable(self) -> bool:
        return True

    @property
    def coefficients_per_knot(self) -> int:
        return self.order

    def __call__(self, x: Floats) -> Sparse:
        return self._evaluate(x, 0)

    def derivative(self, x: Floats) -> Sparse:
        return self._evaluate(x, 1)

    def _evaluate(self, x: Floats, derivative: int) -> Sparse:
        m, knots = self.order, self.knots
        piece = np.clip(np.searchsorted(knots, x, "right") - 1, 0, len(knots) - 2)
        gap = knots[piece + 1] - knots[piece]
        ends = _taylor(np.array([0.0, 1.0]), m, 2 * m).reshape(2 * m, 2 * m)
        inside = np.clip(x, knots[0], knots[-1])
        powers = _taylor((inside - knots[piece]) / gap, 2, 2 * m)[:, derivative]
        weights, width = powers @ np.linalg.inv(ends), gap[:, None]
        weights *= (width / self.unit) ** np.tile(np.arange(m), 2) / width**derivative
        if (outside := x != inside).any():  # the last state's Taylor polynomial
            onward = _taylor((x - inside)[outside] / self.unit, 2, m)[:, derivative]
            above = (x > inside)[outside, None]
            weights[outside] = np.hstack([onward * ~above, onward * above]) / self.unit**derivative
        columns = m * piece[:, None] + np.arange(2 * m)
        stored = weights.ravel(), columns.ravel(), np.arange(len(x) + 1) * 2 * m
        return sparse.csr_array(stored, (len(x), m * len(knots)))


def _thinned(values: Floats, least: float) -> Floats:
    kept = [0]
    while (following := np.searchsorted(values, values[kept[-1]] + least)) < len(values):
        kept.append(int(following))
    return values[[*kept[:-1], len(values) - 1]]


def _increments(gaps: Floats, m: int) -> Sparse:
    k = np.arange(m)
    factorials = np.array([math.factorial(m - 1 - i) for i in k])
    unit_covariance = 1 / ((2 * m - 1 - k - k[:, None]) * np.outer(factorials, factorials))
    whiten = linalg.solve_triangular(np.linalg.cholesky(unit_covariance), np.eye(m), lower=True)
    scaled = whiten * gaps[:, None, None] ** (k + 0.5 - m)
    blocks = np.concatenate([-scaled @ _taylor(gaps, m, m), scaled], axis=2)
    columns = np.broadcast_to(
        m * np.arange(len(gaps))[:, None, None] + np.arange(2 * m), blocks.shape
    )
    stored = blocks.ravel(), columns.ravel(), np.arange(m * len(gaps) + 1) * 2 * m
    return sparse.csr_array(stored, (m * len(gaps), m * (len(gaps) + 1)))


def _build(request: TermRequest) -> Term:
    m, observed = request.options["order"], request.observed_values
    if len(observed) <= m:
        raise BayesXError(
            f"this spline needs {m + 1} distinct values; {request.covariate} has {len(observed)}",
            f"Use a linear effect of {request.covariate}, or leave it out.",
        )
    spread, points = float(np.ptp(observed)), report_points(request.options, request.values)
    beyond = points[(points < request.values[0]) | (points > request.values[-1])]
    wanted = np.union1d(request.values, beyond)
    knots = _thinned(wanted, spread / _MOST_STEPS[m] * (1 - 1e-9))
    if len(knots) < len(wanted):
        request.notes.append(
            f"the spline of {request.covariate} has states at {len(knots)} of {len(wanted)} "
            "values, and is interpolated at the others, which lie very close to them"
        )
    basis = HermiteBasis(knots, spread / UNITS_IN_RANGE, m)
    null_space = _taylor((knots - observed.mean()) / basis.unit, m, m).reshape(-1, m)
    constant = null_space[:, 0]
    prior = request.penalty(squared(_increments(np.diff(knots) / basis.unit, m)), null_space)
    centrings = request.centring(basis(observed).sum(axis=0), constant)
    return request.term(basis, prior, centrings=centrings, constant=constant, grid=points)


SMOOTHSPLINE = TermType(
    "smoothspline",
    "The function is a smoothing spline, with a knot at every value.",
    _build,
    (
        Option(
            "order",
            "integer",
            "Says which derivative is penalised. 2 gives the cubic smoothing spline.",
            2,
            low=1,
            high=3,
        ),
        *GRID,
        DERIVATIVE,
        *CURVE_STATEMENTS,
    ),
)
