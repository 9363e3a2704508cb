"""y ~ N(eta, sigma^2 / w), with sigma^2 ~ IG(a, b)."""

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.options import Options
from bayesx.model.families.family import ALL_METHODS, Family, Responses


def inverse_gamma(options: Options, a: str, b: str, unit: float) -> tuple[float, float]:
    """The prior of a variance, in the units of the response."""
    if options["uniformprior"]:
        options.forbid([a, b], "with uniformprior")
        return -0.5, 0.0
    return options[a], options[b] * unit


class Gaussian(Family):
    name = "gaussian"
    help = "normal response, identity link; weights are precisions"
    support = "a number"
    uses = ("aresp", "bresp", "uniformprior", "constscale", "scale")
    quadratic = True
    largest_predictor = np.inf
    methods = ALL_METHODS
    dispersed_by_scale = True

    def __init__(self, options: Options, data: Responses) -> None:
        y, w = data.y, data.w
        # BayesX states its priors for the response divided by its standard deviation.
        spread = np.average((y - np.average(y, weights=w)) ** 2, weights=w)
        self.unit = float(spread) if np.ptp(y) else 0.0
        if options["constscale"]:
            options.forbid(["aresp", "bresp", "uniformprior"], "with constscale")
        else:
            options.forbid(["scale"], "without constscale")
            self.estimation = "sampled"
        self.parameters = np.array(
            [options["scale"] if options["constscale"] else spread * w.mean()]
        )
        self.a, self.b = inverse_gamma(options, "aresp", "bresp", self.unit)

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return self.saturated(y, w, psi) - w * (y - eta) ** 2 / (2 * psi[0])

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return (np.log(w) - np.log(2 * np.pi * psi[0])) / 2

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * (y - eta) / psi[0]

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w / psi[0]

    def mean(self, eta: Floats, psi: Floats) -> Floats:
        return eta

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return rng.normal(eta, np.sqrt(psi[0] / w))

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return float(np.average(y - offset, weights=w))


class Lognormal(Gaussian):
    """As in BayesX, y is already the logarithm. Mean and deviance belong to exp(y)."""

    name = "lognormal"
    help = "the response is the logarithm of a log-normal outcome; weights are precisions"

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return super().saturated(y, w, psi) - y

    def mean(self, eta: Floats, psi: Floats) -> Floats:
        return np.exp(eta + psi[0] / 2)

    def reported_response(self, y: Floats) -> Floats:
        return np.exp(y)
