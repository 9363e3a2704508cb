"""Links map a parameter to the real line, on which predictors and samplers work."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from statistics import NormalDist
from typing import ClassVar

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.stored import stored
from bayesx.model.special import logistic


@dataclass(frozen=True)
class Link(ABC):
    """A smooth and increasing map, eta = link(value). Its methods work entry by entry."""

    largest: ClassVar[float] = np.inf
    """Beyond this eta, the value is too large for a response to be simulated."""

    @abstractmethod
    def __call__(self, value: Floats) -> Floats: ...

    @abstractmethod
    def inverse(self, eta: Floats) -> Floats: ...

    @abstractmethod
    def inverse_derivative(self, eta: Floats) -> Floats:
        """Returns the derivative of the value by eta."""


@stored("identity link")
class IdentityLink(Link):
    def __call__(self, value: Floats) -> Floats:
        return value

    def inverse(self, eta: Floats) -> Floats:
        return eta

    def inverse_derivative(self, eta: Floats) -> Floats:
        return np.ones_like(eta)


@stored("log link")
class LogLink(Link):
    largest = 30.0

    def __call__(self, value: Floats) -> Floats:
        return np.log(value)

    def inverse(self, eta: Floats) -> Floats:
        return np.exp(eta)

    def inverse_derivative(self, eta: Floats) -> Floats:
        return np.exp(eta)


@stored("logit link")
class LogitLink(Link):
    def __call__(self, value: Floats) -> Floats:
        return np.log(value) - np.log1p(-value)

    def inverse(self, eta: Floats) -> Floats:
        return logistic(eta)

    def inverse_derivative(self, eta: Floats) -> Floats:
        odds = np.exp(-np.abs(eta))
        return odds / (1 + odds) ** 2


@stored("probit link")
class ProbitLink(Link):
    def __call__(self, value: Floats) -> Floats:
        return np.vectorize(NormalDist().inv_cdf)(value)

    def inverse(self, eta: Floats) -> Floats:
        from bayesx.model.normal_tails import normal_below  # imports numba

        return np.exp(normal_below(eta)[0])

    def inverse_derivative(self, eta: Floats) -> Floats:
        return np.exp(-(eta**2) / 2) / math.sqrt(2 * math.pi)


@stored("complementary log-log link")
class ComplementaryLogLogLink(Link):
    largest = 30.0

    def __call__(self, value: Floats) -> Floats:
        return np.log(-np.log1p(-value))

    def inverse(self, eta: Floats) -> Floats:
        return -np.expm1(-np.exp(eta))

    def inverse_derivative(self, eta: Floats) -> Floats:
        return np.exp(eta - np.exp(eta))


IDENTITY, LOG, LOGIT = IdentityLink(), LogLink(), LogitLink()
PROBIT, COMPLEMENTARY_LOG_LOG = ProbitLink(), ComplementaryLogLogLink()
