"""Exact draws that accompany other updaters."""

import math

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.mcmc.penalties import Penalties
from bayesx.mcmc.state import State
from bayesx.mcmc.updater import Updater


class VarianceUpdater(Updater):
    """tau^2 ~ IG(a + rank / 2, b + beta'K beta / 2), for a term with one variance."""

    def __init__(self, member: int, state: State, rng: np.random.Generator) -> None:
        super().__init__(state, rng)
        self._member, part = member, state.design.parts[member]
        assert part.term.variance is not None
        self._columns, self._penalty = part.columns, Penalties(state.design, [member])
        self._shape, self._rate = (
            part.term.variance.a + part.term.shape.rank / 2,
            part.term.variance.b,
        )

    def step(self) -> None:
        state, beta = self.state, self.state.coefficients[self._columns]
        weights = self._penalty.weights(np.ones(len(state.smoothing)), state.local)
        rate = self._rate + beta.dot(self._penalty.times(weights, beta)) / 2
        state.smoothing[self._member] = state.scale * self.rng.standard_gamma(self._shape) / rate
        state.revision += 1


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
