"""Poisson and negative binomial counts, also with extra zeros or with a hurdle at 0."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.parameters import (
    COUNTS,
    Parameter,
    Weighting,
    levelling_off,
)
from bayesx.model.links import (
    LOG,
    LOGIT,
    OF_POSITIVE_MEANS,
)
from bayesx.model.special import (
    beta_cdf,
    digamma,
    log_beta,
    log_gamma,
    moments,
    poisson_cdf,
    poisson_counts,
)


class PoissonCounts(Distribution):
    """The form of family=poisson with another link."""

    name, stored_as = "poisson", "poisson with a link"
    help = "counts with the mean lambda"
    support = COUNTS
    has_information = True
    declared: ClassVar[tuple[Parameter, ...]] = (Parameter("lambda", LOG),)
    links = OF_POSITIVE_MEANS

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        return [moments(y, w)[0]]

    def log_density(self, y: Floats, rate: Floats) -> Floats:
        return y * np.log(rate) - rate - log_gamma(y + 1)

    def derivative(self, by: str, y: Floats, rate: Floats) -> Floats:
        return y / rate - 1

    def information(self, rate: Floats) -> Sequence[Sequence[Floats]]:
        return [[1 / rate]]

    def distribution_function(self, y: Floats, rate: Floats) -> Floats:
        return (y >= 0) * poisson_cdf(np.floor(np.maximum(y, 0)), rate)

    def draw(self, rng: np.random.Generator, rate: Floats) -> Floats:
        return poisson_counts(rng, rate)

    def draw_positive(self, rng: np.random.Generator, rate: Floats) -> Floats:
        """Draws the time of a first event that is known to happen, and counts those after it."""
        elapsed = -np.log1p(rng.random(rate.shape) * np.expm1(-rate))
        return 1 + poisson_counts(rng, np.maximum(rate - elapsed, 0))

    def expectation(self, rate: Floats) -> Floats:
        return rate

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return _at_zeros(self, y, equation)


def _at_zeros(family: Distribution, y: Floats, equation: int) -> Floats:
    """Returns the open sides of a count's mean. Only a log link has any."""
    return -1.0 * (y == 0) * (equation == 0 and family.predicted[0].link == LOG)


class OverdispersedCounts(Distribution):
    name = "negbin"
    help = "negative binomial, with the mean mu and the variance mu + mu^2 / delta"
    support = COUNTS
    declared: ClassVar[tuple[Parameter, ...]] = (
        Parameter("mu", LOG),
        levelling_off("delta", LOG, 1.0),
    )
    links = OF_POSITIVE_MEANS

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        mean, variance = moments(y, w)
        return mean, float(np.clip(mean**2 / max(variance - mean, 1e-9), 0.1, 10))

    def log_density(self, y: Floats, mu: Floats, delta: Floats) -> Floats:
        ways = -log_beta(delta, y + 1) - np.log(y + delta)
        return ways - y * np.log1p(delta / mu) - delta * np.log1p(mu / delta)

    def derivative(self, by: str, y: Floats, mu: Floats, delta: Floats) -> Floats:
        if by == "mu":
            return delta * (y - mu) / (mu * (mu + delta))
        return digamma(y + delta) - digamma(delta) - np.log1p(mu / delta) + (mu - y) / (mu + delta)

    def distribution_function(self, y: Floats, mu: Floats, delta: Floats) -> Floats:
        return (y >= 0) * beta_cdf(delta, np.floor(np.maximum(y, 0)) + 1, delta / (delta + mu))

    def draw(self, rng: np.random.Generator, mu: Floats, delta: Floats) -> Floats:
        return poisson_counts(rng, rng.gamma(delta, mu / delta))

    def draw_positive(self, rng: np.random.Generator, mu: Floats, delta: Floats) -> Floats:
        """Draws the time of a first event that is known to happen, and counts those after it."""
        share = rng.random(mu.shape) * np.expm1(-delta * np.log1p(mu / delta))
        time = np.minimum(delta / mu * np.expm1(-np.log1p(share) / delta), 1)
        return 1 + poisson_counts(rng, rng.gamma(delta + 1, (1 - time) / (delta / mu + time)))

    def expectation(self, mu: Floats, delta: Floats) -> Floats:
        return mu

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("counts.negative_binomial", (y,))

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return _at_zeros(self, y, equation)


class _Modified(Distribution):
    """A count distribution whose zeros have a parameter pi of their own, which comes last."""

    support = COUNTS
    mu_is_mean = False
    counts: ClassVar[Any]
    """The distribution that is modified. Its functions need no parameters of their own."""
    row_function: ClassVar[str]

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity(self.row_function, (y,))

    def _log_zero(self, values: Sequence[Floats]) -> Floats:
        return self.counts.log_density(0.0, *values)


