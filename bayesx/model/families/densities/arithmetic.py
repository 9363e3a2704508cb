"""Special functions for row functions. They call no library, so that the passes vectorise."""

import numpy as np

from bayesx.base.compiled import inlined
from bayesx.base.vectors import exp, log, log1p, log_of_1_plus, polynomial
from bayesx.model.special import LOG_ROOT_2_PI

_LOG_GAMMA_SERIES = np.array([-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12])
_DIGAMMA_SERIES = np.array([-691 / 32760, 1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12])


@inlined
def softplus(x: float) -> tuple[float, float]:
    """Returns log(1 + exp(x)), and its derivative, which is the logistic function."""
    odds = exp(-abs(x))
    return max(x, 0.0) + log1p(odds), (1.0 if x > 0 else odds) / (1 + odds)


@inlined
def relative_exp(t: float) -> tuple[float, float, float]:
    """Returns exp(t), (exp(t) - 1) / t, and the derivative of the latter."""
    growth, small = exp(t), abs(t) < 1e-3
    inverse = 1 / (1.0 if small else t)
    value = 1 + t * (1 / 2 + t * (1 / 6 + t / 24)) if small else (growth - 1) * inverse
    return growth, value, 1 / 2 + t * (1 / 3 + t / 8) if small else (growth - value) * inverse


@inlined
def log_complement(t: float) -> tuple[float, float]:
    """Returns log(1 - exp(-t)) for t > 0, and its derivative."""
    decay, relative, _ = relative_exp(-t)
    return log(t * relative), decay / (t * relative)


@inlined
def stirling(x: float) -> tuple[float, float, float]:
    """Returns the parts of Stirling's series at z = x + 6, which is then accurate to 1e-12.

    They are x (x + 1) ... (x + 5); log Gamma(x) + log(that) - (z - 1/2) log z + z - log(2 pi) / 2;
    and digamma(x) - log z.
    """
    pair = x * (x + 5)
    product = pair * (pair + 4) * (pair + 6)
    both = 1 / (product * (x + 6))
    inverse = both * product
    reciprocals = (2 * x + 5) * (3 * pair * pair + 20 * pair + 24) * both * (x + 6)
    square = inverse * inverse
    tail = inverse / 2 + square * polynomial(_DIGAMMA_SERIES, 3, square)
    return product, inverse * polynomial(_LOG_GAMMA_SERIES, 3, square), -tail - reciprocals


@inlined
def log_gamma(x: float) -> tuple[float, float]:
    """Returns log Gamma(x), and its derivative."""
    (product, rest, digamma), log_z = stirling(x), log(x + 6)
    return (x + 5.5) * log_z - (x + 6) + LOG_ROOT_2_PI + rest - log(product), digamma + log_z


@inlined
def log_rising(x: float, y: float) -> tuple[float, float]:
    """Returns log Gamma(x + y) - log Gamma(x), and its derivative by x, even for a huge x."""
    product, rest, digamma = stirling(x)
    product_y, rest_y, digamma_y = stirling(x + y)
    growth = log_of_1_plus(y / (x + 6))
    value = (x + y + 5.5) * growth + y * (log(x + 6) - 1) - log(product_y / product)
    return value + (rest_y - rest), growth + (digamma_y - digamma)
