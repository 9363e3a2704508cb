"""Overdispersed and zero-inflated counts. A weight counts a row so many times.

The variance is mu + mu^2 / delta, with delta ~ Ga(a, b) and b ~ Ga(1, 0.005). Under zero inflation
a row is 0 with probability theta ~ U(0, 1), whatever its predictor. psi is delta, theta, or both.
"""

import math
from typing import ClassVar

import numpy as np

from bayesx.base.arrays import Bools, Floats, distinct
from bayesx.base.errors import BayesXError
from bayesx.base.options import Options
from bayesx.model.families.binomial import logistic, softplus
from bayesx.model.families.family import (
    Bound,
    Evaluable,
    Family,
    Responses,
    compiled_forms,
    is_whole,
    log_mean_ratio,
)
from bayesx.model.families.mixtures import GammaMixture, InverseGaussianMixture, Mixture, Unmixed

_RATE_OF_B = 0.005
_LARGEST_DELTA = 1e9
"""Beyond it, differences of log-gamma values lose their digits. The prior is cut off there."""

_MIXTURES: dict[str, Mixture] = {
    **dict.fromkeys(["nb", "poga", "zinb", "zipga"], GammaMixture()),
    **dict.fromkeys(["poig", "zipig"], InverseGaussianMixture()),
    "zip": Unmixed(),
}


