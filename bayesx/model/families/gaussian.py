"""y ~ N(eta, scale / w)."""

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.families.family import Family, Scale


class Gaussian(Family):
    name = "gaussian"
    help = "normal response, identity link; weights are precisions"
    support = "a number"
    has_scale = True
    quadratic = True

    def prior_unit(self, y: Floats, w: Floats) -> float:
        """BayesX states its priors for the response divided by its standard deviation."""
        spread = np.average((y - np.average(y, weights=w)) ** 2, weights=w)
        return float(spread) if np.ptp(y) else 0.0

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, scale: Scale) -> Floats:
        return self.saturated(y, w, scale) - w * (y - eta) ** 2 / (2 * scale)

    def saturated(self, y: Floats, w: Floats, scale: Scale) -> Floats:
        return (np.log(w) - np.log(2 * np.pi * scale)) / 2

    def score(self, y: Floats, w: Floats, eta: Floats, scale: Scale) -> Floats:
        return w * (y - eta) / scale

    def weight(self, y: Floats, w: Floats, eta: Floats, scale: Scale) -> Floats:
        return w / scale

    def mean(self, eta: Floats) -> Floats:
        return eta

    def intercept(self, y: Floats, w: Floats, offset: Floats) -> float:
        return float(np.average(y - offset, weights=w))

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, scale: Scale) -> Floats:
        return rng.normal(eta, np.sqrt(scale / w))
