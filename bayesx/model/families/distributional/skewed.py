"""Positive responses around a mean: gamma, generalised gamma and inverse Gaussian."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.parameters import (
    POSITIVE,
    Parameter,
    WeightMeaning,
    levelling_off,
)
from bayesx.model.links import (
    LOG,
    OF_POSITIVE_MEANS,
)
from bayesx.model.special import (
    LOG_ROOT_2_PI,
    digamma,
    gamma_cdf,
    log_gamma,
    log_normal_cdf,
    moments,
    normal_cdf,
    rough_trigamma,
    trigamma,
)

Number = Floats | float


class GammaWithShape(Distribution):
    """The variance is mu^2 / sigma. It is the form of family=gamma with an equation for sigma."""

    name, stored_as = "gamma", "gamma with sigma"
    help = "positive response, with the mean mu and the shape sigma"
    support = POSITIVE
    has_information = True
    weights_are: ClassVar[WeightMeaning] = "precisions"
    declared: ClassVar[tuple[Parameter, ...]] = Parameter("mu", LOG), Parameter("sigma", LOG)
    links = OF_POSITIVE_MEANS

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        mean, variance = moments(y, w)
        return mean, mean**2 / variance

    def log_density(self, y: Floats, mu: Floats, sigma: Floats, precision: Number = 1.0) -> Floats:
        shape = sigma * precision
        return shape * (np.log(shape * y / mu) - y / mu) - log_gamma(shape) - np.log(y)

    def derivative(
        self, by: str, y: Floats, mu: Floats, sigma: Floats, precision: Number = 1.0
    ) -> Floats:
        shape = sigma * precision
        if by == "mu":
            return shape * (y - mu) / mu**2
        return precision * (np.log(shape * y / mu) + 1 - y / mu - digamma(shape))

    def information(
        self, mu: Floats, sigma: Floats, precision: Number = 1.0
    ) -> Sequence[Sequence[Number]]:
        shape = sigma * precision
        return [[shape / mu**2, 0.0], [0.0, precision**2 * (trigamma(shape) - 1 / shape)]]

    def distribution_function(
        self, y: Floats, mu: Floats, sigma: Floats, precision: Number = 1.0
    ) -> Floats:
        return gamma_cdf(sigma * precision, sigma * precision * np.maximum(y, 0) / mu)

    def draw(
        self, rng: np.random.Generator, mu: Floats, sigma: Floats, precision: Number = 1.0
    ) -> Floats:
        return rng.gamma(sigma * precision, mu / (sigma * precision))

    def expectation(self, mu: Floats, sigma: Floats, precision: Number = 1.0) -> Floats:
        return mu

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("positive.gamma", (np.log(y), precision))


class GeneralisedGamma(Distribution):
    name = "gengamma"
    help = "positive response for which (sigma y / mu)^tau is gamma with the shape sigma"
    support = POSITIVE
    declared = Parameter("mu", LOG), levelling_off("sigma", LOG, 0.0), Parameter("tau", LOG)
    mu_is_mean = False

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        return *GammaWithShape.guess(y, w), 1.0

    def log_density(self, y: Floats, mu: Floats, sigma: Floats, tau: Floats) -> Floats:
        x = tau * np.log(sigma * y / mu)
        return np.log(tau / y) + sigma * x - np.exp(x) - log_gamma(sigma)

    def derivative(self, by: str, y: Floats, mu: Floats, sigma: Floats, tau: Floats) -> Floats:
        log_ratio = np.log(sigma * y / mu)
        shortfall = sigma - np.exp(tau * log_ratio)
        if by == "mu":
            return -tau * shortfall / mu
        if by == "sigma":
            return tau * (log_ratio + shortfall / sigma) - digamma(sigma)
        return 1 / tau + log_ratio * shortfall

    def distribution_function(self, y: Floats, mu: Floats, sigma: Floats, tau: Floats) -> Floats:
        return gamma_cdf(sigma, (sigma * np.maximum(y, 0) / mu) ** tau)

    def draw(self, rng: np.random.Generator, mu: Floats, sigma: Floats, tau: Floats) -> Floats:
        return mu / sigma * rng.gamma(sigma) ** (1 / tau)

    def expectation(self, mu: Floats, sigma: Floats, tau: Floats) -> Floats:
        return mu / sigma * np.exp(log_gamma(sigma + 1 / tau) - log_gamma(sigma))

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("positive.generalised_gamma", (np.log(y),))

    @property
    def ridge(self) -> tuple[int, ...]:
        return () if self.constants else (1, 2, 0)

    def on_ridge(self, equation: int, eta: Floats) -> Floats:
        """On it, log y keeps about its variance, and its mean."""
        sigma = np.exp(eta[1])
        if equation == 2:
            return np.log(rough_trigamma(sigma)) / 2
        return eta[1] - digamma(sigma) * np.exp(-eta[2])


class InverseGaussian(Distribution):
    name = "invgaussian"
    help = "inverse Gaussian, with the mean mu and the variance sigma2 mu^3"
    support = POSITIVE
    has_information = True
    declared: ClassVar[tuple[Parameter, ...]] = Parameter("mu", LOG), Parameter("sigma2", LOG)
    links = OF_POSITIVE_MEANS

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        mean = moments(y, w)[0]
        return mean, float(np.average((y / mean - 1) ** 2 / y, weights=w))

    def log_density(self, y: Floats, mu: Floats, sigma2: Floats) -> Floats:
        return -((y / mu - 1) ** 2 / (y * sigma2) + np.log(sigma2 * y**3)) / 2 - LOG_ROOT_2_PI

    def derivative(self, by: str, y: Floats, mu: Floats, sigma2: Floats) -> Floats:
        if by == "mu":
            return (y - mu) / (sigma2 * mu**3)
        return ((y / mu - 1) ** 2 / (y * sigma2) - 1) / (2 * sigma2)

    def information(self, mu: Floats, sigma2: Floats) -> Sequence[Sequence[Number]]:
        return [[1 / (sigma2 * mu**3), 0.0], [0.0, 1 / (2 * sigma2**2)]]

    def distribution_function(self, y: Floats, mu: Floats, sigma2: Floats) -> Floats:
        root = np.sqrt(sigma2 * np.maximum(y, 1e-200))
        mirrored = 2 / (sigma2 * mu) + log_normal_cdf(-(np.maximum(y, 0) / mu + 1) / root)
        return normal_cdf((y / mu - 1) / root) + np.exp(mirrored)

    def draw(self, rng: np.random.Generator, mu: Floats, sigma2: Floats) -> Floats:
        return rng.wald(mu, 1 / sigma2)

    def expectation(self, mu: Floats, sigma2: Floats) -> Floats:
        return mu

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("positive.inverse_gaussian", (np.log(y), precision))
