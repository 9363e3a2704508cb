"""Distributions of lifetimes, losses and incomes: Weibull, Pareto and Dagum."""

from collections.abc import Sequence

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.parameters import (
    NOT_NEGATIVE,
    POSITIVE,
    Parameter,
    levelling_off,
)
from bayesx.model.links import (
    LOG,
)
from bayesx.model.special import (
    log_gamma,
    logistic,
    moments,
    softplus,
    weighted_quantile,
)


class Weibull(Distribution):
    name = "weibull"
    help = "positive response with the survival function exp(-(lambda y)^alpha)"
    support = POSITIVE
    has_information = True
    declared = Parameter("lambda", LOG), Parameter("alpha", LOG)

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        mean, variance = moments(np.log(y), w)
        alpha = np.pi / (6 * variance) ** 0.5
        return np.exp(-mean - np.euler_gamma / alpha), alpha

    def log_density(self, y: Floats, rate: Floats, alpha: Floats) -> Floats:
        x = alpha * np.log(rate * y)
        return np.log(alpha / y) + x - np.exp(x)

    def derivative(self, by: str, y: Floats, rate: Floats, alpha: Floats) -> Floats:
        x = alpha * np.log(rate * y)
        if by == "lambda":
            return -alpha * np.expm1(x) / rate
        return (1 - x * np.expm1(x)) / alpha

    def information(self, rate: Floats, alpha: Floats) -> Sequence[Sequence[Floats]]:
        shared = 1 - np.euler_gamma
        of_shape = (shared**2 + np.pi**2 / 6) / alpha**2
        return [[(alpha / rate) ** 2, shared / rate], [shared / rate, of_shape]]

    def distribution_function(self, y: Floats, rate: Floats, alpha: Floats) -> Floats:
        return -np.expm1(-((rate * np.maximum(y, 0)) ** alpha))

    def draw(self, rng: np.random.Generator, rate: Floats, alpha: Floats) -> Floats:
        return rng.weibull(alpha) / rate

    def expectation(self, rate: Floats, alpha: Floats) -> Floats:
        return np.exp(log_gamma(1 + 1 / alpha)) / rate

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("positive.weibull", (np.log(y),))


class Pareto(Distribution):
    name = "pareto"
    help = "response of 0 or more with the survival function (1 + y / b)^-p"
    support = NOT_NEGATIVE
    declared = Parameter("b", LOG), levelling_off("p", LOG, 1.0)

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        return weighted_quantile(y, w, 0.5) / (2 ** (1 / 3) - 1) or moments(y, w)[0], 3.0

    def log_density(self, y: Floats, b: Floats, p: Floats) -> Floats:
        return np.log(p / b) - (p + 1) * np.log1p(y / b)

    def derivative(self, by: str, y: Floats, b: Floats, p: Floats) -> Floats:
        if by == "b":
            return (p * y - b) / (b * (b + y))
        return 1 / p - np.log1p(y / b)

    def distribution_function(self, y: Floats, b: Floats, p: Floats) -> Floats:
        return -np.expm1(-p * np.log1p(np.maximum(y, 0) / b))

    def draw(self, rng: np.random.Generator, b: Floats, p: Floats) -> Floats:
        return b * rng.pareto(p)

    def expectation(self, b: Floats, p: Floats) -> Floats:
        return np.divide(b, p - 1, out=np.full(b.shape, np.inf), where=p > 1)

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("positive.pareto", (np.log(y + 1e-300),))


class Dagum(Distribution):
    name = "dagum"
    help = "positive response with the distribution function (1 + (y / b)^-a)^-p"
    support = POSITIVE
    declared = Parameter("b", LOG), Parameter("a", LOG), levelling_off("p", LOG, 0.0)

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        mean, variance = moments(np.log(y), w)
        return np.exp(mean), np.pi / (3 * variance) ** 0.5, 1.0

    def log_density(self, y: Floats, b: Floats, a: Floats, p: Floats) -> Floats:
        x = a * np.log(b / y)
        return np.log(a * p / y) + x - (p + 1) * softplus(x)

    def derivative(self, by: str, y: Floats, b: Floats, a: Floats, p: Floats) -> Floats:
        x = a * np.log(b / y)
        if by == "p":
            return 1 / p - softplus(x)
        slope = 1 - (p + 1) * logistic(x)
        return slope * a / b if by == "b" else (1 + slope * x) / a

    def distribution_function(self, y: Floats, b: Floats, a: Floats, p: Floats) -> Floats:
        return np.exp(-p * softplus(a * (np.log(b) - np.log(np.maximum(y, 1e-300)))))

    def draw(self, rng: np.random.Generator, b: Floats, a: Floats, p: Floats) -> Floats:
        return b * rng.pareto(p) ** (-1 / a)

    def expectation(self, b: Floats, a: Floats, p: Floats) -> Floats:
        logs = log_gamma(p + 1 / a) + log_gamma(np.abs(1 - 1 / a)) - log_gamma(p)
        return np.where(a > 1, b * np.exp(logs), np.inf)

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("positive.dagum", (np.log(y),))