class _ZeroInflated(_Modified):
    """A row is 0 with the probability pi, and else a count, which may be 0 too."""

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        mean, *others = cls.counts.guess(y, w)
        pi = max(float(np.average(y == 0, weights=w)) / 2, 0.02)
        return mean / (1 - pi), *others, pi

    def _zeros(self, *values: Floats) -> tuple[Floats, Floats]:
        """Returns the probability of a 0, and that of a count of 0."""
        *own, pi = values
        counted = np.exp(self._log_zero(own))
        return pi + (1 - pi) * counted, counted

    def log_density(self, y: Floats, *values: Any, **named: Any) -> Floats:
        *own, pi = values
        counted = np.log1p(-pi) + self.counts.log_density(y, *own)
        return np.where(y == 0, np.log(pi + np.exp(counted)), counted)

    def derivative(self, by: str, y: Floats, *values: Any, **named: Any) -> Floats:
        (*own, pi), (zero, counted) = values, self._zeros(*values)
        if by == "pi":
            return np.where(y == 0, (1 - counted) / zero, -1 / (1 - pi))
        return np.where(y == 0, (1 - pi) * counted / zero, 1) * self.counts.derivative(by, y, *own)

    def distribution_function(self, y: Floats, *values: Any, **named: Any) -> Floats:
        *own, pi = values
        return pi * (y >= 0) + (1 - pi) * self.counts.distribution_function(y, *own)

    def draw(self, rng: np.random.Generator, *values: Any, **named: Any) -> Floats:
        *own, pi = values
        return self.counts.draw(rng, *own) * (rng.random(pi.shape) >= pi)

    def expectation(self, *values: Any, **named: Any) -> Floats:
        return values[0] * (1 - values[-1])

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return _at_zeros(self, y, equation)


class _Hurdle(_Modified):
    """A row is 0 with the probability pi, and else a count that is known to be positive."""

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        if y.min() > 0 or y.max() < 2:
            cause = "a hurdle model needs responses of 0, and responses above 1"
            raise BayesXError(cause, "Use family=poisson, negbin or binomial.")
        mean, *others = cls.counts.guess(y, w * (y > 0))
        return mean - 0.9 / mean, *others, float(np.average(y == 0, weights=w))

    def log_density(self, y: Floats, *values: Any, **named: Any) -> Floats:
        *own, pi = values
        positive = self.counts.log_density(y, *own) - np.log(-np.expm1(self._log_zero(own)))
        return np.where(y == 0, np.log(pi), np.log1p(-pi) + positive)

    def derivative(self, by: str, y: Floats, *values: Any, **named: Any) -> Floats:
        *own, pi = values
        if by == "pi":
            return np.where(y == 0, 1 / pi, -1 / (1 - pi))
        at_zero = self.counts.derivative(by, 0.0, *own) / np.expm1(-self._log_zero(own))
        return (y > 0) * (self.counts.derivative(by, y, *own) + at_zero)

    def distribution_function(self, y: Floats, *values: Any, **named: Any) -> Floats:
        *own, pi = values
        above = (1 - self.counts.distribution_function(y, *own)) / -np.expm1(self._log_zero(own))
        return (y >= 0) * (1 - (1 - pi) * above)

    def draw(self, rng: np.random.Generator, *values: Any, **named: Any) -> Floats:
        *own, pi = values
        return self.counts.draw_positive(rng, *own) * (rng.random(pi.shape) >= pi)

    def expectation(self, *values: Any, **named: Any) -> Floats:
        *own, pi = values
        return (1 - pi) * own[0] / -np.expm1(self._log_zero(own))

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        if self.predicted[equation].name == "pi":
            return np.where(y == 0, 1.0, -1.0)
        return -1.0 * (y <= 1) * (equation == 0)


_POISSON, _OVERDISPERSED = (kind((), Weighting()) for kind in (PoissonCounts, OverdispersedCounts))
_EXTRA_ZEROS = levelling_off("pi", LOGIT, 0.0, 5.0)


class InflatedPoisson(_ZeroInflated):
    """The form of family=zip with an equation for pi."""

    name, stored_as = "zip", "zip with pi"
    help = "Poisson counts with the mean lambda, and extra zeros with the probability pi"
    counts, declared = _POISSON, (*PoissonCounts.declared, _EXTRA_ZEROS)
    row_function = "counts.inflated_poisson"


class InflatedNegativeBinomial(_ZeroInflated):
    name = "zinb"
    help = "as negbin, and extra zeros with the probability pi"
    counts, declared = _OVERDISPERSED, (*OverdispersedCounts.declared, _EXTRA_ZEROS)
    row_function = "counts.inflated_negative_binomial"
    is_confounded_in_tail = True  # a small delta can explain the zeros in place of pi


class PoissonHurdle(_Hurdle):
    name = "hurdle"
    help = "0 with the probability pi, and else a positive Poisson count with lambda"
    counts, declared = _POISSON, (*PoissonCounts.declared, Parameter("pi", LOGIT))
    row_function = "counts.poisson_hurdle"


class NegativeBinomialHurdle(_Hurdle):
    name = "hurdle_negbin"
    help = "0 with the probability pi, and else a positive count as of negbin"
    counts, declared = _OVERDISPERSED, (*OverdispersedCounts.declared, Parameter("pi", LOGIT))
    row_function = "counts.negative_binomial_hurdle"
    is_confounded_in_tail = True  # as mu and delta fall together, it nears the logarithmic series

    @property
    def ridge(self) -> tuple[int, ...]:
        has_usual_links = all(each.link == LOG for each in self.predicted[:2])
        return (1, 0) if has_usual_links and 1 in self.positions else ()

    def on_ridge(self, equation: int, eta: Floats) -> Floats:
        """On it, the positive counts keep about their mean."""
        return -np.logaddexp(0, np.log(0.5) - eta[1])
