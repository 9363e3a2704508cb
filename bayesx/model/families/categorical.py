"""What families with categorical responses share. A weight counts a row so many times."""

from abc import abstractmethod

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.model.bases.indicators import lookup
from bayesx.model.families.family import Family
from bayesx.model.families.parameters import Parameter, Responses
from bayesx.model.links import Link

MOST_CATEGORIES = 100


@frozen(eq=False)
class Categorical(Family):
    """The response is coded by its position among the categories."""

    @property
    def levels(self) -> Floats:
        assert self.categories is not None
        return self.categories.levels

    @abstractmethod
    def probabilities(self, eta: Floats, psi: Floats) -> Floats:
        """Returns the probability of each category but the base."""

    def coded(self, y: Floats, w: Floats) -> Floats:
        """A row of weight 0 may hold anything."""
        return np.maximum(lookup(self.levels, y), 0) * 1.0

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return 0 * w

    def mean(self, eta: Floats, psi: Floats, w: Floats | float = 1.0) -> Floats:
        shares = self.probabilities(eta, psi)
        return np.concatenate([shares, 1 - shares.sum(axis=0, keepdims=True)])

    def cdf(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        reached = np.less_equal.outer(np.arange(len(self.levels)), y)
        return (reached * self.mean(eta, psi)).sum(axis=0)

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        below = self.probabilities(eta, psi).cumsum(axis=0) < rng.random(eta.shape[1:])
        return below.sum(axis=0) * 1.0

    def shares(self, y: Floats, w: Floats) -> Floats:
        return np.bincount(y.astype(int), w, len(self.levels)) / w.sum()


def levels_in(data: Responses) -> Floats:
    levels = np.unique(data.y)
    if not 2 <= len(levels) <= MOST_CATEGORIES:
        raise BayesXError(
            f"the response needs 2 to {MOST_CATEGORIES} categories, and has {len(levels)}",
            "Check the variable and the family.",
        )
    return levels


def threshold_parameters(count: int, link: Link) -> tuple[Parameter, ...]:
    """Returns a parameter with a predictor for each step from one ordered category to the next."""
    names = (f"threshold {r}" for r in range(1, count + 1))
    return tuple(Parameter(name, link, title=name) for name in names)