class _Counts(Family):
    support = "a whole count, 0 or more"
    variant_option: ClassVar[str]
    inflated: ClassVar[bool]

    def __init__(self, options: Options, data: Responses) -> None:
        self.variant = options[self.variant_option]
        self.mixture = _MIXTURES[self.variant]
        self.a = options["aresp"]
        if self.variant == "zip":
            options.forbid(
                ["aresp", "constscale", "scale"], "to zipdistopt=zip, which has no scale"
            )
        elif not options["constscale"]:
            options.forbid(["scale"], "without constscale")
        if self.a <= 0:
            raise BayesXError("aresp must be above 0 here", "Raise it.", options.span("aresp"))
        self._known_delta = options["scale"] if options["constscale"] else 1.0
        self.dispersed = self.variant != "zip" and not options["constscale"]
        self.ridge = self.dispersed and isinstance(self.mixture, InverseGaussianMixture)
        zeros = np.average(data.y == 0, weights=data.w)
        self.parameters = np.array([2.0] * self.dispersed + [max(zeros / 2, 0.01)] * self.inflated)
        self.parameter_label = " + ".join(["scale"] * self.dispersed + ["theta"] * self.inflated)
        self.estimation = "sampled" if len(self.parameters) else "known"

    @classmethod
    def in_support(cls, y: Floats, w: Floats) -> Bools:
        return (y >= 0) & is_whole(y)

    def delta(self, psi: Floats) -> Floats:
        return psi[0] if self.dispersed else np.array(self._known_delta)

    def parts(self, y: Floats, eta: Floats, psi: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """log P(y) less the mixture's constant, P(a count was drawn | y), and its moments."""
        rest, mean, variance = self.mixture.terms(y, eta, self.delta(psi))
        if not self.inflated:
            return rest, np.ones(1), mean, variance
        counted = np.log1p(-psi[-1]) + rest
        whole = counted + (y == 0) * softplus(np.log(psi[-1]) - counted)
        return whole, np.exp(counted - whole), mean, variance

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * (self.parts(y, eta, psi)[0] + self.mixture.constant(y, self.delta(psi)))

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return self.log_likelihood(y, w, np.log(np.maximum(y, 1e-300)), psi)

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        _, drawn, mean, _ = self.parts(y, eta, psi)
        return w * drawn * (y - mean)

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        _, drawn, mean, variance = self.parts(y, eta, psi)
        return w * drawn * (mean - variance - (1 - drawn) * (y - mean) ** 2)

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """Exact for the negative binomial; for the others, that of their first two moments."""
        mu = np.exp(eta)
        spread = 1 + mu / self.delta(psi) * (self.variant != "zip")
        if not self.inflated:
            return w * mu / spread
        log_zero, _, mean, _ = self.parts(np.zeros(1), eta, psi)
        drawn = -np.expm1(np.log(psi[-1]) - log_zero)
        return w * np.maximum((1 - psi[-1]) * mu / spread - psi[-1] * drawn * mean**2, 0)

    def bind(self, y: Floats, w: Floats) -> Bound:
        plain = isinstance(self.mixture, GammaMixture) and not self.inflated
        return (_BoundNegativeBinomial if plain else _BoundCounts)(self, y, w)

    def mean(self, eta: Floats, psi: Floats) -> Floats:
        return np.exp(eta) * (1 - psi[-1]) if self.inflated else np.exp(eta)

    def tabulated_mean(self, w: Floats | float, eta: Floats, psi: Floats) -> Floats:
        """BayesX writes the mean of the count part, without the extra zeros."""
        return np.exp(eta)

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        counts = rng.poisson(np.exp(eta) * self.mixture.factors(rng, self.delta(psi), eta.shape))
        return counts * (rng.random(eta.shape) >= psi[-1] if self.inflated else 1) * 1.0

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return log_mean_ratio(y, w, offset) - (
            np.log1p(-self.parameters[-1]) if self.inflated else 0
        )

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return -1.0 * (y == 0)

    def to_free(self, psi: Floats) -> Floats:
        free = np.log(psi)
        if self.inflated:
            free[-1] -= np.log1p(-psi[-1])
        return free

    def from_free(self, free: Floats) -> Floats:
        psi = np.exp(free)
        if self.inflated:
            psi[-1] = logistic(free[-1])
        return psi

    def log_prior(self, free: Floats) -> float:
        """With b integrated out, delta has the density delta^(a - 1) / (delta + 0.005)^(a + 1)."""
        total = free[-1] - 2 * softplus(free[-1]) if self.inflated else 0.0
        if not self.dispersed:
            return total
        if (delta := np.exp(free[0])) > _LARGEST_DELTA:
            return -np.inf
        return total + self.a * free[0] - (self.a + 1) * np.log(delta + _RATE_OF_B)

    def reported(self, psi: Floats, const: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        draws = {"theta": psi[-1]} if self.inflated else {}
        if self.variant != "zip":
            draws["scale"] = np.broadcast_to(self.delta(psi), const.shape)
        if self.dispersed and len(const) > 1:
            draws["b"] = rng.gamma(1 + self.a, 1 / (_RATE_OF_B + psi[0]))
        return {name: values[:, None] for name, values in draws.items()}

    def mixing_moments(self, y: Floats, eta: Floats, psi: Floats) -> tuple[Floats, Floats] | None:
        if self.variant not in ("poga", "poig", "zipga", "zipig"):
            return None
        _, drawn, mean, variance = self.parts(y, eta, psi)
        mean, variance = mean * np.exp(-eta), variance * np.exp(-2 * eta)
        first = drawn * mean + 1 - drawn
        second = drawn * (variance + mean**2) + (1 - drawn) * (1 + 1 / self.delta(psi))
        return first, second - first**2


class NegativeBinomial(_Counts):
    name = "nbinomial"
    help = "overdispersed counts, log link; see distopt"
    uses = ("distopt", "aresp", "constscale", "scale")
    variant_option, inflated = "distopt", False


class ZeroInflated(_Counts):
    name = "zip"
    help = "counts with extra zeros, log link; see zipdistopt"
    uses = ("zipdistopt", "aresp", "constscale", "scale")
    variant_option, inflated = "zipdistopt", True


class _BoundCounts(Bound):
    """The gamma function is evaluated once for each distinct count, and only for a new delta."""

    family: _Counts

    def __init__(self, family: _Counts, y: Floats, w: Floats) -> None:
        super().__init__(family, y, w)
        self._distinct, index = distinct(y)
        self._totals = np.bincount(index, w)
        self._delta = self._constant = np.nan

    def rows(self, eta: Floats) -> Floats:
        return self.w * self.family.parts(self.y, eta, self.psi)[0]

    def constant(self) -> float:
        if (delta := self.family.delta(self.psi)) != self._delta:
            terms = self.family.mixture.constant(self._distinct, delta)
            self._delta, self._constant = float(delta), float(terms @ self._totals)
        return self._constant

    def interpreted(self, eta: Floats) -> tuple[float, Floats]:
        rest, drawn, mean, _ = self.family.parts(self.y, eta, self.psi)
        return self.constant() + self.w.dot(rest), self.w * drawn * (self.y - mean)


class _BoundNegativeBinomial(_BoundCounts):
    """That of y successes in y + delta trials, with log odds eta - log delta."""

    def form(self) -> Evaluable:
        constant, counts = self.constant(), self.w * self.y
        shift = -math.log(self._delta)
        constant -= shift * float(self._distinct @ self._totals)
        return compiled_forms().logistic(counts, counts + self._delta * self.w, shift, constant)
