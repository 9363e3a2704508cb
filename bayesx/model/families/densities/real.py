"""Row functions of responses on the real line, of pairs of them, and of ordered categories."""

import math

from bayesx.base.compiled import inlined
from bayesx.base.vectors import exp, log, log_of_1_plus
from bayesx.model.families.densities import Numbers, RowTerms
from bayesx.model.families.densities.arithmetic import (
    log_complement,
    log_rising,
    softplus,
)
from bayesx.model.normal_tails import below, interval


@inlined
def normal(y: Numbers, x: Numbers) -> RowTerms:
    """`y` is the response and its precision."""
    residual = y[0] - x[0]
    score = y[1] * exp(-2 * x[1]) * residual
    term = -score * residual / 2
    return term - x[1], (term, term - x[1]), (score, score * residual - 1)


@inlined
def truncated_normal(y: Numbers, x: Numbers) -> RowTerms:
    inverse = exp(-x[1])
    z, (factor, exponent, hazard) = (y[0] - x[0]) * inverse, below(x[0] * inverse)
    term, by_sigma = -z * z / 2 - exponent - log(factor), z * z - 1 + hazard * x[0] * inverse
    return term - x[1], (term, term - x[1]), ((z - hazard) * inverse, by_sigma)


@inlined
def student(y: Numbers, x: Numbers) -> RowTerms:
    inverse, df = exp(-x[1]), exp(x[2])
    z, (ways, by_half) = (y[0] - x[0]) * inverse, log_rising(df / 2, 0.5)
    log_base, pull = log_of_1_plus(z * z / df), (df + 1) * z / (df + z * z)
    term = -(df + 1) / 2 * log_base
    whole = term - x[1] + ways - x[2] / 2
    by_df = (df * (by_half - log_base) + pull * z - 1) / 2
    return whole, (term, term - x[1], whole), (pull * inverse, pull * z - 1, by_df)


@inlined
def asymmetric_laplace(y: Numbers, x: Numbers) -> RowTerms:
    """`y` is the response and the level of the quantile."""
    residual = y[0] - x[0]
    score = (y[1] - 1 if residual < 0 else y[1]) * exp(-x[1])
    loss = score * residual
    return -loss - x[1], (-loss, -loss - x[1]), (score, loss - 1)


@inlined
def _pair(y: Numbers, x: Numbers, correlation: Numbers, has_df: bool) -> RowTerms:
    """`correlation` is rho, 1 / (1 - rho^2), and the derivative of rho by its predictor."""
    (rho, inflation, slope), inverses = correlation, (exp(-x[2]), exp(-x[3]))
    first, second = (y[0] - x[0]) * inverses[0], (y[1] - x[1]) * inverses[1]
    distance = first * first + (second - rho * first) ** 2 * inflation
    term, weight, by_df = -distance / 2, 1.0, 0.0
    if has_df:
        df = exp(x[5])
        log_base, weight = log_of_1_plus(distance / df), (df + 2) / (df + distance)
        term, by_df = -(df + 2) / 2 * log_base, (weight * distance - df * log_base) / 2
    pulls = weight * inflation * (first - rho * second), weight * inflation * (second - rho * first)
    by_rho = (rho + weight * (first * second - rho * distance)) * inflation * slope
    whole = term - x[2] - x[3] + log(inflation) / 2
    by_means = pulls[0] * inverses[0], pulls[1] * inverses[1]
    scores = by_means[0], by_means[1], pulls[0] * first - 1, pulls[1] * second - 1, by_rho, by_df
    return whole, (term, term, term - x[2], term - x[3], whole, term), scores


@inlined
def _correlation(eta: float) -> Numbers:
    inflation = 1 + eta * eta
    root = 1 / math.sqrt(inflation)
    return eta * root, inflation, root / inflation


@inlined
def normal_pair(y: Numbers, x: Numbers) -> RowTerms:
    return _pair(y, x, _correlation(x[4]), False)


@inlined
def normal_pair_by_fisher_z(y: Numbers, x: Numbers) -> RowTerms:
    up, down = softplus(2 * x[4])[1], softplus(-2 * x[4])[1]
    return _pair(y, x, (up - down, 1 / (4 * up * down), 4 * up * down), False)


@inlined
def student_pair(y: Numbers, x: Numbers) -> RowTerms:
    return _pair(y, x, _correlation(x[4]), True)


@inlined
def cumulative_probit(y: Numbers, x: Numbers) -> RowTerms:
    """`x` is the predictor, and the two ends of the row's category."""
    factor, exponent, at_lower, at_upper = interval(x[1] - x[0], x[2] - x[0])
    term = log(factor) + exponent
    return term, (term,), (at_lower - at_upper,)


@inlined
def cumulative_logit(y: Numbers, x: Numbers) -> RowTerms:
    """Uses P = F(upper) F(-lower) (1 - exp(lower - upper))."""
    (of_lower, before), (of_upper, beyond) = softplus(x[1] - x[0]), softplus(x[0] - x[2])
    term = -of_lower - of_upper
    return term + log_complement(x[2] - x[1])[0], (term,), (before - beyond,)
