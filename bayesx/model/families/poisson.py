"""w y ~ Poisson(w exp(eta)): the response is the mean count of a group of size w."""

from typing import Self

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.notes import Caution
from bayesx.base.options import Options
from bayesx.model.families.family import Family
from bayesx.model.families.likelihood import Evaluable, Likelihood, compiled_forms
from bayesx.model.families.parameters import Parameter, Responses, Support
from bayesx.model.links import LOG
from bayesx.model.special import (
    is_whole,
    log_gamma,
    log_mean_ratio,
    poisson_cdf,
    poisson_counts,
    x_log_x,
)


class Poisson(Family):
    name = "poisson"
    help = "counts, log link; with weights the response is the mean of a group of that size"
    support = Support("counts", "a count, 0 or more", lambda y, w: y >= 0)
    weights_are = "group sizes"

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        totals = data.w * data.y
        if odd := int((~np.isclose(totals, np.rint(totals), rtol=1e-4) & ~is_whole(data.y)).sum()):
            data.notes.append(Caution(f"{odd} of the counts are not whole numbers"))
        return cls((Parameter("mu", LOG),), data.weighting)

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * (y * eta[0] - np.exp(eta[0]))

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return w * (x_log_x(y) - y)

    def omitted(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        copies, size = self.weighting.split(w)
        return copies * (size * y * np.log(size) - log_gamma(size * y + 1))

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * (y - np.exp(eta))

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * np.exp(eta)

    def likelihood(self, y: Floats, w: Floats) -> Likelihood:
        return _PoissonLikelihood(self, y, w)

    def poisson_form(self, y: Floats, w: Floats) -> tuple[Floats, Floats]:
        return w * y, w

    def cdf(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        size = self.weighting.split(w)[1]
        return poisson_cdf(np.floor(size * y + 1e-9), size * np.exp(eta[0]))

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        size = self.weighting.split(w)[1]
        return poisson_counts(rng, size * np.exp(eta[0])) / size

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return log_mean_ratio(y, w, offset)

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return -1.0 * (y == 0)


class _PoissonLikelihood(Likelihood):
    def form(self) -> Evaluable:
        return compiled_forms.log_linear(self.w * self.y, self.w)
