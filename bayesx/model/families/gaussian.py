"""y ~ N(eta, sigma^2 / w), with sigma^2 ~ IG(a, b)."""

from dataclasses import replace
from typing import Self

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.notes import Alarm
from bayesx.base.options import Options
from bayesx.model.families.family import Family
from bayesx.model.families.parameters import REAL, Parameter, Responses
from bayesx.model.links import IDENTITY, LOG
from bayesx.model.priors.defaults import SCALED_BOUND, SCALED_CHANCE, asks_scaled_priors
from bayesx.model.priors.hyperprior import Hyperprior
from bayesx.model.priors.inverse_gamma import InverseGamma
from bayesx.model.priors.on_deviation import PenalisedComplexity
from bayesx.model.special import moments, normal_cdf

_LARGEST_LOGARITHM = 40
"""The logarithm of 2e17, which hardly any outcome exceeds."""


class Gaussian(Family):
    name = "gaussian"
    help = "normal response, identity link; weights are precisions"
    support = REAL
    uses = ("aresp", "bresp", "uniformprior", "constscale", "scale")
    weights_are = "precisions"

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        """Priors are stated for the response divided by its standard deviation."""
        y, w = data.y, data.w
        spread = moments(y, w)[1]
        unit = data.unit(spread) if np.ptp(y) else 0.0
        variance = Parameter("scale", LOG, "known", options["scale"], role="error variance")
        if options["constscale"]:
            options.forbid(["aresp", "bresp", "uniformprior"], "with constscale")
        else:
            options.forbid(["scale"], "without constscale")
            # sigma^2 is the variance at weight 1, so its prior follows the unit of the weights.
            prior: Hyperprior = InverseGamma.from_options(
                options, unit * data.row_weight, ["aresp", "bresp"]
            )
            if asks_scaled_priors(options) and not {*cls.uses} & options.given.keys():
                prior = PenalisedComplexity(
                    SCALED_BOUND * (unit * data.row_weight) ** 0.5, SCALED_CHANCE
                )
            start = spread * data.row_weight
            variance = replace(variance, source="sampled", value=start, hyperprior=prior)
        return cls((Parameter("mu", IDENTITY), variance), data.weighting, unit=unit)

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return self.saturated(y, w, psi) - w * (y - eta[0]) ** 2 / (2 * psi[0])

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        copies, precision = self.weighting.split(w)
        return copies * (np.log(precision) - np.log(2 * np.pi * psi[0])) / 2

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * (y - eta) / psi[0]

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return np.broadcast_to(w / psi[0], eta.shape)

    def _deviation(self, w: Floats, psi: Floats) -> Floats:
        return np.sqrt(psi[0] / self.weighting.split(w)[1])

    def cdf(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return normal_cdf((y - eta[0]) / self._deviation(w, psi))

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return rng.normal(eta[0], self._deviation(w, psi))

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return float(np.average(y - offset, weights=w))


class Lognormal(Gaussian):
    """As in BayesX, y is already the logarithm. Mean and deviance belong to exp(y)."""

    name = "lognormal"
    help = "the response is the logarithm of a log-normal outcome; weights are precisions"
    ratios_are = "ratio"

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        doubt_logarithm(data)
        return super().for_data(options, data)

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return super().saturated(y, w, psi) - self.weighting.split(w)[0] * y

    def mean(self, eta: Floats, psi: Floats, w: Floats | float = 1.0) -> Floats:
        return np.exp(eta + psi[0] / (2 * self.weighting.split(w)[1]))

    def reported_response(self, y: Floats) -> Floats:
        return np.exp(y)


def doubt_logarithm(data: Responses) -> None:
    """Warns if a response that should be a logarithm seems to be the outcome itself."""
    if _looks_unlogged(data.y):
        data.notes.append(
            Alarm(
                "this family takes the logarithm of the outcome as its response, but this one, "
                f"from {data.y.min():.4g} to {data.y.max():.4g}, looks like the outcome itself. "
                "Generate its logarithm and fit that, or use family=lognormal2."
            )
        )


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
