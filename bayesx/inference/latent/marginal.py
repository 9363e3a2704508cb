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

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.inference.latent.ascent import DIFFERENCE, Marginal
from bayesx.inference.latent.priors import JointHyperprior, JointPrior
from bayesx.linalg.penalised import PenalisedSystem
from bayesx.posterior.fit import NO_NOISE


@dataclass
class RestrictedLikelihood(Marginal):
    """The objective for the working model at the coefficients `origin`."""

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

    @property
    def spare(self) -> float:
        """The rows that the unpenalised coefficients leave."""
        return self.rows - self.system.dimension + self.prior.rank

    @cached_property
    def _origin_squares(self) -> Floats:
        return self.system.squares(self.origin)

    def objective(self, theta: Floats) -> float:
        system, self.theta, self.value = self.system, theta, -math.inf
        self.values = self.hyperparameters.values(theta)
        weights = self.prior.weights(self.values)
        log_determinant = system.factorise(weights)
        if not math.isfinite(log_determinant):
            return -math.inf
        pull = system.penalty_times(weights, self.origin)
        step = system.solve(self.score - pull)
        self.coefficients = self.origin + step
        least = self.squares + weights @ self._origin_squares - step @ (self.score - pull)
        spare = self.spare
        if self.scale_slot is None:
            self.scale = self.known_scale or self._best_scale(float(least), spare)
        else:
            self.scale = float(self.values[self.scale_slot])
            self._scale_gradient = (least / self.scale - spare + self._pull_on(self.scale)) / 2
        if not self.scale > 0:
            return -math.inf
        misfit = least / self.scale + spare * math.log(self.scale)
        determinants = self.prior.log_determinant(theta, self.values) - log_determinant
        self.value = (determinants - misfit) / 2 + self._log_hyperpriors(theta, self.scale).sum()
        return self.value

    def _log_hyperpriors(self, theta: Floats, scale: float) -> Floats:
        densities = np.zeros(len(theta))
        for j in self.with_hyperprior:
            densities[j] = self.hyperparameters.members[j].log_prior(theta[j], scale)
        return densities

    def _pull_on(self, scale: float) -> float:
        """Returns twice the derivative of the log hyperpriors by the log scale."""
        up, down = (
            self._log_hyperpriors(self.theta, scale * math.exp(step)).sum()
            for step in (DIFFERENCE, -DIFFERENCE)
        )
        return (up - down) / DIFFERENCE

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
        slopes = self.prior.weight_gradients(self.values)
        self.edf = self.prior.log_determinant_gradient(self.values) - slopes @ self.system.traces()
        gradient = (self.edf - slopes @ self.system.squares(self.coefficients) / self.scale) / 2
        if self.scale_slot is not None:
            gradient[self.scale_slot] += self._scale_gradient
        up, down = (
            self._log_hyperpriors(self.theta + step, self.scale)
            for step in (DIFFERENCE, -DIFFERENCE)
        )
        return gradient + (up - down) / (2 * DIFFERENCE)

    def _without_noise(self, gradient: Floats, is_variance: Bools) -> Bools:
        """Finds a term that has taken over the errors. Its lambda would only go on falling."""
        found = np.zeros(len(gradient), bool)
        if self.known_scale is None and is_variance.any():
            edf = np.where(is_variance, self.edf, 0)
            left = self.rows - (self.system.dimension - self.prior.rank + edf.sum())
            found[edf.argmax()] = left < NO_NOISE * self.rows and gradient[edf.argmax()] < 1
        return found

    def slack(self, value: float) -> float:
        return 1e-11 * (abs(value) + self.rows)

    def scale_slopes(self) -> Floats:
        """Returns the derivatives of the log scale by theta, if that is profiled out; else 0."""
        if self.known_scale is not None or self.scale_slot is not None:
            return np.zeros(len(self.theta))
        return self.pulls() @ self.coefficients / (self.scale * self.spare)

    def average_information(self) -> Floats:
        slopes = self.scale_slopes()
        return super().average_information() - np.outer(slopes, slopes) * self.spare / 2
