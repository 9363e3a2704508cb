"""Row functions of positive responses. Unless they say otherwise, `y` is the response's log."""

from bayesx.base.compiled import inlined
from bayesx.base.vectors import exp, log, log_of_1_plus
from bayesx.model.families.densities import Numbers, RowTerms
from bayesx.model.families.densities.arithmetic import (
    log_gamma,
    relative_exp,
    softplus,
    stirling,
)


@inlined
def gamma(y: Numbers, x: Numbers) -> RowTerms:
    """`y` is the response's log, and its precision."""
    shape, log_ratio = y[1] * exp(x[1]), y[0] - x[0]
    ratio, (product, rest, digamma), gap = exp(log_ratio), stirling(shape), log_of_1_plus(6 / shape)
    term = shape * (1 + log_ratio - ratio)
    whole = term - shape * gap - 5.5 * (x[1] + gap) - rest + log(product)
    return whole, (term, whole), (shape * (ratio - 1), term - shape * (gap + digamma))


@inlined
def generalised_gamma(y: Numbers, x: Numbers) -> RowTerms:
    sigma, tau, log_ratio = exp(x[1]), exp(x[2]), x[1] + y[0] - x[0]
    power, (normaliser, digamma) = exp(tau * log_ratio), log_gamma(sigma)
    term, shortfall = sigma * tau * log_ratio - power, sigma - power
    by_sigma = tau * (sigma * log_ratio + shortfall) - sigma * digamma
    scores = -tau * shortfall, by_sigma, 1 + tau * log_ratio * shortfall
    return term - normaliser + x[2], (term, term - normaliser, term + x[2]), scores


@inlined
def inverse_gaussian(y: Numbers, x: Numbers) -> RowTerms:
    ratio, precision = exp(y[0] - x[0]), exp(-x[1] - y[0])
    term = -precision * (ratio - 1) ** 2 / 2
    whole = term - x[1] / 2
    return whole, (term, whole), (precision * (ratio - 1) * ratio, -term - 0.5)


@inlined
def weibull(y: Numbers, x: Numbers) -> RowTerms:
    alpha = exp(x[1])
    log_hazard = alpha * (x[0] + y[0])
    hazard = exp(log_hazard)
    term = log_hazard - hazard
    return term + x[1], (term, term + x[1]), (alpha * (1 - hazard), 1 + log_hazard * (1 - hazard))


@inlined
def pareto(y: Numbers, x: Numbers) -> RowTerms:
    p, (log_base, share) = exp(x[1]), softplus(y[0] - x[0])
    term = -x[0] - (p + 1) * log_base
    return term + x[1], (term, term + x[1]), ((p + 1) * share - 1, 1 - p * log_base)


@inlined
def dagum(y: Numbers, x: Numbers) -> RowTerms:
    a, p = exp(x[1]), exp(x[2])
    log_power = a * (x[0] - y[0])
    log_base, share = softplus(log_power)
    term, slope = (
        min(log_power, 0.0) - softplus(-abs(log_power))[0] - p * log_base,
        1 - (p + 1) * share,
    )
    scores = a * slope, 1 + slope * log_power, 1 - p * log_base
    return term + x[1] + x[2], (term, term + x[1], term + x[2]), scores


@inlined
def box_cox_normal(y: Numbers, x: Numbers) -> RowTerms:
    log_ratio, inverse, nu = y[0] - x[0], exp(-x[1]), x[2]
    growth, relative, change = relative_exp(nu * log_ratio)
    z = log_ratio * relative * inverse
    term, by_nu = nu * log_ratio - z * z / 2, log_ratio * (1 - z * log_ratio * change * inverse)
    return term - x[1], (term, term - x[1], term), (z * growth * inverse - nu, z * z - 1, by_nu)


@inlined
def tweedie_mean(y: Numbers, x: Numbers) -> RowTerms:
    """`y` is the response. Its series, which the mean is not in, is left out."""
    excess, shortfall = softplus(x[2])[1], softplus(-x[2])[1]
    mean, factor = exp(x[0]), exp(-excess * x[0] - x[1])
    term = -factor * (y[0] / excess + mean / shortfall)
    return term, (term,), (factor * (y[0] - mean),)
