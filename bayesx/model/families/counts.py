"""Overdispersed and zero-inflated counts. A weight counts a row so many times.

The variance is mu + mu^2 / delta, with delta ~ Ga(a, b) and b ~ Ga(1, 0.005). Under zero inflation
a row is 0 with probability theta ~ U(0, 1), whatever its predictor. psi is delta, theta, or both.
"""

import math
from typing import ClassVar, Self

import numpy as np

from bayesx.base.arrays import Floats, distinct
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.options import Options
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.family import Family
from bayesx.model.families.likelihood import Evaluable, Likelihood, compiled_forms
from bayesx.model.families.numerics.mixtures import (
    GammaMixture,
    InverseGaussianMixture,
    Mixture,
    Unmixed,
)
from bayesx.model.families.parameters import COUNTS, Parameter, Responses
from bayesx.model.links import LOG, LOGIT
from bayesx.model.special import log_mean_ratio, poisson_counts, softplus

_RATE_OF_B = 0.005
_LARGEST_DELTA = 1e9
"""Beyond it, differences of log-gamma values lose their digits. The prior is cut off there."""

_MIXTURES: dict[str, Mixture] = {
    **dict.fromkeys(["nb", "poga", "zinb", "zipga"], GammaMixture()),
    **dict.fromkeys(["poig", "zipig"], InverseGaussianMixture()),
    "zip": Unmixed(),
}


