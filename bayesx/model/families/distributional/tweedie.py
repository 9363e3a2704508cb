"""The Tweedie distribution: a Poisson number of gamma claims, added up (Jørgensen 1987).

Its variance is phi mu^power, for a power between 1 and 2.
"""

from collections.abc import Sequence

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.postponed import Postponed
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.parameters import (
    NOT_NEGATIVE,
    Parameter,
    levelling_off,
)
from bayesx.model.links import (
    LOG,
    ShiftedLogitLink,
)
from bayesx.model.special import (
    gamma_cdf,
    log_gamma,
    moments,
    poisson_counts,
)

_series = Postponed("bayesx.model.families.numerics.tweedie_series")


def _claims(mu: Floats, phi: Floats, power: Floats) -> tuple[Floats, Floats, Floats]:
    """Returns the mean number of claims, and the shape and the scale of one."""
    rate = mu ** (2 - power) / (phi * (2 - power))
    return rate, (2 - power) / (power - 1), phi * (power - 1) * mu ** (power - 1)


def _normaliser(y: Floats, phi: Floats, power: Floats) -> Floats:
    """Returns what `series` gives for each response, and 0 where that is 0."""
    y, phi, power = np.broadcast_arrays(y, phi, power)
    results, positive = np.zeros((3, *y.shape)), y > 0
    y, phi, power = y[positive], phi[positive], power[positive]
    alpha = (2 - power) / (power - 1)
    z = alpha * np.log(y / (power - 1)) - (1 + alpha) * np.log(phi) - np.log(2 - power)
    results[:, positive] = _series.series(z, alpha)
    return results


class Tweedie(Distribution):
    name = "tweedie"
    help = "amounts that may be 0, with the mean mu and the variance phi mu^power"
    support = NOT_NEGATIVE
    declared = (
        Parameter("mu", LOG),
        Parameter("phi", LOG),
        levelling_off("power", ShiftedLogitLink(1.0), 0.0),
    )

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        mean, variance = moments(y, w)
        return mean, variance / mean**1.5, 1.5

    def log_density(self, y: Floats, mu: Floats, phi: Floats, power: Floats) -> Floats:
        rate, _, scale = _claims(mu, phi, power)
        return _normaliser(y, phi, power)[0] - np.log(np.where(y > 0, y, 1)) - y / scale - rate

    def derivative(self, by: str, y: Floats, mu: Floats, phi: Floats, power: Floats) -> Floats:
        if by == "mu":
            return (y - mu) / (phi * mu**power)
        rate, alpha, scale = _claims(mu, phi, power)
        _, count, digammas = _normaliser(y, phi, power)
        if by == "phi":
            return (y / scale + rate - (1 + alpha) * count) / phi
        log_size = np.log(np.where(y > 0, y, 1) / (phi * (power - 1)))
        of_series = (digammas - count * log_size) / (power - 1) ** 2
        of_series += count * (1 / (2 - power) - alpha / (power - 1))
        log_mu = np.log(mu)
        return (
            of_series + y / scale * (1 / (power - 1) + log_mu) + rate * (log_mu - 1 / (2 - power))
        )

    def distribution_function(self, y: Floats, mu: Floats, phi: Floats, power: Floats) -> Floats:
        """Sums over the likely numbers of claims, in strides where they are many."""
        rate, alpha, scale = _claims(mu, phi, power)
        reach = 7 * np.sqrt(rate)
        first = np.maximum(np.floor(rate - reach), 1)
        stride = np.where(first > 1, np.maximum(np.floor(np.sqrt(rate / (1 + alpha))), 1), 1)
        total = np.exp(-rate) + 0 * y
        for k in range(int(np.nanmax((rate + reach + 10 - first) / stride)) + 1):
            count = first + k * stride
            chance = stride * np.exp(count * np.log(rate) - rate - log_gamma(count + 1))
            total += chance * gamma_cdf(count * alpha, np.maximum(y, 0) / scale)
        return (y >= 0) * total

    def draw(self, rng: np.random.Generator, mu: Floats, phi: Floats, power: Floats) -> Floats:
        rate, alpha, scale = _claims(mu, phi, power)
        return rng.gamma(poisson_counts(rng, rate) * alpha, scale)

    def expectation(self, mu: Floats, phi: Floats, power: Floats) -> Floats:
        return mu

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("positive.tweedie_mean", (y,), is_complete=False)

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return -1.0 * (y == 0) * (equation == 0)
