"""Quantile regression through the asymmetric Laplace likelihood (Yu and Moyeed 2001).

The density is q (1 - q) / sigma exp(-u (q - [u < 0]) / sigma), for u = y - mu. Its mode is the
regression quantile whatever the data's distribution is, but its spread is not that of the estimate.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.frozen import frozen
from bayesx.base.notes import Alarm, Caution
from bayesx.base.options import Options
from bayesx.model.families.conditional import ConditionalLikelihood
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.likelihood import Likelihood
from bayesx.model.families.parameters import (
    REAL,
    Parameter,
    Responses,
)
from bayesx.model.links import (
    IDENTITY,
    LOG,
)
from bayesx.model.priors.inverse_gamma import InverseGamma
from bayesx.model.special import (
    LOG_ROOT_2_PI,
    weighted_quantile,
)

_BANDWIDTH = 0.3
"""It is a share of the distribution's spread, sigma / (q (1 - q))."""
_FEW_BEYOND, _MANY_TIES = 20, 0.15
_CORNER = 1e-6
"""In the search for the mode, a residual of so many sigmas counts as 0."""


@frozen(eq=False, kw_only=True)
class Quantile(Distribution):
    name = "quantile"
    help = "mu is the quantile that the option quantile names; the intervals are calibrated"
    support = REAL
    uses = ("quantile", "aresp", "bresp")
    is_working, is_smooth = True, False
    declared = Parameter("mu", IDENTITY), Parameter("sigma", LOG)

    quantile: float

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        mu, sigma = cls.parameters_for(data)
        quantile = options["quantile"]
        data.notes.extend(map(Alarm, _doubts(data.y, data.w, quantile)))
        if sigma.source == "predictor":
            options.forbid(["aresp", "bresp"], "where sigma has an equation")
        else:
            prior = InverseGamma(options["aresp"], options["bresp"] * mu.spread)
            sigma = replace(sigma, hyperprior=prior, value=_sigma(data.y, data.w, quantile))
        return cls((mu, sigma), data.weighting, quantile=quantile)

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        return weighted_quantile(y, w, 0.5), _sigma(y, w, 0.5)

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        if equation == 0:
            return weighted_quantile(y - offset, w, self.quantile)
        return float(np.log(_sigma(y, w, self.quantile)) - np.average(offset, weights=w))

    @property
    def needs_sandwich(self) -> bool:
        return True

    def log_density(self, y: Floats, mu: Floats, sigma: Floats) -> Floats:
        q = self.quantile
        return np.log(q * (1 - q) / sigma) - _loss(y - mu, q) / sigma

    def derivative(self, by: str, y: Floats, mu: Floats, sigma: Floats) -> Floats:
        if by == "mu":
            return (self.quantile - (y < mu)) / sigma
        return (_loss(y - mu, self.quantile) / sigma - 1) / sigma

    def expected_information(self, w: Floats, eta: Floats, psi: Floats) -> Floats:
        sigma, matrix = self.arguments(w, eta, psi)[1], np.zeros((len(eta), *eta.shape))
        matrix[0, 0] = w * self.quantile * (1 - self.quantile) / sigma**2
        matrix[1:, 1:] = w
        return matrix

    def distribution_function(self, y: Floats, mu: Floats, sigma: Floats) -> Floats:
        q = self.quantile
        tail = np.exp(-_loss(y - mu, q) / sigma)
        return np.where(y < mu, q * tail, 1 - (1 - q) * tail)

    def draw(self, rng: np.random.Generator, mu: Floats, sigma: Floats) -> Floats:
        up, down = rng.standard_exponential((2, *mu.shape))
        return mu + sigma * (up / self.quantile - down / (1 - self.quantile))

    def expectation(self, mu: Floats, sigma: Floats) -> Floats:
        """What the model predicts is the quantile, so that stands in place of a mean."""
        return mu

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("real.asymmetric_laplace", (y, self.quantile))

    def likelihood(self, y: Floats, w: Floats) -> Likelihood:
        return _QuantileLikelihood(self, y, w)


def _loss(residual: Floats, quantile: float) -> Floats:
    return residual * (quantile - (residual < 0))


def _doubts(y: Floats, w: Floats, quantile: float) -> Iterator[str]:
    if (beyond := min(quantile, 1 - quantile) * w.sum()) < _FEW_BEYOND:
        yield (
            f"only about {beyond:.2g} of the responses lie beyond the quantile {quantile:g}, so "
            "its intervals are too narrow. Fit a distribution instead, and predict its quantiles."
        )
    value = weighted_quantile(y, w, quantile)
    if (y == value).sum() > 1 and (share := np.average(y == value, weights=w)) > _MANY_TIES:
        yield (
            f"{share:.0%} of the responses are {value:g}, but quantile regression needs a "
            "continuous response. Add uniform noise to counts, or use a family for them."
        )


def _sigma(y: Floats, w: Floats, quantile: float) -> float:
    """Returns the estimate of sigma in a model without covariates."""
    return float(np.average(_loss(y - weighted_quantile(y, w, quantile), quantile), weights=w))


class UncorrectedQuantile(Quantile):
    name = "quantreg"
    help = "as quantile, with the intervals of the working likelihood, as in BayesX"

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        data.notes.append(
            Caution(
                "the intervals of family=quantreg take the asymmetric Laplace distribution for "
                "true, and are often too narrow. bayesreg's family=quantile calibrates them."
            )
        )
        return super().for_data(options, data)

    @property
    def needs_sandwich(self) -> bool:
        return False


class _QuantileLikelihood(ConditionalLikelihood):
    """All the curvature in mu lies in a corner at each response. The weights spread it out."""

    family: Quantile
    mode_tolerance, least_mode_steps = 1e-3, 300

    def _sigma(self) -> Floats:
        return self.held_values()[1]

    def weights(self, eta: Floats) -> Floats:
        if self._equation > 0:
            return super().weights(eta)
        q, sigma, distance = self.family.quantile, self._sigma(), np.abs(self.y - eta)
        if self.seeks_mode:  # the parabola that lies below the corner (Hunter and Lange 2000)
            return self.w / (2 * sigma * np.maximum(distance, _CORNER * sigma))
        width = _BANDWIDTH * sigma / (q * (1 - q))
        return self.w / sigma * 2 / (np.pi * width * (1 + (distance / width) ** 2) ** 2)

    def mean_weights(self, centre: Floats, deviation: Floats) -> Floats:
        density = np.exp(-(((self.y - centre) / deviation) ** 2) / 2 - LOG_ROOT_2_PI) / deviation
        return self.w * density / self._sigma()
