"""Priors of a variance that are stated for the standard deviation tau, each with one parameter.

The first four are those of mcmcreg, with the defaults of Klein and Kneib (2016). The others take
their defaults from the spread of the predictor.
"""

import math
from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np

from bayesx.base.frozen import frozen
from bayesx.base.options import Option, Options, positive
from bayesx.model.links import LOG, Link
from bayesx.model.priors.hyperprior import Hyperprior

_LARGEST_LOG = 600.0


@frozen
class OnDeviation(Hyperprior):
    default: ClassVar[float]

    theta: float

    @abstractmethod
    def of_deviation(self, tau: float) -> float:
        """Returns the log density of tau, up to a constant."""

    def log_density(self, value: float) -> float:
        return self.of_deviation(math.sqrt(value)) - np.log(value) / 2

    def log_density_on_link(self, link: Link, eta: float) -> float:
        if link != LOG:
            return super().log_density_on_link(link, eta)
        return self.of_deviation(math.exp(eta / 2)) + eta / 2 if eta < _LARGEST_LOG else -math.inf

    def describe(self) -> str:
        return f"on the sd, {self.help}; theta={self.theta:.4g}"


class HalfCauchyDeviation(OnDeviation):
    name, help, default = "hcauchy", "half-Cauchy with the scale theta", 0.01034553

    def of_deviation(self, tau: float) -> float:
        return -math.log1p((tau / self.theta) ** 2)


class HalfNormalDeviation(OnDeviation):
    name, help, default = "hnormal", "half-normal with the scale theta", 0.1457644

    def of_deviation(self, tau: float) -> float:
        return -((tau / self.theta) ** 2) / 2


class NearlyUniformDeviation(OnDeviation):
    name, help, default = "aunif", "nearly uniform up to theta", 0.2723532

    def of_deviation(self, tau: float) -> float:
        return -np.logaddexp(0, 13.86294 * (tau / self.theta - 1))


class ExponentialDeviation(OnDeviation):
    name, help, default = "scaledep", "exponential with the mean sqrt(theta)", 0.00877812

    def of_deviation(self, tau: float) -> float:
        return -tau / math.sqrt(self.theta)


ON_DEVIATION: dict[str, type[OnDeviation]] = {
    kind.name: kind
    for kind in (
        HalfCauchyDeviation,
        HalfNormalDeviation,
        NearlyUniformDeviation,
        ExponentialDeviation,
    )
}


@frozen
class PenalisedComplexity(OnDeviation):
    """tau is exponential with P(tau > theta) = alpha (Simpson et al. 2017)."""

    name, help, is_on_deviation = "pc", "exponential on the sd, with P(sd > u) = alpha", True
    options = (
        positive(
            "u",
            "Gives the large sd of a PC prior, which has P(sd > u) = alpha. The default follows "
            "the predictor's scale.",
        ),
        Option(
            "alpha",
            "number",
            "Gives the probability of a larger sd than u, under a PC prior.",
            0.01,
            0,
            1,
            exclusive=True,
        ),
    )

    alpha: float

    @classmethod
    def from_options(cls, options: Options, unit: float) -> Self:
        return cls(options["u"] or math.sqrt(unit), options["alpha"])

    def of_deviation(self, tau: float) -> float:
        return math.log(self.alpha) * tau / self.theta

    def describe(self) -> str:
        return f"PC, P(sd > {self.theta:.4g}) = {self.alpha:g}"


class _WithScale(OnDeviation):
    is_on_deviation = True
    options = (
        positive(
            "scale",
            "Sets the scale of a half-normal or half-Cauchy prior. The default follows the "
            "predictor's scale.",
        ),
    )

    @classmethod
    def from_options(cls, options: Options, unit: float) -> Self:
        return cls(options["scale"] or math.sqrt(unit))

    def describe(self) -> str:
        return f"{self.help}, scale {self.theta:.4g}"


class HalfNormal(_WithScale, HalfNormalDeviation):
    name, help = "halfnormal", "half-normal on the sd"


class HalfCauchy(_WithScale, HalfCauchyDeviation):
    name, help = "halfcauchy", "half-Cauchy on the sd"
