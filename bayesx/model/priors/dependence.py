"""Priors of the hyperparameters that say how effects depend on each other.

A penalised complexity (PC) prior is exponential in the distance sqrt(2 KLD) from a simpler model,
with the rate that gives one stated probability (Simpson et al. 2017).
"""

import math
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.model.links import LOGIT
from bayesx.model.priors.hyperprior import Hyperprior

_LARGEST_CORRELATION = 1 - 1e-8
"""Beyond it a precision matrix is lost to rounding."""
SHARE_LOGITS = np.linspace(-8, 8, 33)
"""Where the prior of a share is tabulated. Further out, the share's own density is level."""


def _rate(distance: float, largest: float, chance: float) -> float:
    """Returns the rate at which an exponential up to `largest` has this chance below `distance`."""
    from scipy.optimize import brentq

    def excess(rate: float) -> float:
        if rate == 0:
            return distance / largest - chance
        return math.expm1(-rate * distance) / math.expm1(-rate * largest) - chance

    low, high = -600 / largest, 40 / distance
    return brentq(excess, low, high) if excess(low) < 0 else low


def _distance_from_noise(correlation: float) -> float:
    return math.sqrt(-math.log1p(-(correlation**2)))


@stored("PC prior of a correlation")
@frozen
class CorrelationComplexity(Hyperprior):
    """P(|rho| > u) = alpha, for an AR(1) around white noise (Sørbye and Rue 2017)."""

    u: float
    alpha: float

    @cached_property
    def rate(self) -> float:
        largest = _distance_from_noise(_LARGEST_CORRELATION)
        return _rate(_distance_from_noise(self.u), largest, 1 - self.alpha)

    def log_density(self, value: float) -> float:
        if not abs(value) < _LARGEST_CORRELATION:
            return -math.inf
        if (distance := _distance_from_noise(value)) == 0:
            return 0.0
        return math.log(abs(value) / distance / (1 - value**2)) - self.rate * distance

    def describe(self) -> str:
        return f"PC, P(|correlation| > {self.u:g}) = {self.alpha:.4g}"


@stored("PC prior of a share")
@frozen(eq=False)
class ShareComplexity(Hyperprior):
    """P(share > u) = alpha, for a field's share beside noise (Riebler et al. 2016)."""

    u: float
    alpha: float
    log_densities: Floats
    """Those of the share, at SHARE_LOGITS."""

    @classmethod
    def of(cls, u: float, alpha: float, distances: Floats, largest: float) -> Self:
        """`distances` are those from pure noise at SHARE_LOGITS, and `largest` that of share 1."""
        from scipy.interpolate import CubicSpline

        curve = CubicSpline(SHARE_LOGITS, np.log(distances))
        rate = _rate(math.exp(curve(np.clip(LOGIT(np.array(u)), -8, 8))), largest, 1 - alpha)
        slopes = distances * curve(SHARE_LOGITS, 1) / LOGIT.inverse_derivative(SHARE_LOGITS)
        return cls(u, alpha, np.log(slopes) - rate * distances)

    @cached_property
    def _curve(self) -> Any:
        from scipy.interpolate import CubicSpline

        return CubicSpline(SHARE_LOGITS, self.log_densities, bc_type="clamped")

    def log_density(self, value: float) -> float:
        logit = float(LOGIT(np.array(value)))
        return float(self._curve(min(max(logit, SHARE_LOGITS[0]), SHARE_LOGITS[-1])))

    def describe(self) -> str:
        return f"PC, P(share > {self.u:g}) = {self.alpha:.4g}"


@stored("PC prior of a range")
@frozen
class RangeComplexity(Hyperprior):
    """P(range < u) = alpha, for a field around a constant one (Fuglstad et al. 2019)."""

    u: float
    alpha: float
    dimensions: int

    def log_density(self, value: float) -> float:
        power, ratio = self.dimensions / 2, np.divide(self.u, value)
        return (power + 1) * np.log(ratio) + math.log(self.alpha) * ratio**power

    def describe(self) -> str:
        return f"PC, P(range < {self.u:.4g}) = {self.alpha:g}"


@stored("LKJ prior")
@frozen
class PartialCorrelation(Hyperprior):
    """One factor of the LKJ prior, det(R)^(eta - 1) (Lewandowski, Kurowicka and Joe 2009).

    The partial correlations of a canonical vine are then independent, and symmetric betas.
    """

    eta: float
    later: int
    """The number of effects beyond its own two and those that it is conditional on."""

    def log_density(self, value: float) -> float:
        if not abs(value) < _LARGEST_CORRELATION:
            return -math.inf
        return (self.eta + self.later / 2 - 1) * math.log1p(-(value**2))

    def describe(self) -> str:
        return f"LKJ({self.eta:g})"
