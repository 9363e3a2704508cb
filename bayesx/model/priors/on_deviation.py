"""Priors of a variance that are stated for the standard deviation tau, each with one parameter.

Their defaults are those of Klein and Kneib (2016).
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayesx.model.priors.hyperprior import Hyperprior


@dataclass(frozen=True)
class OnDeviation(Hyperprior):
    default: ClassVar[float]

    theta: float

    @abstractmethod
    def of_deviation(self, tau: float) -> float:
        """Returns the log density of tau, up to a constant."""

    def log_density(self, value: float) -> float:
        return self.of_deviation(math.sqrt(value)) - np.log(value) / 2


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
