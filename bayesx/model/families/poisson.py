"""w y ~ Poisson(w exp(eta)): the response is the mean count of a group of size w."""

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.notes import Caution
from bayesx.base.options import Options
from bayesx.model.families.family import (
    ALL_METHODS,
    Bound,
    Evaluable,
    Family,
    Responses,
    compiled_forms,
    is_whole,
    log_gamma,
    log_mean_ratio,
    x_log_x,
)


class Poisson(Family):
    name = "poisson"
    help = "counts, log link; with weights the response is the mean of a group of that size"
    support = "a count, 0 or more"
    pools = True
    methods = ALL_METHODS
    weighting = "group sizes"

    def __init__(self, options: Options, data: Responses) -> None:
        totals = data.w * data.y
        if odd := int((~np.isclose(totals, np.rint(totals), rtol=1e-4) & ~is_whole(data.y)).sum()):
            data.notes.append(Caution(f"{odd} of the counts are not whole numbers"))

    @classmethod
    def in_support(cls, y: Floats, w: Floats) -> Bools:
        return y >= 0

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * (y * eta - np.exp(eta))

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return w * (x_log_x(y) - y)

    def omitted(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        copies, size = self.split_weights(w)
        return copies * (size * y * np.log(size) - log_gamma(size * y + 1))

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * (y - np.exp(eta))

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * np.exp(eta)

    def bind(self, y: Floats, w: Floats) -> Bound:
        return _BoundPoisson(self, y, w)

    def mean(self, eta: Floats, psi: Floats) -> Floats:
        return np.exp(eta)

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        size = self.split_weights(w)[1]
        return rng.poisson(size * np.exp(eta)) / size

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return log_mean_ratio(y, w, offset)

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return -1.0 * (y == 0)


class _BoundPoisson(Bound):
    def form(self) -> Evaluable:
        return compiled_forms().log_linear(self.w * self.y, self.w)