@frozen(eq=False, kw_only=True)
class _Counts(Family):
    support = COUNTS
    has_information = False
    variant_option: ClassVar[str]
    inflated: ClassVar[bool]

    variant: str
    known_delta: float | None
    """It is None if delta is sampled, and then the first entry of psi."""
    a: float
    """The shape of the prior of delta."""

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        variant = options[cls.variant_option]
        if variant == "zip":
            options.forbid(
                ["aresp", "constscale", "scale"], "to zipdistopt=zip, which has no scale"
            )
        elif not options["constscale"]:
            options.forbid(["scale"], "without constscale")
        if options["aresp"] <= 0:
            raise BayesXError("aresp must be above 0 here", "Raise it.", options.span("aresp"))
        parameters, known_delta = [Parameter("mu", LOG)], options["scale"]
        if variant != "zip" and not options["constscale"]:
            known_delta = None
            has_ridge = isinstance(_MIXTURES[variant], InverseGaussianMixture)
            parameters.append(Parameter("scale", LOG, "sampled", 2.0, has_ridge=has_ridge))
        if cls.inflated:
            start = max(float(np.average(data.y == 0, weights=data.w)) / 2, 0.01)
            parameters.append(Parameter("theta", LOGIT, "sampled", start))
        a = options["aresp"]
        return cls(tuple(parameters), data.weighting, variant=variant, known_delta=known_delta, a=a)

    @property
    def mixture(self) -> Mixture:
        return _MIXTURES[self.variant]

    def delta(self, psi: Floats) -> Floats:
        return psi[0] if self.known_delta is None else np.array(self.known_delta)

    def _extra_zeros(self, psi: Floats) -> Floats:
        return psi[-1] if self.inflated else np.zeros(())

    def parts(self, y: Floats, eta: Floats, psi: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Returns log P(y) less a constant, P(a count was drawn | y), and that count's moments."""
        rest, mean, variance = self.mixture.terms(y, eta, self.delta(psi))
        if not self.inflated:
            return rest, np.ones(1), mean, variance
        counted = np.log1p(-psi[-1]) + rest
        whole = counted + (y == 0) * softplus(np.log(psi[-1]) - counted)
        return whole, np.exp(counted - whole), mean, variance

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * (self.parts(y, eta[0], psi)[0] + self.mixture.constant(y, self.delta(psi)))

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return self.log_likelihood(y, w, np.log(np.maximum(y, 1e-300))[None], psi)

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        _, drawn, mean, _ = self.parts(y, eta, psi)
        return w * drawn * (y - mean)

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        _, drawn, mean, variance = self.parts(y, eta, psi)
        return w * drawn * (mean - variance - (1 - drawn) * (y - mean) ** 2)

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        """It is exact for the negative binomial; the others get that of their first two moments."""
        mu = np.exp(eta)
        spread = 1.0 if self.variant == "zip" else 1 + mu / self.delta(psi)
        if not self.inflated:
            return w * mu / spread
        log_zero, _, mean, _ = self.parts(np.zeros(1), eta, psi)
        drawn = -np.expm1(np.log(psi[-1]) - log_zero)
        return w * np.maximum((1 - psi[-1]) * mu / spread - psi[-1] * drawn * mean**2, 0)

    def likelihood(self, y: Floats, w: Floats) -> Likelihood:
        plain = isinstance(self.mixture, GammaMixture) and not self.inflated
        return (_NegativeBinomialLikelihood if plain else _CountLikelihood)(self, y, w)

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity | None:
        if isinstance(self.mixture, InverseGaussianMixture):
            return None
        counts = "poisson" if self.variant == "zip" else "negative_binomial"
        return RowDensity(
            f"counts.inflated_{counts}" if self.inflated else f"counts.{counts}", (y,)
        )

    def density_constants(self, free: Floats) -> Floats:
        if self.known_delta is None or self.variant == "zip":
            return free[:, None]
        return np.r_[math.log(self.known_delta), free][:, None]

    def mean(self, eta: Floats, psi: Floats, w: Floats | float = 1.0) -> Floats:
        return np.exp(eta) * (1 - self._extra_zeros(psi))

    def cdf(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        zeros = self._extra_zeros(psi)
        return zeros + (1 - zeros) * self.mixture.cdf(y, eta[0], self.delta(psi))

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        mean = np.exp(eta[0])
        counts = poisson_counts(rng, mean * self.mixture.factors(rng, self.delta(psi), mean.shape))
        return np.where(rng.random(mean.shape) >= psi[-1], counts, 0) if self.inflated else counts

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return log_mean_ratio(y, w, offset) - float(np.log1p(-self._extra_zeros(self.start)))

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return -1.0 * (y == 0)

    def log_prior(self, free: Floats) -> float:
        """With b integrated out, delta has the density delta^(a - 1) / (delta + 0.005)^(a + 1)."""
        total = free[-1] - 2 * softplus(free[-1]) if self.inflated else 0.0
        if self.known_delta is not None:
            return total
        if (delta := np.exp(free[0])) > _LARGEST_DELTA:
            return -np.inf
        return total + self.a * free[0] - (self.a + 1) * np.log(delta + _RATE_OF_B)

    def describe_prior(self, constant: Parameter) -> str:
        if self.inflated and constant is self.constants[-1]:
            return "uniform"
        return f"gamma, a={self.a:g}, whose rate b is exponential with the rate {_RATE_OF_B:g}"

    def reported(
        self, psi: Floats, intercepts: Floats, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """The rate b of delta's prior, which the sampler integrates out, is drawn here."""
        count = psi.shape[1]
        draws = {"theta": psi[-1]} if self.inflated else {}
        if self.variant != "zip":
            draws["scale"] = np.broadcast_to(self.delta(psi), count)
        if self.known_delta is None and count > 1:
            draws["b"] = rng.gamma(1 + self.a, 1 / (_RATE_OF_B + psi[0]))
        return {name: values[:, None] for name, values in draws.items()}

    def mixing_moments(self, y: Floats, eta: Floats, psi: Floats) -> tuple[Floats, Floats] | None:
        if self.variant not in ("poga", "poig", "zipga", "zipig"):
            return None
        _, drawn, mean, variance = self.parts(y, eta[0], psi)
        mean, variance = mean * np.exp(-eta[0]), variance * np.exp(-2 * eta[0])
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


class _CountLikelihood(Likelihood):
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


class _NegativeBinomialLikelihood(_CountLikelihood):
    """It is that of y successes in y + delta trials, with log odds eta - log delta."""

    def form(self) -> Evaluable:
        constant, counts = self.constant(), self.w * self.y
        shift = -math.log(self._delta)
        constant -= shift * float(self._distinct @ self._totals)
        return compiled_forms.logistic(counts, counts + self._delta * self.w, shift, constant)
