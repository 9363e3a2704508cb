"""The restricted likelihood of a linear mixed model, on its sparse penalised equations.

With Q = X'WX + sum lambda_j K_j, theta = log lambda, and D the minimum of the penalised weighted
sum of squares, it is

    (log pdet(sum lambda_j K_j) - log det Q - D / phi - (n - unpenalised) log phi) / 2.

An unknown scale phi is profiled out. Where the gradient vanishes, tau^2 = beta'K beta / df and
phi = RSS / (n - df), the fixed point of Fahrmeir, Kneib and Lang (2004).
"""

import math
from dataclasses import dataclass

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.linalg.penalised import PenalisedSystem

_DIFFERENCE = 1e-3
_LONGEST_STEP = 2.5


@dataclass(frozen=True)
class Spectrum:
    """The log determinant of the penalty, up to a constant."""

    ranks: Floats
    """Of the terms with one lambda; 0 for the others."""
    pairs: list[tuple[slice, Floats]]

    def log_determinant(self, theta: Floats) -> float:
        return float(self.ranks @ theta) + sum(
            np.log(s @ np.exp(theta[own])).sum() for own, s in self.pairs
        )

    def slopes(self, theta: Floats) -> Floats:
        slopes = self.ranks.copy()
        for own, spectra in self.pairs:
            shares = spectra * np.exp(theta[own])
            slopes[own] = (shares / shares.sum(axis=1)[:, None]).sum(axis=0)
        return slopes


@dataclass
class Restricted:
    """For the working model at the coefficients `origin`. `visit` sets the point of the others."""

    system: PenalisedSystem
    spectrum: Spectrum
    origin: Floats
    gradient: Floats
    squares: float
    """The weighted sum of squared working residuals there."""
    rows: float
    known_scale: float | None

    def visit(self, theta: Floats) -> float:
        system, self.theta = self.system, theta
        self._weights = weights = np.exp(theta)
        log_determinant = system.factorise(weights)
        if not math.isfinite(log_determinant):
            return -math.inf
        pull = system.penalty_times(weights, self.origin)
        step = system.solve(self.gradient - pull)
        self.coefficients = self.origin + step
        least = self.squares + self.origin @ pull - step @ (self.gradient - pull)
        spare = self.rows - system.dimension + self.spectrum.slopes(theta).sum()
        self.scale = self.known_scale or least / spare
        if not self.scale > 0:
            return -math.inf
        misfit = least / self.scale + spare * math.log(self.scale)
        return (self.spectrum.log_determinant(theta) - log_determinant - misfit) / 2

    def slope(self) -> Floats:
        """Also sets `freedom`: each penalised part's degrees of freedom."""
        self.freedom = self.spectrum.slopes(self.theta) - self._weights * self.system.traces()
        return (
            self.freedom - self._weights * self.system.squares(self.coefficients) / self.scale
        ) / 2

    def improve(
        self, theta: Floats, low: Floats, high: Floats, least_freedom: float
    ) -> tuple[Floats, Floats]:
        """One Newton step that does not lower the likelihood; and which lambdas are stopped.

        As a variance goes to 0 the likelihood flattens in theta, and Newton's steps keep a length
        of about 1. So such a variance soon has no degrees of freedom left, and stops.
        """
        value = self.visit(theta)
        slope = self.slope()
        stopped = np.where(
            slope > 0, (theta >= high) | (self.freedom < least_freedom), theta <= low
        )
        moving, step = np.flatnonzero(~stopped & (low < high)), np.zeros(len(theta))
        hessian = np.empty((len(moving), len(moving)))
        for row, j in zip(hessian, moving, strict=True):
            self.visit(theta - _DIFFERENCE * (np.arange(len(theta)) == j))
            row[:] = (self.slope() - slope)[moving] / _DIFFERENCE
        curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
        along = slope[moving] @ axes
        step[moving] = axes @ (
            along / np.maximum(np.abs(curvatures), np.abs(along) / _LONGEST_STEP + 1e-12)
        )
        for length in 0.5 ** np.arange(12):
            trial = np.clip(theta + length * step, low, high)
            if self.visit(trial) >= value - 1e-11 * (abs(value) + self.rows):
                return trial, stopped
        self.visit(theta)
        return theta, stopped
