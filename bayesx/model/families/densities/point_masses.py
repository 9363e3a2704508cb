"""Row functions of responses that may also be exactly 0 or 1.

`y` has the continuous part's two numbers, and then 1 or 0 for whether the row lies at each point.
"""

from bayesx.base.compiled import inlined
from bayesx.model.families.densities import Numbers, RowTerms
from bayesx.model.families.densities.arithmetic import softplus
from bayesx.model.families.densities.positive import gamma, inverse_gaussian
from bayesx.model.families.densities.proportions import beta
from bayesx.model.families.densities.real import normal


@inlined
def _unless(is_at_point: bool, continuous: RowTerms) -> RowTerms:
    return (0.0, (0.0, 0.0), (0.0, 0.0)) if is_at_point else continuous


@inlined
def _with_mass(continuous: RowTerms, at_point: float, success: float, log_odds: float) -> RowTerms:
    """The third parameter gives the odds that `success` is 1."""
    whole, terms, scores = _unless(at_point > 0, continuous)
    log_total, chance = softplus(log_odds)
    mass = success * log_odds - log_total
    return whole + mass, (terms[0], terms[1], mass), (scores[0], scores[1], success - chance)


@inlined
def zero_adjusted_log_normal(y: Numbers, x: Numbers) -> RowTerms:
    return _with_mass(normal(y, x), y[2], 1 - y[2], x[2])


@inlined
def zero_adjusted_gamma(y: Numbers, x: Numbers) -> RowTerms:
    return _with_mass(gamma(y, x), y[2], 1 - y[2], x[2])


@inlined
def zero_adjusted_inverse_gaussian(y: Numbers, x: Numbers) -> RowTerms:
    return _with_mass(inverse_gaussian(y, x), y[2], 1 - y[2], x[2])


@inlined
def beta_with_one_point(y: Numbers, x: Numbers) -> RowTerms:
    return _with_mass(beta(y, x), y[2], y[2], x[2])


@inlined
def beta_with_both_points(y: Numbers, x: Numbers) -> RowTerms:
    whole, terms, scores = _unless(y[2] + y[3] > 0, beta(y, x))
    log_ratio, share_of_ones = softplus(x[3] - x[2])
    log_total, at_points = softplus(x[2] + log_ratio)
    mass = y[2] * x[2] + y[3] * x[3] - log_total
    by_nu, by_tau = y[2] - at_points * (1 - share_of_ones), y[3] - at_points * share_of_ones
    return whole + mass, (terms[0], terms[1], mass, mass), (scores[0], scores[1], by_nu, by_tau)
