"""Continuous responses that may also be exactly 0 or 1: zero-adjusted, and inflated beta."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.distributional.normal import LogNormalByVariance
from bayesx.model.families.distributional.proportions import BetaByVariance
from bayesx.model.families.distributional.skewed import GammaWithShape, InverseGaussian
from bayesx.model.families.parameters import (
    NOT_NEGATIVE,
    Parameter,
    Support,
    Weighting,
)
from bayesx.model.links import (
    LOG,
    LOGIT,
    OF_PROBABILITIES,
)

_INSIDE = 0.5
"""It stands in for a point mass where the continuous part is evaluated and then not used."""


class _WithPointMasses(Distribution):
    """The parameters of the continuous part come first, and those of the point masses last."""

    mu_is_mean = False
    continuous: ClassVar[Distribution]
    """Its functions need no parameters of their own."""
    points: ClassVar[tuple[float, ...]]
    row_function: ClassVar[str]

    @abstractmethod
    def masses(self, *own: Floats) -> list[Floats]:
        """Returns the probability of each point, and last that of the continuous part."""

    @abstractmethod
    def mass_derivative(self, by: str, y: Floats, *own: Floats) -> Floats:
        """Returns the derivative of the log probability of the part in which y lies."""

    @classmethod
    @abstractmethod
    def guess_masses(cls, shares: list[float]) -> list[float]:
        """Returns the parameters that give these values of `masses`."""

    def _split(self, values: Sequence[Floats]) -> tuple[Sequence[Floats], Sequence[Floats]]:
        return values[: -len(self.points)], values[-len(self.points) :]

    @classmethod
    def _inside(cls, y: Floats) -> tuple[Bools, Floats]:
        """Tells which responses are of the continuous part, and fills the others in."""
        inside = y != cls.points[0]
        if len(cls.points) > 1:
            inside &= y != cls.points[1]
        return inside, np.where(inside, y, _INSIDE)

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        inside = cls._inside(y)[0]
        for point in (point for point in cls.points if point not in y):
            cause = f"family={cls.name} has a point mass at {point:g}, but no response is {point:g}"
            raise BayesXError(cause, "Use the family without it.")
        if len(np.unique(y[inside])) < 2:
            cause = f"family={cls.name} needs different responses beside its point masses"
            raise BayesXError(cause, "Use family=binomial.")
        shares = [np.average(rows, weights=w) for rows in (*(y == x for x in cls.points), inside)]
        return [*cls.continuous.guess(y[inside], w[inside]), *cls.guess_masses(shares)]

    @classmethod
    def variances(cls, y: Floats, w: Floats) -> list[float]:
        inside = cls._inside(y)[0]
        return cls.continuous.variances(y[inside], w[inside])

    def log_density(self, y: Floats, *values: Any, **named: Any) -> Floats:
        first, own = self._split(values)
        *at_points, between = self.masses(*own)
        density = np.log(between) + self.continuous.log_density(self._inside(y)[1], *first)
        for point, mass in zip(self.points, at_points, strict=True):
            density = np.where(y == point, np.log(mass), density)
        return density

    def derivative(self, by: str, y: Floats, *values: Any, **named: Any) -> Floats:
        (first, own), (inside, filled) = self._split(values), self._inside(y)
        if any(by == each.name for each in self.declared[len(first) :]):
            return self.mass_derivative(by, y, *own)
        return np.where(inside, self.continuous.derivative(by, filled, *first), 0)

    def distribution_function(self, y: Floats, *values: Any, **named: Any) -> Floats:
        first, own = self._split(values)
        *at_points, between = self.masses(*own)
        reached = (mass * (y >= point) for point, mass in zip(self.points, at_points, strict=True))
        return sum(reached, between * self.continuous.distribution_function(y, *first))

    def draw(self, rng: np.random.Generator, *values: Any, **named: Any) -> Floats:
        first, own = self._split(values)
        y, left = self.continuous.draw(rng, *first), rng.random(first[0].shape)
        for point, mass in zip(self.points, self.masses(*own), strict=False):
            y = np.where((left >= 0) & (left < mass), point, y)
            left = left - mass
        return y

    def expectation(self, *values: Any, **named: Any) -> Floats:
        first, own = self._split(values)
        means: list[Any] = [*self.points, self.continuous.expectation(*first)]
        return np.sum([x * mass for x, mass in zip(means, self.masses(*own), strict=True)], axis=0)

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        continuous = self.continuous.row_density(self._inside(y)[1], precision)
        assert continuous is not None
        at_points = (1.0 * (y == point) for point in self.points)
        return RowDensity(self.row_function, (*continuous.numbers, *at_points), self.second_scale)

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        """A row at a point says nothing of the continuous part, which counts as an open side."""
        position = self.positions[equation] - len(self.continuous.declared)
        if position < 0:
            return np.where(self._inside(y)[0], 0.0, -1.0)
        sides = np.where(y == self.points[position], 1.0, -1.0)
        return -sides if self.predicted[equation].name == "pi" else sides


class _ZeroAdjusted(_WithPointMasses):
    """The response is positive with the probability pi."""

    support = NOT_NEGATIVE
    points = (0.0,)

    def masses(self, *own: Floats) -> list[Floats]:
        return [1 - own[0], own[0]]

    def mass_derivative(self, by: str, y: Floats, *own: Floats) -> Floats:
        return np.where(y > 0, 1 / own[0], -1 / (1 - own[0]))

    @classmethod
    def guess_masses(cls, shares: list[float]) -> list[float]:
        return shares[1:]


_POSITIVE_SHARE = Parameter("pi", LOGIT)


class ZeroAdjustedLogNormal(_ZeroAdjusted):
    name = "za_lognormal"
    row_function = "point_masses.zero_adjusted_log_normal"
    help = "0, or with the probability pi log-normal; the logarithm has mu and the variance sigma2"
    continuous, restated = LogNormalByVariance((), Weighting()), LogNormalByVariance.restated
    declared = *continuous.declared, _POSITIVE_SHARE


class ZeroAdjustedGamma(_ZeroAdjusted):
    name = "za_gamma"
    row_function = "point_masses.zero_adjusted_gamma"
    help = "0, or with the probability pi gamma with the mean mu and the shape sigma"
    continuous = GammaWithShape((), Weighting())
    declared = *continuous.declared, _POSITIVE_SHARE


class ZeroAdjustedInverseGaussian(_ZeroAdjusted):
    name = "za_invgaussian"
    row_function = "point_masses.zero_adjusted_inverse_gaussian"
    help = "0, or with the probability pi as of invgaussian"
    continuous = InverseGaussian((), Weighting())
    declared = *continuous.declared, _POSITIVE_SHARE


class _InflatedBeta(_WithPointMasses):
    """nu and tau are the odds of 0 and of 1, against a value in between."""

    continuous, restated = BetaByVariance((), Weighting()), BetaByVariance.restated
    links = OF_PROBABILITIES

    def masses(self, *own: Floats) -> list[Floats]:
        between = 1 / sum(own, np.ones(1))
        return [*(odds * between for odds in own), between]

    def mass_derivative(self, by: str, y: Floats, *own: Floats) -> Floats:
        point, odds = (0.0, own[0]) if by == "nu" else (1.0, own[-1])
        return (y == point) / odds - self.masses(*own)[-1]

    @classmethod
    def guess_masses(cls, shares: list[float]) -> list[float]:
        return [share / shares[-1] for share in shares[:-1]]


class BetaWithZeros(_InflatedBeta):
    name = "betainf0"
    row_function = "point_masses.beta_with_one_point"
    help = "as beta with sigma2, or 0 with the odds nu"
    support = Support("continuous", "0 or more, and below 1", lambda y, w: (y >= 0) & (y < 1))
    points, declared = (0.0,), (*BetaByVariance.declared, Parameter("nu", LOG))


class BetaWithOnes(_InflatedBeta):
    name = "betainf1"
    row_function = "point_masses.beta_with_one_point"
    help = "as beta with sigma2, or 1 with the odds tau"
    support = Support("continuous", "above 0, and at most 1", lambda y, w: (y > 0) & (y <= 1))
    points, declared = (1.0,), (*BetaByVariance.declared, Parameter("tau", LOG))


class BetaWithBoth(_InflatedBeta):
    name = "betainf"
    row_function = "point_masses.beta_with_both_points"
    help = "as beta with sigma2, or 0 with the odds nu, or 1 with the odds tau"
    support = Support("continuous", "from 0 to 1", lambda y, w: (y >= 0) & (y <= 1))
    points, declared = (0.0, 1.0), (*BetaWithZeros.declared, Parameter("tau", LOG))
