"""y ~ N(eta, sigma^2 / w), with sigma^2 ~ IG(a, b)."""

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.notes import Alarm
from bayesx.base.options import Options
from bayesx.model.families.family import ALL_METHODS, Family, Responses

_LARGEST_LOGARITHM = 40
"""That of 2e17, which hardly any outcome exceeds."""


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
    continuous = True
    weighting = "precisions"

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
            [options["scale"] if options["constscale"] else spread * data.row_weight]
        )
        # sigma^2 is the variance at weight 1, so its prior follows the unit of the weights.
        self.a, self.b = inverse_gamma(options, "aresp", "bresp", self.unit * data.row_weight)
        self.default_rate = 0.0 if "bresp" in options.given else self.b

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return self.saturated(y, w, psi) - w * (y - eta) ** 2 / (2 * psi[0])

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        copies, precision = self.split_weights(w)
        return copies * (np.log(precision) - np.log(2 * np.pi * psi[0])) / 2

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * (y - eta) / psi[0]

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w / psi[0]

    def mean(self, eta: Floats, psi: Floats) -> Floats:
        return eta

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return rng.normal(eta, np.sqrt(psi[0] / self.split_weights(w)[1]))

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return float(np.average(y - offset, weights=w))


class Lognormal(Gaussian):
    """As in BayesX, y is already the logarithm. Mean and deviance belong to exp(y)."""

    name = "lognormal"
    help = "the response is the logarithm of a log-normal outcome; weights are precisions"

    def __init__(self, options: Options, data: Responses) -> None:
        super().__init__(options, data)
        if _looks_unlogged(data.y):
            data.notes.append(
                Alarm(
                    "family=lognormal takes the logarithm of the outcome as its response, but "
                    f"this one, from {data.y.min():.4g} to {data.y.max():.4g}, looks like the "
                    "outcome itself. Generate its logarithm, and fit that."
                )
            )

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return super().saturated(y, w, psi) - self.split_weights(w)[0] * y

    def mean(self, eta: Floats, psi: Floats) -> Floats:
        return self.mean_at(1.0, eta, psi)

    def mean_at(self, w: Floats | float, eta: Floats, psi: Floats) -> Floats:
        return np.exp(eta + psi[0] / (2 * self.split_weights(w)[1]))

    def reported_response(self, y: Floats) -> Floats:
        return np.exp(y)


def _looks_unlogged(y: Floats) -> bool:
    """Whether y is too large to be a logarithm, or its own logarithm is clearly more normal."""
    if y.min() < 0 or np.ptp(y) == 0:
        return False
    if y.max() > _LARGEST_LOGARITHM:
        return True
    logs = np.log(y[y > 0])
    if np.ptp(logs) == 0:
        return False
    gain = np.log(y[y > 0].std() / logs.std()) - logs.mean()  # in log-likelihood, for each row
    return bool(gain > 0.05 and gain * len(logs) > 5)
