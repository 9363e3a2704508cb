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

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.inference.latent.priors import JointHyperprior, JointPrior
from bayesx.linalg.penalised import PenalisedSystem

_DIFFERENCE = 1e-3
_LONGEST_STEP = 2.5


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

    def objective(self, theta: Floats) -> float:
        system, self.theta = self.system, theta
        self._values = self.hyperparameters.values(theta)
        weights = self.prior.weights(self._values)
        log_determinant = system.factorise(weights)
        if not math.isfinite(log_determinant):
            return -math.inf
        pull = system.penalty_times(weights, self.origin)
        step = system.solve(self.score - pull)
        self.coefficients = self.origin + step
        least = self.squares + self.origin @ pull - step @ (self.score - pull)
        spare = self.rows - system.dimension + self.prior.rank
        self.scale = self.known_scale or self._best_scale(float(least), spare)
        if not self.scale > 0:
            return -math.inf
        misfit = least / self.scale + spare * math.log(self.scale)
        determinants = self.prior.log_determinant(theta, self._values) - log_determinant
        return (determinants - misfit) / 2 + self._log_hyperpriors(theta, self.scale).sum()

    def _log_hyperpriors(self, theta: Floats, scale: float) -> Floats:
        densities = np.zeros(len(theta))
        for j in self.with_hyperprior:
            densities[j] = self.hyperparameters.members[j].log_prior(theta[j], scale)
        return densities

    def _best_scale(self, least: float, spare: float) -> float:
        """A hyperprior depends on the scale too, but so little that a few corrections suffice."""
        scale = np.divide(least, spare)
        for _ in range(20):
            if not (self.with_hyperprior and 0 < scale < math.inf):
                break
            up, down = (
                self._log_hyperpriors(self.theta, scale * math.exp(step)).sum()
                for step in (_DIFFERENCE, -_DIFFERENCE)
            )
            scale = np.divide(least, spare - (up - down) / _DIFFERENCE)
        return float(scale)

    def gradient(self) -> Floats:
        """Returns the gradient by theta, and sets `edf` to each variance's effective rank."""
        slopes = self.prior.weight_gradients(self._values)
        self.edf = self.prior.log_determinant_gradient(self._values) - slopes @ self.system.traces()
        gradient = (self.edf - slopes @ self.system.squares(self.coefficients) / self.scale) / 2
        up, down = (
            self._log_hyperpriors(self.theta + step, self.scale)
            for step in (_DIFFERENCE, -_DIFFERENCE)
        )
        return gradient + (up - down) / (2 * _DIFFERENCE)

    def improve(
        self, theta: Floats, low: Floats, high: Floats, least_edf: Floats
    ) -> tuple[Floats, Bools]:
        """Takes one Newton step that does not lower the objective. Also says which entries stop.

        As a variance goes to 0 the likelihood flattens in theta, and Newton's steps keep a length
        of about 1. So such a variance soon has less than `least_edf` left, and stops.
        """
        value = self.objective(theta)
        gradient = self.gradient()
        stopped = np.where(gradient > 0, (theta >= high) | (self.edf < least_edf), theta <= low)
        moving, step = np.flatnonzero(~stopped & (low < high)), np.zeros(len(theta))
        hessian = np.empty((len(moving), len(moving)))
        for row, j in zip(hessian, moving, strict=True):
            self.objective(theta - _DIFFERENCE * (np.arange(len(theta)) == j))
            row[:] = (self.gradient() - gradient)[moving] / _DIFFERENCE
        curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
        along = gradient[moving] @ axes
        step[moving] = axes @ (
            along / np.maximum(np.abs(curvatures), np.abs(along) / _LONGEST_STEP + 1e-12)
        )
        for length in 0.5 ** np.arange(12):
            trial = np.clip(theta + length * step, low, high)
            if self.objective(trial) >= value - 1e-11 * (abs(value) + self.rows):
                return trial, stopped
        self.objective(theta)
        return theta, stopped
