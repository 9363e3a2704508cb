"""What a term's prior says about its function at points that have no coefficient."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import ClassVar

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.base.frozen import frozen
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


def interpolation(thetas: Floats) -> Iterator[tuple[float, Ints, Floats]]:
    """Yields a few nodes, each with the thetas that lie next to it and its weight for those."""
    low, high = thetas.min(), thetas.max()
    if low == high:
        yield low, np.arange(len(thetas)), np.ones(len(thetas))
        return
    nodes = np.linspace(low, high, min(int((high - low) / _SPACING) + 2, _MOST_NODES))
    for node in nodes:
        weights = 1 - np.abs(thetas - node) / (nodes[1] - low)
        if len(near := np.flatnonzero(weights > 0)):
            yield node, near, weights[near]


def interpolated(function: Callable[[float], Floats], thetas: Floats) -> Floats:
    """Returns a costly function of many points by point and theta, from a few evaluations."""
    total = np.empty(0)
    for node, near, weights in interpolation(thetas):
        values = function(node)
        total = total if total.size else np.zeros((len(values), len(thetas)))
        total[:, near] += values[:, None] * weights
    return total


def walked_on(order: int, steps: Floats, last: Floats, before: Floats) -> tuple[Floats, Floats]:
    """Returns the mean of a random walk so many steps on, and its variance in increments."""
    if order == 1:
        return last, steps
    return last + steps * (last - before), steps * (steps + 1) * (2 * steps + 1) / 6


@stored("walk at new values")
@frozen(eq=False)
class WalkContinuation(Continuation):
    """Beyond its values a walk goes on in steps like its outermost ones. Between them it is a
    Brownian motion, or the integral of one, through its `order` nearest values on either side."""

    remark = "between or beyond the values of a random walk: it is continued there"

    order: int
    labels: Floats
    """The values of its coefficients, each of which also holds for `width` below it."""
    width: float
    intensity: float
    """The variance that a unit of the covariate adds to the level, or the slope, over tau^2."""
    outer_variances: Floats
    """Those of a further increment at either end."""
    period: float = 0.0
    """The length of its cycle, if it has one."""

    def _around(self) -> Floats:
        """Returns the labels; of a cycle, those of three."""
        return (
            np.add.outer([-self.period, 0, self.period], self.labels).ravel()
            if self.period
            else self.labels
        )

    def is_new(self, x: Floats) -> Bools:
        labels = self._around()
        above = labels[np.minimum(np.searchsorted(labels, x), len(labels) - 1)]
        return (x > above) | (above - x > self.width)

    def moments(self, x: Floats, coefficients: Floats, values: Floats) -> tuple[Floats, Floats]:
        labels = self._around()
        inside = (x > labels[0]) & (x < labels[-1])
        mean, variance = np.empty((len(x), coefficients.shape[1])), np.empty((len(x), 1))
        mean[inside], variance[inside, 0] = self._between(x[inside], labels, coefficients)
        side = (x[~inside] > labels[-1]).astype(int)
        steps = np.abs(x[~inside] - labels[[0, -1]][side]) / np.diff(labels)[[0, -1]][side]
        last, before = coefficients[np.array([[0, -1], [1, -2]])[:, side]]
        mean[~inside], increments = walked_on(self.order, steps[:, None], last, before)
        variance[~inside] = increments * self.outer_variances[side, None]
        return mean, variance

    def _between(self, x: Floats, labels: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
        """Krigs with the generalised covariance -|h| / 2, or |h|^3 / 12, and a polynomial drift."""
        order, after = self.order, np.searchsorted(labels, x)
        count, gap = min(2 * order, len(labels)), labels[after] - labels[after - 1]
        near = np.clip(after - order, 0, len(labels) - count)[:, None] + np.arange(count)
        offsets, power = (labels[near] - x[:, None]) / gap[:, None], 2 * order - 1
        factor, drift = (-1 / 2, 1 / 12)[order - 1], offsets[:, :, None] ** np.arange(order)
        system = np.zeros((len(x), count + order, count + order))
        system[:, :count, :count] = factor * np.abs(offsets[:, :, None] - offsets[:, None]) ** power
        system[:, :count, count:], system[:, count:, :count] = drift, drift.transpose(0, 2, 1)
        target = np.zeros((len(x), count + order))
        target[:, :count], target[:, count] = factor * np.abs(offsets) ** power, 1
        weights = np.linalg.solve(system, target[:, :, None])[:, :, 0]
        mean = np.einsum("xk,xkd->xd", weights[:, :count], coefficients[near % len(self.labels)])
        return mean, np.maximum(-(weights * target).sum(axis=1), 0) * self.intensity * gap**power
