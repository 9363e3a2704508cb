"""Gamma responses with mean exp(eta) and variance phi exp(2 eta) / w; 1 / phi ~ Ga(a, b)."""

from dataclasses import replace
from typing import Self

import numpy as np

from bayesx.base.arrays import Floats, distinct
from bayesx.base.options import Options
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.family import Family
from bayesx.model.families.likelihood import Evaluable, Likelihood, compiled_forms
from bayesx.model.families.parameters import POSITIVE, Parameter, Responses
from bayesx.model.links import LOG
from bayesx.model.priors.inverse_gamma import InverseGamma
from bayesx.model.special import gamma_cdf, log_gamma


def _dispersion(options: Options, data: Responses) -> Parameter:
    known = Parameter("scale", LOG, "known", options["scale"], role="dispersion")
    if options["constscale"] and options["scalegamma"] != "fixed":
        options.forbid(["scalegamma"], "with constscale")
    if options["constscale"] or options["scalegamma"] == "fixed":
        options.forbid(["aresp", "bresp"], "to a fixed scale")
        return known
    options.forbid(["scale"], "without scalegamma=fixed")
    spread = np.average((data.y / np.average(data.y, weights=data.w) - 1) ** 2, weights=data.w)
    start = min(float(spread), 10) * data.row_weight
    if options["scalegamma"] == "phi":
        options.forbid(["aresp", "bresp"], "with scalegamma=phi")
        return replace(known, source="moments", value=start)
    prior = InverseGamma(options["aresp"], options["bresp"] * data.row_weight)
    return replace(known, source="sampled", value=start, hyperprior=prior)


class Gamma(Family):
    name = "gamma"
    help = "positive response, log link; weights are precisions"
    support = POSITIVE
    uses = ("aresp", "bresp", "scalegamma", "constscale", "scale")
    weights_are = "precisions"

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        return cls((Parameter("mu", LOG), _dispersion(options, data)), data.weighting)

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        log_ratio = np.log(y) - eta[0]
        return self.saturated(y, w, psi) + w / psi[0] * (1 + log_ratio - np.exp(log_ratio))

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        """Leaves out, if the scale is known, the terms that hold nothing but the shape."""
        constant = 0.0 if self.estimation == "known" else self.normaliser(w, psi[0])
        return constant - w / psi[0] - self.weighting.split(w)[0] * np.log(y)

    def normaliser(self, w: Floats, scale: Floats) -> Floats:
        """Returns the terms of the log density that hold nothing but the shape."""
        copies, precision = self.weighting.split(w)
        shape = precision / scale
        return copies * (shape * np.log(shape) - log_gamma(shape))

    def omitted(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return self.normaliser(w, psi[0]) if self.estimation == "known" else 0 * y

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w / psi[0] * (y * np.exp(-eta) - 1)

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w / psi[0] * y * np.exp(-eta)

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return np.broadcast_to(w / psi[0], eta.shape)

    def likelihood(self, y: Floats, w: Floats) -> Likelihood:
        return _GammaLikelihood(self, y, w)

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("positive.gamma", (np.log(y), precision), -1.0)

    def cdf(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        shape = self.weighting.split(w)[1] / psi[0]
        return gamma_cdf(shape, shape * y * np.exp(-eta[0]))

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        shape = self.weighting.split(w)[1] / psi[0]
        return rng.gamma(shape, np.exp(eta[0]) / shape)

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return float(
            np.log(np.average(y * np.exp(offset.min() - offset), weights=w)) - offset.min()
        )

    def moment_estimate(self, y: Floats, w: Floats, eta: Floats) -> Floats:
        return np.array([w @ (y * np.exp(-eta[0]) - 1) ** 2 / self.weighting.observations(w)])


class _GammaLikelihood(Likelihood):
    """The gamma function is evaluated once for each distinct weight, and only for a new scale."""

    family: Gamma

    def __init__(self, family: Gamma, y: Floats, w: Floats) -> None:
        super().__init__(family, y, w)
        self._distinct, index = distinct(w)
        self._counts, self._log_sum, self._scale = np.bincount(index), w @ np.log(y), np.nan

    def form(self) -> Evaluable:
        if (scale := self.psi[0]) != self._scale:
            constant = self.family.normaliser(self._distinct, scale) @ self._counts
            constant += self._log_sum / scale
            self._scale, shape = scale, self.w / scale
            self._form = compiled_forms.log_linear(shape, shape * self.y, -1.0, float(constant))
        return self._form
