"""What an engine may ask of a response distribution."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from bayesx.base.arrays import Bools, Floats

Scale = Floats | float


class Family(ABC):
    """All methods work row by row on y, the weights w, the predictor eta and the scale."""

    name: ClassVar[str]
    help: ClassVar[str]
    support: ClassVar[str]
    """The valid responses, in words."""
    has_scale: ClassVar[bool] = False
    quadratic: ClassVar[bool] = False
    """The log-likelihood is -w (y - eta)^2 / (2 scale), so cross-products say everything."""
    pools: ClassVar[bool] = False
    """The log-likelihood is w (y eta - exp(eta)), so rows can be pooled by summing."""

    def in_support(self, y: Floats, w: Floats) -> Bools:
        return np.ones(len(y), bool)

    def remarks(self, y: Floats, w: Floats) -> list[str]:
        """What is odd, though valid, about the responses."""
        return []

    def prior_unit(self, y: Floats, w: Floats) -> float:
        """The variance to which the scale b of every inverse gamma prior is relative."""
        return 1.0

    def open_side(self, y: Floats, w: Floats) -> Floats:
        """-1 or 1 where the likelihood keeps rising as eta goes to that infinity, else 0."""
        return np.zeros(len(y))

    @abstractmethod
    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, scale: Scale) -> Floats:
        """With the constants that BayesX includes in its deviance."""

    @abstractmethod
    def saturated(self, y: Floats, w: Floats, scale: Scale) -> Floats:
        """The largest log-likelihood that any eta gives."""

    @abstractmethod
    def score(self, y: Floats, w: Floats, eta: Floats, scale: Scale) -> Floats:
        """The derivative of the log-likelihood by eta."""

    @abstractmethod
    def weight(self, y: Floats, w: Floats, eta: Floats, scale: Scale) -> Floats:
        """Minus its second derivative."""

    @abstractmethod
    def mean(self, eta: Floats) -> Floats: ...

    @abstractmethod
    def intercept(self, y: Floats, w: Floats, offset: Floats) -> float:
        """The estimate in the model that has nothing but an intercept and the offset."""

    @abstractmethod
    def simulate(
        self, rng: np.random.Generator, w: Floats, eta: Floats, scale: Scale
    ) -> Floats: ...
