"""The LMS distribution of growth charts (Cole and Green 1992).

z = ((y / mu)^nu - 1) / (nu sigma) is standard normal. As y is positive, z lacks the tail beyond
-1 / (nu sigma). The density ignores that, as Cole and Green do, and a fit says when it matters.
"""

from collections.abc import Sequence

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.parameters import (
    POSITIVE,
    Parameter,
)
from bayesx.model.links import (
    IDENTITY,
    LOG,
)
from bayesx.model.special import (
    LOG_ROOT_2_PI,
    exprel,
    moments,
    normal_cdf,
    normal_quantile,
)

_MOST_LOST = 0.01
_NODES = 8


def _score(y: Floats, mu: Floats, sigma: Floats, nu: Floats) -> Floats:
    """Returns z."""
    log_ratio = np.log(y / mu)
    return log_ratio * exprel(nu * log_ratio) / sigma


def _response(z: Floats, mu: Floats, sigma: Floats, nu: Floats) -> Floats:
    """Returns the y that has this z."""
    nu = np.where(nu == 0, 1e-100, nu)
    return mu * np.exp(np.log1p(nu * sigma * z) / nu)


def _lost(sigma: Floats, nu: Floats) -> Floats:
    """Returns the normal probability of the tail that no y reaches."""
    return normal_cdf(-1 / (sigma * np.abs(nu) + 1e-100))


class BoxCoxNormal(Distribution):
    name = "BCCG"
    help = "Box-Cox normal, for centiles: the median mu, the relative spread sigma, the power nu"
    support = POSITIVE
    declared = Parameter("mu", LOG), Parameter("sigma", LOG), Parameter("nu", IDENTITY)
    mu_is_mean = False

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        mean, variance = moments(np.log(y), w)
        return np.exp(mean), variance**0.5, 0.0

    def log_density(self, y: Floats, mu: Floats, sigma: Floats, nu: Floats) -> Floats:
        z = _score(y, mu, sigma, nu)
        return nu * np.log(y / mu) - np.log(y * sigma) - z**2 / 2 - LOG_ROOT_2_PI

    def derivative(self, by: str, y: Floats, mu: Floats, sigma: Floats, nu: Floats) -> Floats:
        z = _score(y, mu, sigma, nu)
        if by == "mu":
            return (z / sigma + nu * (z**2 - 1)) / mu
        if by == "sigma":
            return (z**2 - 1) / sigma
        log_ratio = np.log(y / mu)
        t = nu * log_ratio
        small = np.abs(t) < 1e-4
        change = np.where(small, 1 / 2 + t / 3, (np.exp(t) - exprel(t)) / np.where(small, 1, t))
        return log_ratio * (1 - z * log_ratio * change / sigma)

    def distribution_function(self, y: Floats, mu: Floats, sigma: Floats, nu: Floats) -> Floats:
        below, lost = normal_cdf(_score(np.maximum(y, 1e-30 * mu), mu, sigma, nu)), _lost(sigma, nu)
        return np.clip((below - lost * (nu > 0)) / (1 - lost), 0, 1)

    def draw(self, rng: np.random.Generator, mu: Floats, sigma: Floats, nu: Floats) -> Floats:
        lost = _lost(sigma, nu)
        z = normal_quantile(lost * (nu > 0) + (1 - lost) * rng.random(mu.shape))
        return _response(z, mu, sigma, nu)

    def expectation(self, mu: Floats, sigma: Floats, nu: Floats) -> Floats:
        """Integrates by Gauss-Hermite quadrature, which leaves out the tail beyond |z| = 4.2."""
        total, mass = np.zeros(mu.shape), np.zeros(mu.shape)
        for z, weight in zip(*np.polynomial.hermite_e.hermegauss(_NODES), strict=True):
            reached = nu * sigma * z > -0.99
            total += weight * reached * _response(z * reached, mu, sigma, nu)
            mass += weight * reached
        return total / mass

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("positive.box_cox_normal", (np.log(y),))

    def doubts(self, eta: Floats, psi: Floats) -> list[str]:
        _, sigma, nu = self.arguments(1.0, eta, psi)
        if (lost := float(np.mean(_lost(sigma, nu)))) <= _MOST_LOST:
            return []
        return [
            f"family=BCCG neglects the {lost:.1%} of its normal distribution that no positive "
            "response can reach, which biases nu and sigma. Use family=gengamma or gamma."
        ]
