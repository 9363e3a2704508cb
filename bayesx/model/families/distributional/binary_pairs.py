"""Two binary outcomes that go together: bivariate probit, and logits with an odds ratio."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.outcomes import joined, outcomes_of
from bayesx.model.families.parameters import (
    Parameter,
    Support,
    levelling_off,
)
from bayesx.model.links import (
    CORRELATION,
    IDENTITY,
    LOG,
    LOGIT,
)
from bayesx.model.special import (
    LOG_ROOT_2_PI,
    moments,
    normal_cdf,
    normal_quantile,
    owens_t,
)


class _BinaryPair(Distribution):
    """The third parameter ties the outcomes together."""

    support = Support("successes", "0 or 1", lambda y, w: (y == 0) | (y == 1), "two")

    def distribution_function(self, y: Floats, *values: Any, **named: Any) -> Floats:
        pairs = zip(outcomes_of(y), self.expectation(*np.broadcast_arrays(*values)), strict=True)
        return joined(*((x >= 0) * (1 - chance * (x < 1)) for x, chance in pairs))

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return _signs(y)[equation] if equation < 2 else np.zeros(len(y))


def _signs(y: Floats) -> list[Floats]:
    return [2 * outcome - 1 for outcome in outcomes_of(y)]


def _normal_quadrant(h: Floats, k: Floats, rho: Floats) -> Floats:
    """Returns P(Z1 < h, Z2 < k) for standard normals with this correlation (Owen 1956)."""
    h, k = (np.where(x == 0, 1e-100, x) for x in (h, k))
    root = np.sqrt(1 - rho**2)
    wedges = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    return np.maximum((normal_cdf(h) + normal_cdf(k) - (h * k < 0)) / 2 - wedges, 1e-300)


class BivariateProbit(_BinaryPair):
    name = "bivprobit"
    help = "two binary responses: the signs of normals with the correlation rho"
    declared = (
        Parameter("mu1", IDENTITY),
        Parameter("mu2", IDENTITY),
        levelling_off("rho", CORRELATION, 0.0),
    )

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        return *(float(normal_quantile(moments(x, w)[0])) for x in outcomes_of(y)), 0.0

    @classmethod
    def variances(cls, y: Floats, w: Floats) -> list[float]:
        return [1.0, 1.0]

    def log_density(self, y: Floats, mu1: Floats, mu2: Floats, rho: Floats) -> Floats:
        first, second = _signs(y)
        return np.log(_normal_quadrant(first * mu1, second * mu2, first * second * rho))

    def derivative(self, by: str, y: Floats, mu1: Floats, mu2: Floats, rho: Floats) -> Floats:
        first, second = _signs(y)
        h, k, rho = first * mu1, second * mu2, first * second * rho
        chance, root = _normal_quadrant(h, k, rho), np.sqrt(1 - rho**2)
        own, other, sign = (k, h, second) if by == "mu2" else (h, k, first)
        density, given = np.exp(-(own**2) / 2 - LOG_ROOT_2_PI), (other - rho * own) / root
        if by == "rho":
            return (
                first * second * density * np.exp(-(given**2) / 2 - LOG_ROOT_2_PI) / root / chance
            )
        return sign * density * normal_cdf(given) / chance

    def draw(self, rng: np.random.Generator, mu1: Floats, mu2: Floats, rho: Floats) -> Floats:
        first, own = rng.standard_normal((2, *mu1.shape))
        return joined(mu1 + first > 0, mu2 + rho * first + np.sqrt(1 - rho**2) * own > 0)

    def expectation(self, mu1: Floats, mu2: Floats, rho: Floats) -> Floats:
        return normal_cdf(np.array([mu1, mu2]))


def _both(first: Floats, second: Floats, ratio: Floats) -> Floats:
    """Returns the probability of two events with these margins and this odds ratio."""
    linear = 1 + (first + second) * (ratio - 1)
    root = np.sqrt(np.maximum(linear**2 - 4 * ratio * (ratio - 1) * first * second, 0))
    return 2 * ratio * first * second / (linear + root)


class BivariateLogit(_BinaryPair):
    name = "bivlogit"
    help = "two binary responses with logit links, and their oddsratio"
    declared = (
        Parameter("mu1", LOGIT),
        Parameter("mu2", LOGIT),
        levelling_off("oddsratio", LOG, 0.0),
    )

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        return *(moments(outcome, w)[0] for outcome in outcomes_of(y)), 1.0

    def _as_observed(
        self, y: Floats, mu1: Floats, mu2: Floats, ratio: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Returns the probabilities and the odds ratio of the two outcomes that y has."""
        y1, y2 = outcomes_of(y)
        first, second = np.where(y1 == 1, mu1, 1 - mu1), np.where(y2 == 1, mu2, 1 - mu2)
        return first, second, np.where(y1 == y2, ratio, 1 / ratio)

    def log_density(self, y: Floats, mu1: Floats, mu2: Floats, ratio: Floats) -> Floats:
        return np.log(_both(*self._as_observed(y, mu1, mu2, ratio)))

    def derivative(self, by: str, y: Floats, mu1: Floats, mu2: Floats, ratio: Floats) -> Floats:
        (first, second, odds), signs = self._as_observed(y, mu1, mu2, ratio), _signs(y)
        both, neither = _both(first, second, odds), _both(1 - first, 1 - second, odds)
        only = _both(first, 1 - second, 1 / odds), _both(1 - first, second, 1 / odds)
        change = 1 / (both * (1 / both + 1 / neither + 1 / only[0] + 1 / only[1]))
        if by == "oddsratio":
            return signs[0] * signs[1] * change / ratio
        own = 0 if by == "mu1" else 1
        return signs[own] * change * (1 / neither + 1 / only[own])

    def draw(self, rng: np.random.Generator, mu1: Floats, mu2: Floats, ratio: Floats) -> Floats:
        both, (u, v) = _both(mu1, mu2, ratio), rng.random((2, *mu1.shape))
        return joined(u < mu1, np.where(u < mu1, v * mu1 < both, v * (1 - mu1) < mu2 - both))

    def expectation(self, mu1: Floats, mu2: Floats, ratio: Floats) -> Floats:
        return np.array([mu1, mu2])
