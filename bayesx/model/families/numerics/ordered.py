"""The likelihood of a cumulative model as a function of its predictor and its thresholds."""

from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import kernel, record
from bayesx.base.vectors import exp, log1p, total_of
from bayesx.model.normal_tails import below, interval, weighted_logs
from bayesx.model.special import FAR


@record
class Ordered(NamedTuple):
    """The rows are sorted by category. The constants are the logs of the gaps between the cuts."""

    is_probit: bool
    starts: Ints
    """The first row of each category, and then the number of rows."""
    weights: Floats
    prior_share: float
    """So much of the constants' log prior is added."""

    def evaluate_with_constants(
        self, eta: Floats, vector: Floats, gradient: Floats
    ) -> tuple[float, Floats]:
        scores, first = np.empty(len(eta)), len(vector) - (len(self.starts) - 3)
        given = self.is_probit, self.starts, self.weights, self.prior_share
        return _evaluate(*given, eta, vector[first:], scores, gradient[first:]), scores


@kernel
def _evaluate(
    is_probit: bool,
    starts: Ints,
    weights: Floats,
    prior_share: float,
    eta: Floats,
    log_gaps: Floats,
    scores: Floats,
    gradient: Floats,
) -> float:
    """A gap moves the upper end of its own category, and both ends of all higher ones."""
    terms, at_upper, last = np.empty(len(eta)), np.empty(len(eta)), len(starts) - 2
    lower, upper = -FAR, 0.0
    for category in range(last + 1):
        own = slice(starts[category], starts[category + 1])
        rows = weights[own], eta[own], terms[own], scores[own]
        if is_probit and category in (0, last):
            _probit_tail(upper if category == 0 else lower, -1.0 if category else 1.0, *rows)
        elif is_probit:
            _probit_between(lower, upper, *rows, at_upper[own])
        else:
            _logit_between(lower, upper, *rows, at_upper[own])
        lower, upper = upper, upper + np.exp(log_gaps[category]) if category < last - 1 else FAR
    for j in range(len(log_gaps)):
        slope = total_of(at_upper[starts[j + 1] : starts[j + 2]]) - total_of(
            scores[starts[j + 2] :]
        )
        gradient[j] = slope * np.exp(log_gaps[j]) + prior_share
    return total_of(terms) + prior_share * total_of(log_gaps)


@kernel
def _probit_tail(
    cut: float, sign: float, weights: Floats, eta: Floats, terms: Floats, scores: Floats
) -> None:
    factors = np.empty(len(eta))
    for i in range(len(eta)):
        factors[i], terms[i], ratio = below(sign * (cut - eta[i]))
        scores[i] = -sign * weights[i] * ratio
    weighted_logs(weights, factors, terms)


@kernel
def _probit_between(
    lower: float,
    upper: float,
    weights: Floats,
    eta: Floats,
    terms: Floats,
    scores: Floats,
    by_upper: Floats,
) -> None:
    factors = np.empty(len(eta))
    for i in range(len(eta)):
        factors[i], terms[i], at_lower, at_upper = interval(lower - eta[i], upper - eta[i])
        scores[i], by_upper[i] = weights[i] * (at_lower - at_upper), weights[i] * at_upper
    weighted_logs(weights, factors, terms)


@kernel
def _logit_between(
    lower: float,
    upper: float,
    weights: Floats,
    eta: Floats,
    terms: Floats,
    scores: Floats,
    by_upper: Floats,
) -> None:
    """Uses P = F(upper) F(-lower) (1 - exp(lower - upper))."""
    gap = -np.expm1(lower - upper)
    log_gap, by_gap = np.log(gap), (1 - gap) / gap
    for i in range(len(eta)):
        terms[i], scores[i] = exp(-abs(upper - eta[i])), exp(-abs(lower - eta[i]))
    for i in range(len(eta)):
        high, low = upper - eta[i], lower - eta[i]
        high_odds, low_odds = terms[i], scores[i]
        tails = min(high, 0.0) - max(low, 0.0) - log1p(high_odds) - log1p(low_odds)
        beyond = (high_odds if high > 0 else 1.0) / (1 + high_odds)
        before = (1.0 if low > 0 else low_odds) / (1 + low_odds)
        terms[i] = weights[i] * (tails + log_gap)
        scores[i], by_upper[i] = weights[i] * (before - beyond), weights[i] * (beyond + by_gap)
