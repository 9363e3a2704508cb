"""Proportions, and successes whose probability varies: beta and beta-binomial."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.options import Options
from bayesx.model.families.binomial import Binomial
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.parameters import (
    PROPORTIONS,
    Parameter,
    Responses,
    levelling_off,
)
from bayesx.model.links import (
    LOG,
    LOGIT,
    OF_PROBABILITIES,
    Link,
    ScaledLogLink,
)
from bayesx.model.special import (
    beta_cdf,
    digamma,
    is_whole,
    log_beta,
    log_gamma,
    moments,
    trigamma,
)

Number = Floats | float


def _shapes(mu: Floats, phi: Floats) -> tuple[Floats, Floats]:
    return mu * phi, (1 - mu) * phi


class Beta(Distribution):
    """The variance is mu (1 - mu) / (1 + phi), as in Ferrari and Cribari-Neto (2004)."""

    name = "beta"
    help = "proportion, with the mean mu and the precision phi; or sigma2 = 1 / (1 + phi)"
    support = PROPORTIONS
    has_information = True
    declared: ClassVar[tuple[Parameter, ...]] = Parameter("mu", LOGIT), Parameter("phi", LOG)
    links = OF_PROBABILITIES

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        mean, variance = moments(y, w)
        return mean, max(mean * (1 - mean) / variance - 1, 0.1)

    def log_density(self, y: Floats, mu: Floats, phi: Floats) -> Floats:
        a, b = _shapes(mu, phi)
        normaliser = log_gamma(phi) - log_gamma(a) - log_gamma(b)
        return (a - 1) * np.log(y) + (b - 1) * np.log1p(-y) + normaliser

    def derivative(self, by: str, y: Floats, mu: Floats, phi: Floats) -> Floats:
        a, b = _shapes(mu, phi)
        by_a, by_b = np.log(y) - digamma(a), np.log1p(-y) - digamma(b)
        if by == "mu":
            return phi * (by_a - by_b)
        return mu * by_a + (1 - mu) * by_b + digamma(phi)

    def information(self, mu: Floats, phi: Floats) -> Sequence[Sequence[Floats]]:
        of_a, of_b = map(trigamma, _shapes(mu, phi))
        shared = phi * (mu * of_a - (1 - mu) * of_b)
        of_phi = mu**2 * of_a + (1 - mu) ** 2 * of_b - trigamma(phi)
        return [[phi**2 * (of_a + of_b), shared], [shared, of_phi]]

    def distribution_function(self, y: Floats, mu: Floats, phi: Floats) -> Floats:
        return beta_cdf(*_shapes(mu, phi), np.clip(y, 0, 1))

    def draw(self, rng: np.random.Generator, mu: Floats, phi: Floats) -> Floats:
        return _proportions(rng, mu, phi)

    def expectation(self, mu: Floats, phi: Floats) -> Floats:
        return mu

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("proportions.beta", (np.log(y), np.log1p(-y)), self.second_scale)


def _proportions(rng: np.random.Generator, mu: Floats, phi: Floats) -> Floats:
    """Draws from the beta distribution. Rounding never gives 0 or 1."""
    a, b = (np.maximum(shape, 1e-100) for shape in _shapes(mu, phi))
    return np.clip(rng.beta(a, b), 1e-300, 1 - 2.0**-53)


class BetaByVariance(Beta):
    """The variance is sigma2 mu (1 - mu). The logit of sigma2 is minus the log of phi."""

    stored_as = "beta with sigma2"
    declared: ClassVar[tuple[Parameter, ...]] = Parameter("mu", LOGIT), Parameter("sigma2", LOGIT)
    restated: ClassVar[Mapping[str, tuple[str, Link]]] = {"sigma2": ("phi", ScaledLogLink(-1.0))}


class BetaBinomial(Distribution):
    name = "betabinomial"
    help = "successes in so many trials as the weight says; their probability is beta(mu, phi)"
    support = Binomial.support
    weights_are = "trials"
    declared = Parameter("mu", LOGIT), levelling_off("phi", LOG, 2.0)
    links = OF_PROBABILITIES

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        if data.weighting.meaning != "trials" or data.w.max() < 2 or not is_whole(data.w).all():
            cause = "family=betabinomial needs whole numbers of trials, some of them above 1"
            raise BayesXError(cause, "Give them as the weight, or use family=binomial.")
        return super().for_data(options, data)

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        return float(y.sum() / w.sum()), 10.0

    def log_density(self, y: Floats, mu: Floats, phi: Floats, trials: Floats) -> Floats:
        a, b = _shapes(mu, phi)
        ways = -log_beta(y + 1, trials - y + 1) - np.log(trials + 1)
        return ways + log_beta(y + a, trials - y + b) - log_beta(a, b)

    def derivative(self, by: str, y: Floats, mu: Floats, phi: Floats, trials: Floats) -> Floats:
        a, b = _shapes(mu, phi)
        by_a, by_b = digamma(y + a) - digamma(a), digamma(trials - y + b) - digamma(b)
        if by == "mu":
            return phi * (by_a - by_b)
        return mu * by_a + (1 - mu) * by_b + digamma(phi) - digamma(phi + trials)

    def distribution_function(self, y: Floats, mu: Floats, phi: Floats, trials: Floats) -> Floats:
        """Adds the probabilities up, each from the one before."""
        a, b = _shapes(mu, phi)
        log_term, total = log_beta(a, trials + b) - log_beta(a, b), 0 * (y + a)
        for k in range(int(np.max(np.minimum(y, trials), initial=-1)) + 1):
            total = total + np.exp(log_term) * (k <= np.minimum(y, trials))
            left = np.maximum(trials - k, 1)
            log_term = log_term + np.log(left * (k + a) / ((k + 1) * (left - 1 + b)))
        return total

    def draw(self, rng: np.random.Generator, mu: Floats, phi: Floats, trials: Floats) -> Floats:
        return rng.binomial(trials.astype(int), _proportions(rng, mu, phi)).astype(float)

    def expectation(self, mu: Floats, phi: Floats, trials: Floats) -> Floats:
        """As for the binomial, the mean is that of one trial."""
        return mu

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("proportions.beta_binomial", (y, precision))

    def estimated_mean(self, y: Floats, w: Floats) -> Floats:
        return y / w

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return 1.0 * (y == w) - (y == 0) if equation == 0 else np.zeros(len(y))
