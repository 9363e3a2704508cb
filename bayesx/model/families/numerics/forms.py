"""The few shapes that the common log-likelihoods take, each as one compiled pass over the cells."""

import math
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import kernel, record
from bayesx.base.vectors import combined, exp, log1p, total_of
from bayesx.model.normal_tails import interval, weighted_logs

_LOG_LINEAR, _LOGISTIC, _INTERVAL, _PANELS = range(4)
_STEEPEST = 4.0
"""By how much a log hazard may change within a panel, so that no integral comes out negative."""


@record
class Form(NamedTuple):
    """The functions below say what the fields stand for."""

    kind: int
    a: Floats
    b: Floats
    c: Floats
    number: float
    constant: float

    def evaluate(self, eta: Floats) -> tuple[float, Floats]:
        """Returns the log-likelihood, and each cell's score."""
        terms, scores = np.empty(len(eta)), np.empty(len(eta))
        total = _evaluate(self.kind, self.a, self.b, self.c, self.number, eta, terms, scores)
        return self.constant + total, scores

    def by_cell(self, eta: Floats) -> tuple[Floats, Floats]:
        terms, scores = np.empty(len(eta)), np.empty(len(eta))
        _evaluate(self.kind, self.a, self.b, self.c, self.number, eta, terms, scores)
        return terms, scores

    def stretch(self, rows: slice) -> "Form":
        """Returns the form of a stretch of cells. The first stretch keeps the constant."""
        constant = 0.0 if rows.start else self.constant
        return Form(self.kind, self.a[rows], self.b[rows], self.c[rows], self.number, constant)


def log_linear(a: Floats, b: Floats, sign: float = 1.0, constant: float = 0.0) -> Form:
    """Returns the form a x - b exp(x), for x = sign eta."""
    return Form(_LOG_LINEAR, a, b, b, sign, constant)


def logistic(a: Floats, b: Floats, shift: float = 0.0, constant: float = 0.0) -> Form:
    """Returns the form a x - b log(1 + exp(x)), for x = eta + shift."""
    return Form(_LOGISTIC, a, b, b, shift, constant)


def normal_between(weights: Floats, lower: Floats, upper: Floats) -> Form:
    """Returns the form weight log P(lower < eta + a standard normal error < upper)."""
    return Form(_INTERVAL, weights, lower, upper, 0.0, 0.0)


def on_panels(a: Floats, b: Floats, log_exposures: Floats, nodes: int) -> Form:
    """Returns `log_linear`, but refuses an eta - log_exposures that is too steep within a panel."""
    return Form(_PANELS, a, b, log_exposures, float(nodes), 0.0)


@kernel
def _evaluate(
    kind: int,
    a: Floats,
    b: Floats,
    c: Floats,
    number: float,
    eta: Floats,
    terms: Floats,
    scores: Floats,
) -> float:
    """Logarithms have loops of their own. The processor overlaps the turns of a short loop."""
    if kind == _LOGISTIC:
        for i in range(len(eta)):
            scores[i] = exp(-abs(eta[i] + number))
        for i in range(len(eta)):
            x, odds = eta[i] + number, scores[i]
            terms[i] = a[i] * x - b[i] * (max(x, 0.0) + log1p(odds))
            scores[i] = a[i] - b[i] * (1.0 if x > 0 else odds) / (1 + odds)
    elif kind == _INTERVAL:
        factors = np.empty(len(eta))
        for i in range(len(eta)):
            factors[i], terms[i], at_lower, at_upper = interval(b[i] - eta[i], c[i] - eta[i])
            scores[i] = a[i] * (at_lower - at_upper)
        weighted_logs(a, factors, terms)
    else:
        sign = number if kind == _LOG_LINEAR else 1.0
        for i in range(len(eta)):
            mean = b[i] * exp(sign * eta[i])
            terms[i] = a[i] * sign * eta[i] - mean
            scores[i] = sign * (a[i] - mean)
    if kind == _PANELS and is_too_steep(combined(1.0, eta, -1.0, c), int(number)):
        return -math.inf
    return total_of(terms)


@kernel
def is_too_steep(log_hazard: Floats, nodes: int) -> bool:
    """Whether the quadrature would fail in any panel of so many nodes."""
    for first in range(0, len(log_hazard), nodes):
        for i in range(first + 1, first + nodes):
            if not abs(log_hazard[i] - log_hazard[first]) < _STEEPEST:
                return True
    return False
