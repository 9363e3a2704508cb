"""The normal distribution, its logarithmic forms, and its part above 0."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.options import Options
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.gaussian import doubt_logarithm
from bayesx.model.families.parameters import (
    POSITIVE,
    REAL,
    Parameter,
    Responses,
)
from bayesx.model.links import (
    IDENTITY,
    LOG,
    OF_REAL_MEANS,
    ScaledLogLink,
)
from bayesx.model.special import (
    LOG_ROOT_2_PI,
    log_normal_cdf,
    moments,
    normal_cdf,
)

Number = Floats | float
BY_VARIANCE = {"sigma2": ("sigma", ScaledLogLink(2.0))}
"""Restates a family that is written in its standard deviation, for a predictor of the variance."""
_WITH_VARIANCE = Parameter("mu", IDENTITY), Parameter("sigma2", LOG)


class Normal(Distribution):
    name = "normal2"
    help = "normal, with the mean mu and the standard deviation sigma"
    support = REAL
    has_information = True
    declared: ClassVar[tuple[Parameter, ...]] = Parameter("mu", IDENTITY), Parameter("sigma", LOG)
    links = OF_REAL_MEANS

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        mean, variance = moments(y, w)
        return mean, variance**0.5

    def log_density(self, y: Floats, mu: Floats, sigma: Floats, precision: Number = 1.0) -> Floats:
        deviation = sigma / np.sqrt(precision)
        return -(((y - mu) / deviation) ** 2) / 2 - np.log(deviation) - LOG_ROOT_2_PI

    def derivative(
        self, by: str, y: Floats, mu: Floats, sigma: Floats, precision: Number = 1.0
    ) -> Floats:
        if by == "mu":
            return precision * (y - mu) / sigma**2
        return (precision * ((y - mu) / sigma) ** 2 - 1) / sigma

    def information(
        self, mu: Floats, sigma: Floats, precision: Number = 1.0
    ) -> Sequence[Sequence[Number]]:
        return [[precision / sigma**2, 0.0], [0.0, 2 / sigma**2]]

    def distribution_function(
        self, y: Floats, mu: Floats, sigma: Floats, precision: Number = 1.0
    ) -> Floats:
        return normal_cdf((y - mu) * np.sqrt(precision) / sigma)

    def draw(
        self, rng: np.random.Generator, mu: Floats, sigma: Floats, precision: Number = 1.0
    ) -> Floats:
        return rng.normal(mu, sigma / np.sqrt(precision))

    def expectation(self, mu: Floats, sigma: Floats, precision: Number = 1.0) -> Floats:
        return mu

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("real.normal", (y, precision), self.second_scale)


class NormalByVariance(Normal):
    name = "normal"
    help = "normal, with the mean mu and the variance sigma2"
    declared, restated = _WITH_VARIANCE, BY_VARIANCE


class WeightedNormal(Normal):
    """The form of family=gaussian with an equation for sigma, or with another link."""

    name, stored_as = "gaussian", "gaussian with sigma"
    weights_are = "precisions"


class WeightedNormalByVariance(WeightedNormal):
    stored_as = "gaussian with sigma2"
    declared, restated = _WITH_VARIANCE, BY_VARIANCE


class LoggedNormal(WeightedNormal):
    """The form of family=lognormal with an equation for sigma. Its y is a logarithm already."""

    name, stored_as = "lognormal", "lognormal with sigma"
    links, mu_is_mean = {}, False

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        doubt_logarithm(data)
        return super().for_data(options, data)

    def log_density(self, y: Floats, mu: Floats, sigma: Floats, precision: Number = 1.0) -> Floats:
        return super().log_density(y, mu, sigma, precision) - y

    def expectation(self, mu: Floats, sigma: Floats, precision: Number = 1.0) -> Floats:
        return np.exp(mu + sigma**2 / (2 * precision))

    def reported_response(self, y: Floats) -> Floats:
        return np.exp(y)


class LoggedNormalByVariance(LoggedNormal):
    stored_as = "lognormal with sigma2"
    declared, restated = _WITH_VARIANCE, BY_VARIANCE


class LogNormal(Normal):
    name = "lognormal2"
    help = "positive response whose logarithm has the mean mu and the standard deviation sigma"
    support = POSITIVE
    links, mu_is_mean = {}, False

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        return super().guess(np.log(y), w)

    @classmethod
    def variances(cls, y: Floats, w: Floats) -> list[float]:
        return super().variances(np.log(y[y > 0]), w[y > 0])

    def log_density(self, y: Floats, *values: Any, **named: Any) -> Floats:
        return super().log_density(log_y := np.log(y), *values) - log_y

    def derivative(self, by: str, y: Floats, *values: Any, **named: Any) -> Floats:
        return super().derivative(by, np.log(y), *values)

    def distribution_function(self, y: Floats, *values: Any, **named: Any) -> Floats:
        return super().distribution_function(np.log(np.maximum(y, 1e-300)), *values)

    def draw(self, rng: np.random.Generator, *values: Any, **named: Any) -> Floats:
        return np.exp(super().draw(rng, *values))

    def expectation(self, mu: Floats, sigma: Floats, precision: Number = 1.0) -> Floats:
        return np.exp(mu + sigma**2 / 2)

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return super().row_density(np.log(y), precision)


class LogNormalByVariance(LogNormal):
    stored_as = "lognormal2 with sigma2"
    declared, restated = _WITH_VARIANCE, BY_VARIANCE


def _hazard(z: Floats) -> Floats:
    """Returns phi(z) / Phi(z)."""
    return np.exp(-(z**2) / 2 - LOG_ROOT_2_PI - log_normal_cdf(z))


class TruncatedNormal(Distribution):
    name = "truncnormal2"
    help = "a normal distribution with mu and sigma, restricted to positive values"
    support = POSITIVE
    declared = Normal.declared
    mu_is_mean = False
    is_confounded_in_tail = True  # as mu falls and sigma grows, it nears the exponential

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        return Normal.guess(y, w)

    def log_density(self, y: Floats, mu: Floats, sigma: Floats) -> Floats:
        kept = log_normal_cdf(mu / sigma)
        return -(((y - mu) / sigma) ** 2) / 2 - np.log(sigma) - LOG_ROOT_2_PI - kept

    def derivative(self, by: str, y: Floats, mu: Floats, sigma: Floats) -> Floats:
        z, hazard = (y - mu) / sigma, _hazard(mu / sigma)
        if by == "mu":
            return (z - hazard) / sigma
        return (z**2 - 1 + hazard * mu / sigma) / sigma

    def distribution_function(self, y: Floats, mu: Floats, sigma: Floats) -> Floats:
        above = log_normal_cdf((mu - np.maximum(y, 0)) / sigma)
        return -np.expm1(above - log_normal_cdf(mu / sigma))

    def draw(self, rng: np.random.Generator, mu: Floats, sigma: Floats) -> Floats:
        from scipy.special import ndtri_exp

        above = log_normal_cdf(mu / sigma) - rng.standard_exponential(mu.shape)
        return mu - sigma * ndtri_exp(above)

    def expectation(self, mu: Floats, sigma: Floats) -> Floats:
        return mu + sigma * _hazard(mu / sigma)

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("real.truncated_normal", (y,), self.second_scale)


class TruncatedNormalByVariance(TruncatedNormal):
    stored_as = "truncnormal2 with sigma2"
    declared, restated = _WITH_VARIANCE, BY_VARIANCE
