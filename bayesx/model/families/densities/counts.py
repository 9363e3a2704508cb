"""Row functions of counts, also with extra zeros or with a hurdle at 0. `y` is the count."""

from bayesx.base.compiled import inlined
from bayesx.base.vectors import exp
from bayesx.model.families.densities import Numbers, RowTerms
from bayesx.model.families.densities.arithmetic import (
    log_complement,
    log_rising,
    softplus,
)


@inlined
def _poisson(count: float, x: Numbers) -> RowTerms:
    mean = exp(x[0])
    term = count * x[0] - mean
    return term, (term, 0.0), (count - mean, 0.0)


@inlined
def _negative_binomial(count: float, x: Numbers) -> RowTerms:
    delta, log_odds = exp(x[1]), x[0] - x[1]
    (log_total, share), (ways, by_delta) = softplus(log_odds), log_rising(delta, count)
    term, score = count * log_odds - (count + delta) * log_total, count - (count + delta) * share
    return term + ways, (term, term + ways), (score, delta * (by_delta - log_total) - score)


@inlined
def negative_binomial(y: Numbers, x: Numbers) -> RowTerms:
    return _negative_binomial(y[0], x)


@inlined
def _inflated(counted: RowTerms, is_zero: bool, log_odds: float) -> RowTerms:
    """Adds extra zeros with these odds. Their parameter is the third."""
    whole, terms, scores = counted
    (either, drawn), (log_total, pi) = softplus(terms[0] - log_odds), softplus(log_odds)
    term, drawn = (log_odds + either, drawn) if is_zero else (terms[0], 1.0)
    whole = (term if is_zero else whole) - log_total
    of_pi = (term if is_zero else 0.0) - log_total
    return whole, (term, whole, of_pi), (drawn * scores[0], drawn * scores[1], 1 - drawn - pi)


@inlined
def inflated_poisson(y: Numbers, x: Numbers) -> RowTerms:
    whole, terms, scores = _inflated(_poisson(y[0], x), y[0] == 0, x[1])
    return whole, (terms[0], terms[2]), (scores[0], scores[2])


@inlined
def inflated_negative_binomial(y: Numbers, x: Numbers) -> RowTerms:
    return _inflated(_negative_binomial(y[0], x), y[0] == 0, x[2])


@inlined
def _beyond_hurdle(counted: RowTerms, at_zero: Numbers, is_zero: bool, log_odds: float) -> RowTerms:
    """`at_zero` is the log probability of a count of 0, and its two scores."""
    _, terms, scores = counted
    (positive, slope), (log_total, pi) = log_complement(-at_zero[0]), softplus(log_odds)
    first, second = terms[0] - positive, terms[1] - positive
    by_first, by_second = scores[0] + slope * at_zero[1], scores[1] + slope * at_zero[2]
    if is_zero:
        of_pi = log_odds - log_total
        return of_pi, (0.0, 0.0, of_pi), (0.0, 0.0, 1 - pi)
    return (
        counted[0] - positive - log_total,
        (first, second, -log_total),
        (by_first, by_second, -pi),
    )


@inlined
def poisson_hurdle(y: Numbers, x: Numbers) -> RowTerms:
    mean = exp(x[0])
    whole, terms, scores = _beyond_hurdle(_poisson(y[0], x), (-mean, -mean, 0.0), y[0] == 0, x[1])
    return whole, (terms[0], terms[2]), (scores[0], scores[2])


@inlined
def negative_binomial_hurdle(y: Numbers, x: Numbers) -> RowTerms:
    delta, (log_total, share) = exp(x[1]), softplus(x[0] - x[1])
    at_zero = -delta * log_total, -delta * share, delta * (share - log_total)
    return _beyond_hurdle(_negative_binomial(y[0], x), at_zero, y[0] == 0, x[2])
