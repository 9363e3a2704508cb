"""The restricted likelihood of a linear mixed model, on its sparse penalised equations.

With the prior precision P(theta), Q = X'WX + P, and D the minimum of the penalised weighted
sum of squares, it is

    (log pdet P - log det Q - D / phi - (n - unpenalised) log phi) / 2.

An unknown scale phi is profiled out. Where the gradient vanishes, tau^2 = beta'K beta / df and
phi = RSS / (n - df), the fixed point of Fahrmeir, Kneib and Lang (2004). The log densities of
any hyperpriors are added, and the maximum is then the mode of theta's marginal posterior.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.inference.latent.priors import JointHyperprior, JointPrior
from bayesx.linalg.penalised import PenalisedSystem
from bayesx.posterior.fit import NO_NOISE

_DIFFERENCE = 1e-3
_LONGEST_STEP = 2.5
_LEAST_GAIN = 1e-8
"""Where the data cannot tell hyperparameters apart, a step that promises less would only wander."""


class Curvature(NamedTuple):
    theta: Floats
    gradient: Floats
    moving: Ints
    hessian: Floats
    """Minus the second derivatives by the entries of theta that move."""


@dataclass
class RestrictedLikelihood:
    """The objective for the working model at the coefficients `origin`.

    `objective` sets the theta at which `gradient`, `coefficients` and `scale` are meant.
    """

    system: PenalisedSystem
    prior: JointPrior
    hyperparameters: JointHyperprior
    with_hyperprior: Sequence[int]
    """The hyperparameters whose priors count."""
    origin: Floats
    score: Floats
    """The gradient of the log-likelihood there."""
    squares: float
    """The weighted sum of squared working residuals there."""
    rows: float
    known_scale: float | None
    scale_slot: int | None = None
    """The hyperparameter that is the unknown scale, if a prior of known variance needs one."""
    curvature: Curvature | None = None
    """`improve` sets it. Given that of a point nearby, it updates that instead."""

    @cached_property
    def _origin_squares(self) -> Floats:
        return self.system.squares(self.origin)

    def objective(self, theta: Floats) -> float:
        system, self.theta, self._value = self.system, theta, -math.inf
        self._values = self.hyperparameters.values(theta)
        weights = self.prior.weights(self._values)
        log_determinant = system.factorise(weights)
        if not math.isfinite(log_determinant):
            return -math.inf
        pull = system.penalty_times(weights, self.origin)
        step = system.solve(self.score - pull)
        self.coefficients = self.origin + step
        least = self.squares + weights @ self._origin_squares - step @ (self.score - pull)
        spare = self.rows - system.dimension + self.prior.rank
        if self.scale_slot is None:
            self.scale = self.known_scale or self._best_scale(float(least), spare)
        else:
            self.scale = float(self._values[self.scale_slot])
            self._scale_gradient = (least / self.scale - spare + self._pull_on(self.scale)) / 2
        if not self.scale > 0:
            return -math.inf
        misfit = least / self.scale + spare * math.log(self.scale)
        determinants = self.prior.log_determinant(theta, self._values) - log_determinant
        self._value = (determinants - misfit) / 2 + self._log_hyperpriors(theta, self.scale).sum()
        return self._value

    def _log_hyperpriors(self, theta: Floats, scale: float) -> Floats:
        densities = np.zeros(len(theta))
        for j in self.with_hyperprior:
            densities[j] = self.hyperparameters.members[j].log_prior(theta[j], scale)
        return densities

    def _pull_on(self, scale: float) -> float:
        """Returns twice the derivative of the log hyperpriors by the log scale."""
        up, down = (
            self._log_hyperpriors(self.theta, scale * math.exp(step)).sum()
            for step in (_DIFFERENCE, -_DIFFERENCE)
        )
        return (up - down) / _DIFFERENCE

    def _best_scale(self, least: float, spare: float) -> float:
        """A hyperprior depends on the scale too, but so little that a few corrections suffice."""
        scale = np.divide(least, spare)
        for _ in range(20):
            if not (self.with_hyperprior and 0 < scale < math.inf):
                break
            scale = np.divide(least, spare - self._pull_on(scale))
        return float(scale)

    def gradient(self) -> Floats:
        """Returns the gradient by theta, and sets `edf` to each variance's effective rank."""
        slopes = self.prior.weight_gradients(self._values)
        self.edf = self.prior.log_determinant_gradient(self._values) - slopes @ self.system.traces()
        gradient = (self.edf - slopes @ self.system.squares(self.coefficients) / self.scale) / 2
        if self.scale_slot is not None:
            gradient[self.scale_slot] += self._scale_gradient
        up, down = (
            self._log_hyperpriors(self.theta + step, self.scale)
            for step in (_DIFFERENCE, -_DIFFERENCE)
        )
        return gradient + (up - down) / (2 * _DIFFERENCE)

    def _without_noise(self, gradient: Floats, is_variance: Bools) -> Bools:
        """Finds a term that has taken over the errors. Its lambda would only go on falling."""
        found = np.zeros(len(gradient), bool)
        if self.known_scale is None and is_variance.any():
            edf = np.where(is_variance, self.edf, 0)
            left = self.rows - (self.system.dimension - self.prior.rank + edf.sum())
            found[edf.argmax()] = left < NO_NOISE * self.rows and gradient[edf.argmax()] < 1
        return found

    def _hessian(self, theta: Floats, gradient: Floats, moving: Ints) -> Floats:
        if (known := self.curvature) and np.array_equal(known.moving, moving):
            step, change = (theta - known.theta)[moving], (known.gradient - gradient)[moving]
            image = known.hessian @ step
            if step @ change > 0 and step @ image > 0:  # the update of BFGS
                gained = np.outer(change, change) / (step @ change)
                return known.hessian + gained - np.outer(image, image) / (step @ image)
        hessian = np.empty((len(moving), len(moving)))
        for row, j in zip(hessian, moving, strict=True):
            self.objective(theta - _DIFFERENCE * (np.arange(len(theta)) == j))
            row[:] = (self.gradient() - gradient)[moving] / _DIFFERENCE
        return (hessian + hessian.T) / 2

    def improve(
        self, theta: Floats, low: Floats, high: Floats, least_edf: Floats
    ) -> tuple[Floats, Bools]:
        """Takes one Newton step that does not lower the objective. Also says which entries stop.

        As a variance goes to 0 the likelihood flattens in theta, and Newton's steps keep a length
        of about 1. So such a variance soon has less than `least_edf` left, and stops.
        """
        value = self._value if np.array_equal(theta, self.theta) else self.objective(theta)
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
        hessian = self._hessian(theta, gradient, moving)
        self.curvature = Curvature(theta, gradient, moving, hessian)
        curvatures, axes = np.linalg.eigh(hessian)
        along = gradient[moving] @ axes
        step[moving] = axes @ (
            along / np.maximum(np.abs(curvatures), np.abs(along) / _LONGEST_STEP + 1e-12)
        )
        is_flat = not self.prior.has_only_single_variances and gradient @ step < _LEAST_GAIN
        for length in 0.5 ** np.arange(0 if is_flat else 12):
            trial = np.clip(theta + length * step, low, high)
            if self.objective(trial) >= value - 1e-11 * (abs(value) + self.rows):
                return trial, stopped
        self.objective(theta)
        return theta, stopped
