"""WAIC, and leave-one-out cross-validation by Pareto-smoothed importance sampling.

Both follow Vehtari, Gelman and Gabry (2017), and use densities with all their constants.
"""

import math
from collections.abc import Iterator

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.frozen import frozen
from bayesx.posterior.draws import Draws
from bayesx.posterior.prediction.fitted_rows import row_likelihoods


@frozen
class Information:
    """Measures of predictive fit, with an entry for each fitted row."""

    fitted: Floats
    """The log of the mean density."""
    waic: Floats
    loo: Floats
    pareto_k: Floats
    limit: float
    """Above it, a row's importance sampling is unreliable."""


def total(values: Floats) -> tuple[float, float]:
    """Returns the sum, and its standard error."""
    return float(values.sum()), math.sqrt(len(values) * values.var())


def log_mean_exp(x: Floats) -> Floats:
    top = x.max(axis=-1)
    return top + np.log(np.exp(x - top[..., None]).mean(axis=-1))


def log_densities(draws: Draws) -> Iterator[Floats]:
    """Yields the log densities of a few fitted rows at a time, with one draw to a column."""
    model = draws.model
    for rows, _, terms in row_likelihoods(draws):
        kept = model.observed[rows]
        y, w = model.response[rows][kept, None], model.weights[rows][kept, None]
        yield terms[kept] + model.family.omitted(y, w, draws.psi)


def _pareto(excess: Floats) -> tuple[Floats, Floats]:
    """Fits shape and scale to ascending rows (Zhang and Stephens 2009), the shape drawn to 1/2."""
    size = excess.shape[1]
    count = 30 + int(math.sqrt(size))
    steps = 1 - np.sqrt(count / (np.arange(count) + 0.5))
    grid = 1 / excess[:, -1:] + steps / (3 * excess[:, [int(size / 4 + 0.5) - 1]])
    shapes = np.log1p(-grid[:, :, None] * excess[:, None]).mean(axis=2)
    profile = size * (np.log(-grid / shapes) - shapes - 1)
    theta = (grid * np.exp(profile - log_mean_exp(profile)[:, None])).mean(axis=1)
    shape = np.log1p(-theta[:, None] * excess).mean(axis=1)
    return (size * shape + 5) / (size + 10), -shape / theta


def pareto_k(weights: Floats) -> float:
    """Returns the shape of the upper tail of importance weights (Vehtari et al. 2024)."""
    ordered = np.sort(weights)
    size = math.ceil(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
    return float(_pareto(ordered[None, -size:] - ordered[-size - 1])[0][0])


def _leave_one_out(terms: Floats) -> tuple[Floats, Floats]:
    terms = -np.sort(-terms, axis=1)
    ratios = terms[:, -1:] - terms
    size = math.ceil(min(terms.shape[1] / 5, 3 * math.sqrt(terms.shape[1])))
    if size < 5:
        return -log_mean_exp(-terms), np.full(len(terms), np.inf)
    floor = np.exp(ratios[:, [-size - 1]])
    shape, scale = _pareto(np.exp(ratios[:, -size:]) - floor)
    survival = 1 - (np.arange(size) + 0.5) / size
    smooth = np.log(floor + (scale / shape)[:, None] * (survival ** -shape[:, None] - 1))
    ratios[:, -size:] = np.where(np.isfinite(smooth), np.minimum(smooth, 0), ratios[:, -size:])
    flat = ratios[:, 0] > -1e-6  # no draw matters more than another
    return log_mean_exp(terms + ratios) - log_mean_exp(ratios), np.where(
        flat, 0, np.nan_to_num(shape, nan=np.inf)
    )


def information(draws: Draws) -> Information:
    pieces = []
    with np.errstate(all="ignore"):
        for terms in (each for each in log_densities(draws) if len(each)):
            fitted = log_mean_exp(terms)
            pieces.append([fitted, fitted - terms.var(axis=1), *_leave_one_out(terms)])
    fitted, waic, loo, shape = np.hstack(pieces)
    return Information(fitted, waic, loo, shape, min(0.7, 1 - 1 / math.log10(draws.size + 1)))
