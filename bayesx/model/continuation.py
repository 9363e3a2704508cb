"""What a term's prior says about its function at points that have no coefficient."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.stored import stored

_SPACING, _MOST_NODES = 0.2, 40


class Continuation(ABC):
    """A subclass is a frozen dataclass, and is marked as `stored`."""

    remark: ClassVar[str] = ""
    """What a user should hear of such points, after the covariates' names."""

    @abstractmethod
    def is_new(self, x: Floats) -> Bools:
        """Tells at which points it takes over from the basis."""

    @abstractmethod
    def moments(self, x: Floats, coefficients: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Returns the function's mean, and its variance over tau^2, by new point and draw.

        `coefficients` and the hyperparameters' `values` have one draw to a column.
        """


def interpolated(function: Callable[[float], Floats], thetas: Floats) -> Floats:
    """Returns a costly function at each theta along a new last axis, from a few evaluations."""
    low, high = thetas.min(), thetas.max()
    if low == high:
        return function(low)[..., None]
    nodes = np.linspace(low, high, min(int((high - low) / _SPACING) + 2, _MOST_NODES))
    table = np.stack([function(node) for node in nodes], axis=-1)
    position = (thetas - low) / (nodes[1] - low)
    before = np.minimum(position.astype(int), len(nodes) - 2)
    return table[..., before] * (before + 1 - position) + table[..., before + 1] * (
        position - before
    )


def walked_on(order: int, steps: Floats, last: Floats, before: Floats) -> tuple[Floats, Floats]:
    """Returns the mean of a random walk so many steps on, and its variance in increments."""
    if order == 1:
        return last, steps
    return last + steps * (last - before), steps * (steps + 1) * (2 * steps + 1) / 6


@stored("walk beyond the data")
@dataclass(frozen=True, eq=False)
class WalkAhead(Continuation):
    """The walk goes on in steps like its outermost ones. Each field has an entry for either end."""

    remark = "beyond the data: the walk goes on"

    order: int
    ends: Floats
    gaps: Floats
    variances: Floats
    """Those of one further increment, over tau^2."""

    def is_new(self, x: Floats) -> Bools:
        return (x < self.ends[0]) | (x > self.ends[1])

    def moments(self, x: Floats, coefficients: Floats, values: Floats) -> tuple[Floats, Floats]:
        side = (x > self.ends[1]).astype(int)
        steps = (np.abs(x - self.ends[side]) / self.gaps[side])[:, None]
        last, before = coefficients[np.array([[0, -1], [1, -2]])[:, side]]
        mean, increments = walked_on(self.order, steps, last, before)
        return mean, increments * self.variances[side, None]
