"""Links map a parameter to the real line, on which predictors and samplers work."""

import math
from abc import ABC, abstractmethod
from statistics import NormalDist
from typing import ClassVar

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.model.special import logistic


@frozen
class Link(ABC):
    """A smooth and monotone map, eta = link(value). Its methods work entry by entry."""

    form: ClassVar[str] = "link({})"
    """How it is written in a formula."""
    has_unit: ClassVar[bool] = False
    """Whether the spread of eta depends on the unit in which the value is measured."""
    largest: ClassVar[float] = np.inf
    """Beyond this eta, the value is too large for a response to be simulated."""
    smallest: ClassVar[float] = -np.inf
    """Below this eta, the value or its reciprocal is out of the range of numbers."""

    @abstractmethod
    def __call__(self, value: Floats) -> Floats: ...

    @abstractmethod
    def inverse(self, eta: Floats) -> Floats: ...

    @abstractmethod
    def inverse_derivative(self, eta: Floats) -> Floats:
        """Returns the derivative of the value by eta."""


@stored("identity link")
class IdentityLink(Link):
    form = "{}"
    has_unit = True

    def __call__(self, value: Floats) -> Floats:
        return value

    def inverse(self, eta: Floats) -> Floats:
        return eta

    def inverse_derivative(self, eta: Floats) -> Floats:
        return np.ones_like(eta)


@stored("log link")
class LogLink(Link):
    form = "log({})"
    smallest, largest = -300.0, 80.0

    def __call__(self, value: Floats) -> Floats:
        return np.log(value)

    def inverse(self, eta: Floats) -> Floats:
        return np.exp(eta)

    def inverse_derivative(self, eta: Floats) -> Floats:
        return np.exp(eta)


@stored("logit link")
class LogitLink(Link):
    form = "logit({})"
    smallest = -300.0

    def __call__(self, value: Floats) -> Floats:
        return np.log(value) - np.log1p(-value)

    def inverse(self, eta: Floats) -> Floats:
        return logistic(eta)

    def inverse_derivative(self, eta: Floats) -> Floats:
        odds = np.exp(-np.abs(eta))
        return odds / (1 + odds) ** 2


@stored("probit link")
class ProbitLink(Link):
    form = "probit({})"

    def __call__(self, value: Floats) -> Floats:
        return np.vectorize(NormalDist().inv_cdf)(value)

    def inverse(self, eta: Floats) -> Floats:
        from bayesx.model.normal_tails import normal_below  # imports numba

        return np.exp(normal_below(eta)[0])

    def inverse_derivative(self, eta: Floats) -> Floats:
        return np.exp(-(eta**2) / 2) / math.sqrt(2 * math.pi)


@stored("complementary log-log link")
class ComplementaryLogLogLink(Link):
    form = "cloglog({})"
    largest = 30.0

    def __call__(self, value: Floats) -> Floats:
        return np.log(-np.log1p(-value))

    def inverse(self, eta: Floats) -> Floats:
        return -np.expm1(-np.exp(eta))

    def inverse_derivative(self, eta: Floats) -> Floats:
        return np.exp(eta - np.exp(eta))


@stored("power link")
@frozen
class PowerLink(Link):
    """eta = value^exponent for a positive value. Where eta is not positive, the value is NaN."""

    has_unit = True
    exponent: float

    def __call__(self, value: Floats) -> Floats:
        return value**self.exponent

    def inverse(self, eta: Floats) -> Floats:
        return np.where(eta > 0, eta, np.nan) ** (1 / self.exponent)

    def inverse_derivative(self, eta: Floats) -> Floats:
        return self.inverse(eta) / (self.exponent * eta)


@frozen
class ScaledLogLink(Link):
    """eta = factor log(value). The factor 2 models a standard deviation by its log variance."""

    factor: float

    def __call__(self, value: Floats) -> Floats:
        return self.factor * np.log(value)

    def inverse(self, eta: Floats) -> Floats:
        return np.exp(eta / self.factor)

    def inverse_derivative(self, eta: Floats) -> Floats:
        return self.inverse(eta) / self.factor


@stored("shifted logit link")
@frozen
class ShiftedLogitLink(LogitLink):
    """The logit of a value between `low` and low + 1."""

    form = "link({})"
    low: float

    def __call__(self, value: Floats) -> Floats:
        return super().__call__(value - self.low)

    def inverse(self, eta: Floats) -> Floats:
        return self.low + logistic(eta)


@stored("correlation link")
class CorrelationLink(Link):
    """rho = eta / sqrt(1 + eta^2)."""

    def __call__(self, value: Floats) -> Floats:
        return value / np.sqrt(1 - value**2)

    def inverse(self, eta: Floats) -> Floats:
        return eta / np.sqrt(1 + eta**2)

    def inverse_derivative(self, eta: Floats) -> Floats:
        return (1 + eta**2) ** -1.5


@stored("Fisher's z link")
class FisherLink(Link):
    """rho = tanh(eta)."""

    form = "atanh({})"

    def __call__(self, value: Floats) -> Floats:
        return np.arctanh(value)

    def inverse(self, eta: Floats) -> Floats:
        return np.tanh(eta)

    def inverse_derivative(self, eta: Floats) -> Floats:
        return 1 / np.cosh(eta) ** 2


IDENTITY, LOG, LOGIT = IdentityLink(), LogLink(), LogitLink()
PROBIT, COMPLEMENTARY_LOG_LOG = ProbitLink(), ComplementaryLogLogLink()
CORRELATION, FISHER_Z = CorrelationLink(), FisherLink()

# The links among which the option `link` chooses, for each kind of mean. The first is the default.
OF_REAL_MEANS: dict[str, Link] = {"identity": IDENTITY, "log": LOG}
OF_POSITIVE_MEANS: dict[str, Link] = {
    "log": LOG,
    "identity": PowerLink(1.0),
    "sqrt": PowerLink(0.5),
    "inverse": PowerLink(-1.0),
}
OF_PROBABILITIES: dict[str, Link] = {
    "logit": LOGIT,
    "probit": PROBIT,
    "cloglog": COMPLEMENTARY_LOG_LOG,
}
