"""Steps given everything else, which accompany other updaters."""

import math

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.inference.latent.priors import JointHyperprior
from bayesx.inference.mcmc.penalties import Penalties
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters.updater import Tally, Updater


class VarianceUpdater(Updater):
    """Draws the one variance of a term, given its coefficients.

    Under a conjugate hyperprior, tau^2 ~ IG(a + rank / 2, b + beta'K beta / 2). Under any other,
    that distribution with a = b = 0 is a proposal, which the hyperprior judges.
    """

    def __init__(self, member: int, state: State, rng: np.random.Generator) -> None:
        super().__init__(state, rng)
        part = state.design.parts[member]
        self._columns, self._slot = part.columns, part.slots.start
        self._penalty = Penalties(state.design, [member])
        self._hyperprior = hyperprior = JointHyperprior(part.prior.hyperparameters)
        self._shape, self._rate = hyperprior.shapes[0] + part.prior.rank / 2, hyperprior.rates[0]
        if not hyperprior.is_conjugate:
            self.label = f"the variance of {part.term.label}"
            self.tallies["variances"] = Tally()

    def _log_hyperprior(self, smoothing: float) -> float:
        return self._hyperprior.log_given_scale(np.log([smoothing]), self.state.scale)

    def step(self) -> None:
        state, beta = self.state, self.state.coefficients[self._columns]
        weights = self._penalty.weights(np.ones(len(state.hyperparameters)), state.local)
        rate = self._rate + beta.dot(self._penalty.times(weights, beta)) / 2
        smoothing = state.scale * self.rng.standard_gamma(self._shape) / rate
        if not self._hyperprior.is_conjugate:
            present = state.hyperparameters[self._slot]
            log_ratio = self._log_hyperprior(smoothing) - self._log_hyperprior(present)
            if not self.tallies["variances"].decide(self.rng, log_ratio):
                return
        state.hyperparameters[self._slot] = smoothing
        state.revision += 1


def draw_level(rng: np.random.Generator, effects: Floats, smoothing: float) -> float:
    """Returns a constant that is to go from independent effects to their fixed counterpart."""
    return rng.normal(effects.mean(), 1 / math.sqrt(smoothing * len(effects)))


class LevelUpdater(Updater):
    """Moves a constant between a random effect and its fixed counterpart; no row notices."""

    def __init__(
        self, member: int, carrier: Floats, state: State, rng: np.random.Generator
    ) -> None:
        super().__init__(state, rng)
        part = state.design.parts[member]
        self._columns, self._slot, self._carrier = part.columns, part.slots.start, carrier

    def step(self) -> None:
        coefficients = self.state.coefficients
        effects = coefficients[self._columns]
        shift = draw_level(self.rng, effects, self.state.hyperparameters[self._slot])
        effects -= shift
        coefficients += shift * self._carrier
