"""Poisson distributions with mean nu exp(eta), where nu has mean 1 and variance 1 / delta.

nu is integrated out. The derivatives by eta follow from its moments given y:
the score is y - mu E nu, and the weight is mu E nu - mu^2 Var nu.
"""

from abc import ABC, abstractmethod

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.special import log_gamma


class Mixture(ABC):
    def constant(self, y: Floats, delta: Floats) -> Floats:
        """Returns the part of log P(y) that does not depend on eta."""
        return -log_gamma(y + 1)

    @abstractmethod
    def terms(self, y: Floats, eta: Floats, delta: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns the rest of log P(y), and the mean and variance of nu exp(eta) given y."""

    @abstractmethod
    def factors(self, rng: np.random.Generator, delta: Floats, shape: tuple[int, ...]) -> Floats:
        """Draws nu."""

    def cdf(self, y: Floats, eta: Floats, delta: Floats) -> Floats:
        """Adds up the probabilities of the counts from 0 to y."""
        total = np.zeros(np.broadcast_shapes(y.shape, eta.shape))
        for count in np.arange(y.max() + 1)[:, None]:
            log_probability = self.constant(count, delta) + self.terms(count, eta, delta)[0]
            total += np.where(count <= y, np.exp(log_probability), 0)
        return total


class Unmixed(Mixture):
    def terms(self, y: Floats, eta: Floats, delta: Floats) -> tuple[Floats, Floats, Floats]:
        mean = np.exp(eta)
        return y * eta - mean, mean, np.zeros(mean.shape)

    def factors(self, rng: np.random.Generator, delta: Floats, shape: tuple[int, ...]) -> Floats:
        return np.ones(shape)

    def cdf(self, y: Floats, eta: Floats, delta: Floats) -> Floats:
        from scipy.special import pdtr

        return pdtr(np.floor(y), np.exp(eta))


class GammaMixture(Mixture):
    """The negative binomial distribution."""

    def constant(self, y: Floats, delta: Floats) -> Floats:
        return log_gamma(y + delta) - log_gamma(delta) - log_gamma(y + 1) - y * np.log(delta)

    def terms(self, y: Floats, eta: Floats, delta: Floats) -> tuple[Floats, Floats, Floats]:
        odds, total = np.exp(eta) / delta, y + delta
        share = odds / (1 + odds)
        mean = total * share
        return y * eta - total * np.log1p(odds), mean, mean * share

    def factors(self, rng: np.random.Generator, delta: Floats, shape: tuple[int, ...]) -> Floats:
        return rng.gamma(delta, 1 / delta, shape)

    def cdf(self, y: Floats, eta: Floats, delta: Floats) -> Floats:
        from scipy.special import betainc

        return betainc(delta, np.floor(y) + 1, delta / (delta + np.exp(eta)))


class InverseGaussianMixture(Mixture):
    """With s = sqrt(1 + 2 mu / delta) and K the Bessel function (Dean, Lawless, Willmot 1989):

    P(y) = (mu / s)^y / y! exp(delta (1 - s)) K(y - 1/2, delta s) / K(1/2, delta s).
    """

    def terms(self, y: Floats, eta: Floats, delta: Floats) -> tuple[Floats, Floats, Floats]:
        from bayesx.model.families.numerics.bessel import half_order_ratios

        mu = np.exp(eta)
        s = np.sqrt(1 + 2 * mu / delta)
        log_ratio, step = half_order_ratios(y, delta * s)
        following = (2 * y + 1) / (delta * s) + 1 / step
        mean = mu / s * step
        rest = y * (eta - np.log(s)) - 2 * mu / (1 + s) + log_ratio
        return rest, mean, mean * mu / s * (following - step)

    def factors(self, rng: np.random.Generator, delta: Floats, shape: tuple[int, ...]) -> Floats:
        return rng.wald(1, delta, shape)
