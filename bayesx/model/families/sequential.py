"""Sequential models: P(Y = r | Y >= r) = F(-eta_r), a binary model among the rows that reach r."""

from typing import ClassVar

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.options import Options
from bayesx.model.families.binomial import Logit, Probit
from bayesx.model.families.categorical import Categorical, categories_of
from bayesx.model.families.family import Family, Responses


class _Sequential(Categorical):
    """eta always has an axis for the steps."""

    methods = frozenset({"reml"})
    ordered = True
    binary: ClassVar[type[Family]]

    def __init__(self, options: Options, data: Responses) -> None:
        self.levels, self._step = categories_of(data), self.binary(options, data)

    def _trials(self, y: Floats, w: Floats) -> tuple[Floats, Floats]:
        """At each step: the weight that goes on, and the weight that gets there."""
        steps = np.arange(len(self.levels) - 1)
        return w * np.less.outer(steps, y), w * np.less_equal.outer(steps, y)

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return self._step.log_likelihood(*self._trials(y, w), eta, psi).sum(axis=0)

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return self._step.score(*self._trials(y, w), eta, psi)

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return self._step.weight(*self._trials(y, w), eta, psi)

    def _reaching(self, eta: Floats) -> Floats:
        return np.vstack(
            [np.ones(eta.shape[1]), self._step.mean(eta, self.parameters).cumprod(axis=0)]
        )

    def fisher(self, y: Floats, w: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        psi = self.parameters
        expected = self._step.scoring_weight(y, w * self._reaching(eta)[:-1], eta, psi)
        information = np.eye(len(eta))[:, :, None] * expected
        return self.log_likelihood(y, w, eta, psi), self.score(y, w, eta, psi), information

    def probabilities(self, eta: Floats) -> Floats:
        return -np.diff(self._reaching(eta), axis=0)

    def mean(self, eta: Floats, psi: Floats) -> Floats:
        return self.probabilities(eta)

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return (self._reaching(eta)[1:] > rng.random(eta.shape[1])).sum(axis=0) * 1.0

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        onward, there = (each[equation] for each in self._trials(y, w))
        return self._step.intercept(onward, there, offset, 0)

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return 1.0 * (y == len(self.levels) - 1) - (y == 0)


class SequentialLogit(_Sequential):
    name = "seqlogit"
    help = "ordered categories reached step by step, logit link"
    binary = Logit


class SequentialProbit(_Sequential):
    name = "seqprobit"
    help = "ordered categories reached step by step, probit link"
    binary = Probit
