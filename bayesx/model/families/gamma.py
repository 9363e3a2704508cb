"""Gamma responses with mean exp(eta) and variance phi exp(2 eta) / w; 1 / phi ~ Ga(a, b)."""

import numpy as np

from bayesx.base.arrays import Bools, Floats, distinct
from bayesx.base.options import Options
from bayesx.model.families.family import (
    ALL_METHODS,
    Bound,
    Evaluable,
    Family,
    Responses,
    compiled_forms,
    log_gamma,
)


class Gamma(Family):
    name = "gamma"
    help = "positive response, log link; weights are precisions"
    support = "above 0"
    methods = ALL_METHODS
    dispersed_by_scale = True
    continuous = True
    weighting = "precisions"
    uses = ("aresp", "bresp", "scalegamma", "constscale", "scale")

    def __init__(self, options: Options, data: Responses) -> None:
        if options["constscale"] and options["scalegamma"] != "fixed":
            options.forbid(["scalegamma"], "with constscale")
        if options["constscale"] or options["scalegamma"] == "fixed":
            options.forbid(["aresp", "bresp"], "to a fixed scale")
            self.parameters = np.array([options["scale"]])
            return
        options.forbid(["scale"], "without scalegamma=fixed")
        self.estimation = "sampled" if options["scalegamma"] == "random" else "moments"
        if self.estimation == "moments":
            options.forbid(["aresp", "bresp"], "with scalegamma=phi")
        self.a, self.b = options["aresp"], options["bresp"] * data.row_weight
        self.default_rate = 0.0 if "bresp" in options.given else self.b
        spread = np.average((data.y / np.average(data.y, weights=data.w) - 1) ** 2, weights=data.w)
        self.parameters = np.array([min(spread, 10) * data.row_weight])
        self.unit = float(np.ptp(data.y) > 0)

    @classmethod
    def in_support(cls, y: Floats, w: Floats) -> Bools:
        return y > 0

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        log_ratio = np.log(y) - eta
        return self.saturated(y, w, psi) + w / psi[0] * (1 + log_ratio - np.exp(log_ratio))

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        """With a fixed scale, BayesX leaves out the terms that hold nothing but the shape."""
        constant = 0.0 if self.estimation == "known" else self.normaliser(w, psi[0])
        return constant - w / psi[0] - self.split_weights(w)[0] * np.log(y)

    def normaliser(self, w: Floats, scale: Floats) -> Floats:
        """The terms of the log density that hold nothing but the shape."""
        copies, precision = self.split_weights(w)
        shape = precision / scale
        return copies * (shape * np.log(shape) - log_gamma(shape))

    def omitted(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return self.normaliser(w, psi[0]) * (self.estimation == "known")

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w / psi[0] * (y * np.exp(-eta) - 1)

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w / psi[0] * y * np.exp(-eta)

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w / psi[0]

    def bind(self, y: Floats, w: Floats) -> Bound:
        return _BoundGamma(self, y, w)

    def mean(self, eta: Floats, psi: Floats) -> Floats:
        return np.exp(eta)

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        shape = self.split_weights(w)[1] / psi[0]
        return rng.gamma(shape, np.exp(eta) / shape)

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return float(
            np.log(np.average(y * np.exp(offset.min() - offset), weights=w)) - offset.min()
        )

    def log_prior(self, free: Floats) -> float:
        return -self.a * free[0] - self.b * np.exp(-free[0])

    def moment_estimate(self, y: Floats, w: Floats, eta: Floats) -> Floats:
        return np.array([w @ (y * np.exp(-eta) - 1) ** 2 / self.observations(w)])


class _BoundGamma(Bound):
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
            self._form = compiled_forms().log_linear(shape, shape * self.y, -1.0, float(constant))
        return self._form
