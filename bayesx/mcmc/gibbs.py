"""Exact draws that accompany the papers' schemes, for predictors without a scale."""

import math

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.linalg.products import Operator
from bayesx.mcmc.block import State
from bayesx.mcmc.updater import Updater


class VarianceUpdater(Updater):
    """tau^2 ~ IG(a + rank / 2, b + beta'K beta / 2)."""

    def __init__(self, member: int, state: State, rng: np.random.Generator) -> None:
        super().__init__(state, rng)
        self._member, part = member, state.design.parts[member]
        assert part.term.variance is not None
        self._columns, self._penalty_times = part.columns, Operator(part.penalty)
        self._shape, self._rate = (
            part.term.variance.a + part.term.shape.rank / 2,
            part.term.variance.b,
        )

    def step(self) -> None:
        beta = self.state.coefficients[self._columns]
        rate = self._rate + beta.dot(self._penalty_times(beta)) / 2
        self.state.smoothing[self._member] = self.rng.standard_gamma(self._shape) / rate


class LevelUpdater(Updater):
    """Moves a constant between a random effect and its fixed counterpart; no row notices."""

    def __init__(
        self, member: int, carrier: Floats, state: State, rng: np.random.Generator
    ) -> None:
        super().__init__(state, rng)
        self._member, self._carrier = member, carrier
        self._columns = state.design.parts[member].columns

    def step(self) -> None:
        coefficients = self.state.coefficients
        effects = coefficients[self._columns]
        deviation = 1 / math.sqrt(self.state.smoothing[self._member] * len(effects))
        shift = self.rng.normal(effects.mean(), deviation)
        effects -= shift
        coefficients += shift * self._carrier
