"""Families that are given by a density in their own parameters. The links do the rest."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.options import Options
from bayesx.model.families.family import Family
from bayesx.model.families.parameters import Parameter, Responses


class Distribution(Family):
    """A subclass lists its parameters in `declared`, and gives the seven functions below.

    They take the parameters' values in that order, as arrays that broadcast. The first parameter
    has the formula's predictor. Each other is constant, unless an equation has its name on the
    left. A weight counts a row so many times.
    """

    declared: ClassVar[tuple[Parameter, ...]]

    @classmethod
    @abstractmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        """Returns a rough estimate of each parameter, from which the engines start."""

    @abstractmethod
    def log_density(self, y: Floats, *values: Floats) -> Floats: ...

    @abstractmethod
    def gradient(self, y: Floats, *values: Floats) -> Sequence[Floats]:
        """Returns the derivative of the log density by each parameter."""

    @abstractmethod
    def information(self, *values: Floats) -> Sequence[Sequence[Floats | float]]:
        """Returns the matrix of Fisher information about the parameters."""

    @abstractmethod
    def distribution_function(self, y: Floats, *values: Floats) -> Floats: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator, *values: Floats) -> Floats: ...

    @abstractmethod
    def expectation(self, *values: Floats) -> Floats:
        """Returns the mean of the response."""

    # ---- What follows from those ----

    @classmethod
    def optional_predictors(cls) -> tuple[str, ...]:
        return tuple(each.name for each in cls.declared[1:])

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        parameters = [cls.declared[0]]
        for each, value in zip(cls.declared[1:], cls.guess(data.y, data.w)[1:], strict=True):
            if each.name in data.left_sides[1:]:
                parameters.append(replace(each, title=each.name))
            else:
                parameters.append(replace(each, source="sampled", value=float(value)))
        return cls(tuple(parameters), data.weighting)

    def _values(self, eta: Floats, psi: Floats) -> list[Floats]:
        predictors, constants = iter(eta), iter(psi)
        return [
            each.link.inverse(next(predictors)) if each.source == "predictor" else next(constants)
            for each in self.parameters
        ]

    def _chain_rule(self, eta: Floats) -> list[tuple[int, Floats]]:
        """Returns, for each predictor, its parameter's position and that one's derivative by it."""
        positions = [j for j, each in enumerate(self.parameters) if each.source == "predictor"]
        pairs = zip(positions, eta, strict=True)
        return [(j, self.parameters[j].link.inverse_derivative(own)) for j, own in pairs]

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * self.log_density(y, *self._values(eta, psi))

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        """Sets the first parameter to y. With several predictors it is taken to be 0."""
        return w * self.log_density(y, y, *psi) if len(self.predicted) == 1 else 0 * w

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        gradient = self.gradient(y, *self._values(eta, psi))
        return np.array([w * gradient[j] * factor for j, factor in self._chain_rule(eta)])

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """Takes central differences of the scores."""
        weights = np.empty(np.broadcast_shapes(eta.shape, np.shape(y)))
        for k in range(len(eta)):
            step = np.zeros(eta.shape)
            step[k] = 1e-5 * (1 + np.abs(eta[k]))
            down, up = (self.score(y, w, eta + change, psi)[k] for change in (-step, step))
            weights[k] = (down - up) / (2 * step[k])
        return weights

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        information = self.information(*self._values(eta, psi))
        return np.array([w * information[j][j] * factor**2 for j, factor in self._chain_rule(eta)])

    def fisher(
        self, y: Floats, w: Floats, eta: Floats, psi: Floats
    ) -> tuple[Floats, Floats, Floats]:
        information, factors = self.information(*self._values(eta, psi)), self._chain_rule(eta)
        matrix = [[w * information[j][k] * a * b for k, b in factors] for j, a in factors]
        return self.log_likelihood(y, w, eta, psi), self.score(y, w, eta, psi), np.array(matrix)

    def mean(self, eta: Floats, psi: Floats, w: Floats | float = 1.0) -> Floats:
        return self.expectation(*self._values(eta, psi))[None]

    def cdf(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return self.distribution_function(y, *self._values(eta, psi))

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return self.draw(rng, *self._values(eta, psi))

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        parameter = self.predicted[equation]
        value = self.guess(y, w)[self.parameters.index(parameter)]
        return float(parameter.link(np.asarray(value)) - np.average(offset, weights=w))
