"""w y ~ Poisson(w exp(eta)): the response is the mean count of a group of size w."""

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.model.families.family import Family, Scale


class Poisson(Family):
    name = "poisson"
    help = "counts, log link; with weights the response is the mean of a group of that size"
    support = "a count, 0 or more"
    pools = True

    def in_support(self, y: Floats, w: Floats) -> Bools:
        return y >= 0

    def remarks(self, y: Floats, w: Floats) -> list[str]:
        whole = np.isclose(w * y, np.rint(w * y), rtol=1e-4) | (y == np.rint(y))
        return [] if whole.all() else [f"{(~whole).sum()} counts are not whole numbers"]

    def open_side(self, y: Floats, w: Floats) -> Floats:
        return -1.0 * (y == 0)

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, scale: Scale) -> Floats:
        return w * (y * eta - np.exp(eta))

    def saturated(self, y: Floats, w: Floats, scale: Scale) -> Floats:
        return w * y * (np.log(np.where(y > 0, y, 1)) - 1)

    def score(self, y: Floats, w: Floats, eta: Floats, scale: Scale) -> Floats:
        return w * (y - np.exp(eta))

    def weight(self, y: Floats, w: Floats, eta: Floats, scale: Scale) -> Floats:
        return w * np.exp(eta)

    def mean(self, eta: Floats) -> Floats:
        return np.exp(eta)

    def intercept(self, y: Floats, w: Floats, offset: Floats) -> float:
        return float(np.log(w @ y / (w @ np.exp(offset - offset.max()))) - offset.max())

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, scale: Scale) -> Floats:
        return rng.poisson(w * np.exp(eta)) / w
