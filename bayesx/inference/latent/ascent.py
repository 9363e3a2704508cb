"""Newton's method on a marginal likelihood, whose gradient comes from the selected inverse."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.inference.latent.priors import JointPrior
from bayesx.linalg.penalised import PenalisedSystem

DIFFERENCE = 1e-3
_LONGEST_STEP = 2.5
_LEAST_GAIN = 1e-8
"""Where the data cannot tell hyperparameters apart, a step that promises less would only wander."""
COSTLY = 2500
"""With so many coefficients, the curvature is approximated wherever that will do."""
_ROUGH_STEPS, _SHORT_STEP = 10, 0.5


class Curvature(NamedTuple):
    theta: Floats
    gradient: Floats
    moving: Ints
    hessian: Floats
    """Minus the second derivatives by the entries of theta that move."""


class Memory:
    """What one Newton step tells the next of the curvature."""

    def __init__(self) -> None:
        self.curvature: Curvature | None = None
        """The last one, while short steps keep halving. It is then only updated."""
        self._steps, self._last_step = 0, np.inf

    @property
    def is_early(self) -> bool:
        return self._steps < _ROUGH_STEPS

    def record(self, curvature: Curvature, step: Floats) -> None:
        before, self._last_step = self._last_step, np.abs(step).max(initial=0)
        self.curvature = curvature if self._last_step < min(_SHORT_STEP, before / 2) else None
        self._steps += 1


class Marginal(ABC):
    """A function of theta. Its first entries are the hyperparameters of the prior.

    `objective` sets the point at which `gradient` and the attributes are meant.
    """

    system: PenalisedSystem
    prior: JointPrior
    theta: Floats
    value: float
    values: Floats
    """The hyperparameters of the prior."""
    coefficients: Floats
    scale: float
    edf: Floats
    promise: float
    """Twice the gain that the last Newton step promised."""

    @abstractmethod
    def objective(self, theta: Floats) -> float: ...

    @abstractmethod
    def gradient(self) -> Floats:
        """Returns the gradient by theta, and sets `edf` to each variance's effective rank."""

    @abstractmethod
    def slack(self, value: float) -> float:
        """Returns by how much rounding may lower the objective."""

    @property
    def may_be_flat(self) -> bool:
        return not self.prior.has_only_single_variances

    def _without_noise(self, gradient: Floats, is_variance: Bools) -> Bools:
        return np.zeros(len(gradient), bool)

    def pulls(self) -> Floats:
        """Returns the derivative of the penalty's gradient, a row for each hyperparameter."""
        return self.prior.weight_gradients(self.values) @ self.system.images(self.coefficients)

    def mode_slopes(self) -> Floats:
        """Returns the derivatives of the coefficients by theta, one entry of it to a column."""
        return -self.system.solve(self.pulls().T)

    def average_information(self) -> Floats:
        """Approximates the curvature in single variances by solves alone (Gilmour et al. 1995)."""
        pulls = self.pulls()
        squares = np.diag(pulls @ self.coefficients)
        return (squares - pulls @ self.system.solve(pulls.T)) / (2 * self.scale)

    def rough_hessian(self) -> Floats | None:
        """Returns a cheap curvature in the hyperparameters, where the exact one is costly."""
        is_costly = self.system.size > COSTLY and self.prior.has_only_single_variances
        return self.average_information() if is_costly else None

    def hessian(self, gradient: Floats, moving: Ints, rough: bool = True) -> Floats:
        """Returns minus the second derivatives at the present point, which it may leave."""
        theta, hessian = self.theta, np.zeros((len(self.theta),) * 2)
        exact, count = moving, len(self.values)
        if rough and (known := self.rough_hessian()) is not None:
            hessian[:count, :count], exact = known, moving[moving >= count]
        rows = np.empty((len(exact), len(theta)))
        for row, j in zip(rows, exact, strict=True):
            if not np.isfinite(self.objective(theta - DIFFERENCE * (np.arange(len(theta)) == j))):
                row[:] = np.arange(len(theta)) == j
            else:
                row[:] = (self.gradient() - gradient) / DIFFERENCE
        hessian[:, exact] = rows.T
        hessian[exact] = rows
        return ((hessian + hessian.T) / 2)[np.ix_(moving, moving)]

    def _curvature_at(self, gradient: Floats, moving: Ints, memory: Memory | None) -> Floats:
        if memory and (known := memory.curvature) and np.array_equal(known.moving, moving):
            step, change = (self.theta - known.theta)[moving], (known.gradient - gradient)[moving]
            image = known.hessian @ step
            if step @ change > 0 and step @ image > 0:  # the update of BFGS
                gained = np.outer(change, change) / (step @ change)
                return known.hessian + gained - np.outer(image, image) / (step @ image)
        return self.hessian(gradient, moving, bool(memory and memory.is_early))

    def improve(
        self, theta: Floats, low: Floats, high: Floats, least_edf: Floats, memory: Memory | None
    ) -> tuple[Floats, Bools]:
        """Takes one Newton step that does not lower the objective. Also says which entries stop.

        As a variance goes to 0 the likelihood flattens in theta, and Newton's steps keep a length
        of about 1. So such a variance soon has less than `least_edf` left, and stops.
        """
        value = self.value if np.array_equal(theta, self.theta) else self.objective(theta)
        gradient = self.gradient()
        is_spent = np.abs(self.edf) < least_edf
        stopped = np.where(gradient > 0, (theta >= high) | is_spent, theta <= low)
        stopped |= self._without_noise(gradient, least_edf > 0)
        for place in self.prior.places:  # without a variance, the other hyperparameters are moot
            if (is_variance := least_edf[place] > 0).any() and (stopped & is_spent)[place][
                is_variance
            ].all():
                stopped[place] = True
        moving, step = np.flatnonzero(~stopped & (low < high)), np.zeros(len(theta))
        hessian = self._curvature_at(gradient, moving, memory)
        curvatures, axes = np.linalg.eigh(hessian)
        along = gradient[moving] @ axes
        step[moving] = axes @ (
            along / np.maximum(np.abs(curvatures), np.abs(along) / _LONGEST_STEP + 1e-12)
        )
        if memory:
            memory.record(Curvature(theta, gradient, moving, hessian), step)
        self.promise = float(gradient @ step)
        is_flat = self.may_be_flat and self.promise < _LEAST_GAIN
        for length in 0.5 ** np.arange(0 if is_flat else 12):
            trial = np.clip(theta + length * step, low, high)
            if self.objective(trial) >= value - self.slack(value):
                return trial, stopped
        self.objective(theta)
        return theta, stopped
