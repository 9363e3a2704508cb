"""What a likelihood has beyond its quadratic approximation, and motion under its gradient.

Kernels run these methods where the factor is small and the likelihood has a compiled form.
Python runs them for all other cases.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import kernel, record
from bayesx.base.vectors import combined, copy, dot
from bayesx.inference.mcmc.likelihoods.products import DesignProducts
from bayesx.linalg.root import WhitenedNormal
from bayesx.model.families.likelihood import Evaluable


class Motion(Protocol):
    def rotate(self, whitened: Floats, momentum: Floats, angle: float) -> tuple[Floats, Floats]:
        """Hamiltonian motion under a standard normal distribution."""


class FeasibleRegion(Protocol):
    """Where the coefficients may be."""

    def holds(self, coefficients: Floats) -> bool: ...

    def motion(self, gaussian: WhitenedNormal) -> Motion: ...


@record
class Unbounded(NamedTuple):
    walls: int = 0
    """numba cannot pass a record without fields."""

    def holds(self, coefficients: Floats) -> bool:
        return True

    def motion(self, gaussian: WhitenedNormal) -> Motion:
        return self

    def rotate(self, whitened: Floats, momentum: Floats, angle: float) -> tuple[Floats, Floats]:
        cosine, sine = math.cos(angle), math.sin(angle)
        return combined(cosine, whitened, sine, momentum), combined(
            cosine, momentum, -sine, whitened
        )


@record
class IntegratorState(NamedTuple):
    coefficients: Floats
    whitened: Floats
    predictor: Floats
    scores: Floats
    remainder_grad: Floats
    """The remainder's derivative by the predictor."""
    values: Floats
    """The log-likelihood and the remainder."""

    def become(self, other: "IntegratorState") -> None:
        copy(other.coefficients, self.coefficients)
        copy(other.whitened, self.whitened)
        copy(other.predictor, self.predictor)
        copy(other.scores, self.scores)
        copy(other.remainder_grad, self.remainder_grad)
        copy(other.values, self.values)


@record
class Remainder(NamedTuple):
    """The quadratic is score @ d - weights @ d^2 / 2, for d = offset + X coefficients - origin."""

    likelihood: Evaluable
    products: DesignProducts
    offset: Floats
    origin: Floats
    score: Floats
    weights: Floats

    def judge(self, point: IntegratorState, likelihood: float) -> None:
        """Fills in the gradient and the values."""
        quadratic = _quadratic(
            point.predictor,
            self.origin,
            self.score,
            self.weights,
            point.scores,
            point.remainder_grad,
        )
        point.values[0], point.values[1] = likelihood, likelihood - quadratic

    def at(self, gaussian: WhitenedNormal, whitened: Floats) -> IntegratorState:
        coefficients = gaussian.frame.colour(combined(1.0, gaussian.centre, 1.0, whitened))
        predictor = self.products.times(coefficients, self.offset)
        likelihood, scores = self.likelihood.evaluate(predictor)
        point = IntegratorState(
            coefficients, whitened, predictor, scores, np.empty(len(scores)), np.empty(2)
        )
        self.judge(point, likelihood)
        return point

    def enter(
        self,
        here: IntegratorState,
        likelihood: float,
        weighted: Floats,
        linear: Floats,
        current: WhitenedNormal,
    ) -> None:
        """Starts from a point's coefficients, predictor and scores, and `weighted` = Q
        coefficients.

        Fills in the rest of the point, the offset, the linear term b and the centre.
        """
        own = self.products.times(here.coefficients, np.zeros(len(self.offset)))
        _split(here.predictor, own, self.offset, self.origin, self.score, self.weights)
        copy(self.products.sums(own), linear)
        copy(current.frame.whiten(linear), current.centre)
        copy(current.frame.whiten(combined(1.0, weighted, -1.0, linear)), here.whitened)
        self.judge(here, likelihood)

    def step(
        self,
        region: FeasibleRegion,
        here: IntegratorState,
        linear: Floats,
        current: WhitenedNormal,
        proposed: WhitenedNormal,
        margin: float,
        trajectory: tuple[Floats, float, int, float],
    ) -> tuple[bool, float]:
        """Tries the proposed theta, then a trajectory. Each is taken if its log ratio > -margin.

        theta's margin includes the terms that do not depend on the data. `trajectory` is the
        momentum, the step size, the number of integration steps, and their margin. Returns whether
        theta moved, and the log acceptance ratio of the trajectory. If the likelihood of `here` is
        NaN, it is evaluated first.
        """
        if math.isnan(here.values[0]):
            likelihood, scores = self.likelihood.evaluate(here.predictor)
            copy(scores, here.scores)
            self.judge(here, likelihood)
        moved, start = False, here
        if margin > -math.inf:
            copy(proposed.frame.whiten(linear), proposed.centre)
            carried = self.at(proposed, here.whitened)
            margin += dot(proposed.centre, proposed.centre) / 2
            margin -= dot(current.centre, current.centre) / 2
            if margin + carried.values[1] > here.values[1] and region.holds(carried.coefficients):
                moved, start, current = True, carried, proposed

        momentum, step_size, num_steps, margin = trajectory
        motion, point, kick = region.motion(current), start, step_size / 2
        before = dot(start.whitened, start.whitened) + dot(momentum, momentum)
        while True:
            force = current.frame.whiten(self.products.sums(point.remainder_grad))
            momentum = combined(1.0, momentum, kick, force)
            if num_steps == 0:
                break
            whitened, momentum = motion.rotate(point.whitened, momentum, step_size)
            point = self.at(current, whitened)
            num_steps = num_steps - 1 if math.isfinite(point.values[1]) else 0
            kick = step_size if num_steps else step_size / 2
        log_ratio = (before - dot(point.whitened, point.whitened) - dot(momentum, momentum)) / 2
        log_ratio += point.values[1] - start.values[1]
        log_ratio = log_ratio if region.holds(point.coefficients) else -math.inf
        if log_ratio + margin > 0:
            here.become(point)
        elif moved:
            here.become(start)
        return moved, log_ratio


@kernel
def _quadratic(
    predictor: Floats,
    origin: Floats,
    score: Floats,
    weights: Floats,
    exact: Floats,
    remainder_grad: Floats,
) -> float:
    """Returns the quadratic's value. `remainder_grad` gets the exact scores less its own."""
    for i in range(len(predictor)):
        remainder_grad[i] = exact[i] - score[i] + weights[i] * (predictor[i] - origin[i])
    total = 0.0
    for i in range(len(predictor)):  # in a loop of its own, as in `total_of`
        distance = predictor[i] - origin[i]
        total += distance * (score[i] - weights[i] * distance / 2)
    return total


@kernel
def _split(
    predictor: Floats, own: Floats, offset: Floats, origin: Floats, score: Floats, weights: Floats
) -> None:
    """Fills `offset`, and turns `own` into the quadratic's scores there."""
    for i in range(len(predictor)):
        offset[i] = predictor[i] - own[i]
        own[i] = score[i] + weights[i] * (origin[i] - offset[i])
