"""Elementary functions of likelihoods and links, in forms that do not overflow."""

from collections.abc import Callable

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.postponed import Postponed

FAR = 1e6
"""Stands for infinity as an interval's end."""
LOG_ROOT_2_PI = float(np.log(2 * np.pi)) / 2


def softplus(x: Floats) -> Floats:
    """Returns log(1 + exp(x))."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def logistic(x: Floats) -> Floats:
    return np.exp(-softplus(-x))


def x_log_x(x: Floats) -> Floats:
    return x * np.log(np.where(x > 0, x, 1))


def is_whole(x: Floats) -> Bools:
    return x == np.rint(x)


def _from_scipy(name: str) -> Callable[..., Floats]:
    """Returns a function of scipy.special, which is imported at the first call."""
    module = Postponed("scipy.special")
    return lambda *arguments: getattr(module, name)(*arguments)


log_gamma, digamma, log_beta = map(_from_scipy, ["gammaln", "digamma", "betaln"])
normal_cdf, log_normal_cdf, normal_quantile = map(_from_scipy, ["ndtr", "log_ndtr", "ndtri"])
gamma_cdf, beta_cdf, student_cdf = map(_from_scipy, ["gammainc", "betainc", "stdtr"])
poisson_cdf, owens_t, exprel = map(_from_scipy, ["pdtr", "owens_t", "exprel"])
_polygamma = _from_scipy("polygamma")


def trigamma(x: Floats) -> Floats:
    return _polygamma(1, x)


def rough_trigamma(x: Floats) -> Floats:
    """It is within 2 % of `trigamma`, and many times as fast."""
    return 1 / x**2 + 1 / (x + 0.55)


def poisson_counts(rng: np.random.Generator, means: Floats) -> Floats:
    """Draws counts. The means are capped, as numpy refuses much larger ones."""
    return rng.poisson(np.minimum(means, 1e15)).astype(float)


def moments(y: Floats, w: Floats) -> tuple[float, float]:
    """Returns the weighted mean and variance. The variance divides by the sum of the weights."""
    mean = float(np.average(y, weights=w))
    return mean, float(np.average((y - mean) ** 2, weights=w))


def weighted_quantile(y: Floats, w: Floats, share: float) -> float:
    order = np.argsort(y)
    return float(y[order[np.searchsorted(np.cumsum(w[order]), share * w.sum())]])


def log_mean_ratio(y: Floats, w: Floats, offset: Floats) -> float:
    """Returns the intercept of a Poisson model that has only an offset."""
    return float(np.log(w @ y / (w @ np.exp(offset - offset.max()))) - offset.max())
