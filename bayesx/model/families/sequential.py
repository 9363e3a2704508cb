"""Sequential models: P(Y = r | Y >= r) = F(-eta_r), a binary model among the rows that reach r."""

from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.options import Options
from bayesx.model.families.binomial import Binomial, Logit, Probit
from bayesx.model.families.categorical import Categorical, levels_in, threshold_parameters
from bayesx.model.families.parameters import ORDINAL, Categories, Responses, Weighting


class _Sequential(Categorical):
    """Each step has a predictor. The binary family takes them all at once, as if they were rows."""

    role_of_predictor = (
        "Of those who reach category r, the share F(θ(r) - η) stays there, so a positive effect "
        "favours higher categories."
    )
    support = ORDINAL
    has_common_effects = True
    binary: ClassVar[type[Binomial]]

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        categories = Categories(levels_in(data), data.labels)
        parameters = threshold_parameters(len(categories.levels) - 1, cls.binary.link)
        return cls(parameters, data.weighting, categories)

    @cached_property
    def _step(self) -> Binomial:
        return self.binary.with_weighting(Weighting("trials"))

    def _trials(self, y: Floats, w: Floats) -> tuple[Floats, Floats]:
        """Returns, for each step, the weight that goes on and the weight that gets there."""
        steps = np.arange(len(self.predicted))
        return w * np.less.outer(steps, y), w * np.less_equal.outer(steps, y)

    def _reaching(self, eta: Floats) -> Floats:
        """Returns the probability of getting as far as each category."""
        onward = self.binary.link.inverse(eta).cumprod(axis=0)
        return np.concatenate([np.ones((1, *eta.shape[1:])), onward])

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return self._step.log_likelihood(*self._trials(y, w), eta[None], psi).sum(axis=0)

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return self._step.score(*self._trials(y, w), eta[None], psi)[0]

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return self._step.weight(*self._trials(y, w), eta[None], psi)[0]

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return self._step.scoring_weight(y, w * self._reaching(eta)[:-1], eta[None], psi)[0]

    def probabilities(self, eta: Floats, psi: Floats) -> Floats:
        return -np.diff(self._reaching(eta), axis=0)

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        onward, there = (each[equation] for each in self._trials(y, w))
        return self._step.intercept(onward, there, offset, 0)

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return 1.0 * (y == len(self.levels) - 1) - (y == 0)


class SequentialLogit(_Sequential):
    name = "seqlogit"
    help = "ordered categories reached step by step, logit link"
    ratios_are = "odds ratio"
    binary = Logit


class SequentialProbit(_Sequential):
    name = "seqprobit"
    help = "ordered categories reached step by step, probit link"
    binary = Probit
