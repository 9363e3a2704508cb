"""Elementary functions of likelihoods and links, in forms that do not overflow."""

import numpy as np

from bayesx.base.arrays import Bools, Floats

FAR = 1e6
"""Stands for infinity as an interval's end."""


def softplus(x: Floats) -> Floats:
    """Returns log(1 + exp(x))."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def logistic(x: Floats) -> Floats:
    return np.exp(-softplus(-x))


def x_log_x(x: Floats) -> Floats:
    return x * np.log(np.where(x > 0, x, 1))


def is_whole(x: Floats) -> Bools:
    return x == np.rint(x)


def log_gamma(x: Floats) -> Floats:
    from scipy.special import gammaln  # not at start-up

    return gammaln(x)


def log_mean_ratio(y: Floats, w: Floats, offset: Floats) -> float:
    """Returns the intercept of a Poisson model that has only an offset."""
    return float(np.log(w @ y / (w @ np.exp(offset - offset.max()))) - offset.max())
