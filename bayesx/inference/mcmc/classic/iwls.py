"""Metropolis-Hastings with proposals from Fisher scoring (Brezger and Lang 2003, section 3.1).

Weights or a mode that were carried over from earlier sweeps would make a proposal depend on the
chain's past. To stay exact, whatever is not computed anew is fixed when the burn-in ends.
"""

import math

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.inference.mcmc.block import Block
from bayesx.inference.mcmc.classic.scoring_steps import (
    JointScoring,
    LevelScoring,
    ScoringStep,
    has_independent_levels,
)
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters.updater import Tally, Updater

_JOINT_ACCEPTANCE = 0.3
_FACTOR_RANGE = 1.2, 100.0


class IwlsUpdater(Updater):
    """The proposal is one scoring step from the present coefficients."""

    move = "coefficients"

    def __init__(
        self,
        block: Block,
        member: int,
        rows: LinearPredictors,
        state: State,
        rng: np.random.Generator,
        refresh: int = 1,
    ) -> None:
        """The weights are computed anew in every `refresh`-th sweep; for 0, in none."""
        super().__init__(state, rng)
        self.label, self._rows, self._refresh = block.label, rows, refresh
        self._equation, self._part = state.design.equation, state.design.parts[member]
        by_level = has_independent_levels(self._part) and self.move == "coefficients"
        self._scoring = LevelScoring(self._part) if by_level else JointScoring(block)
        self.factorisation = self._scoring.factorisation
        self.tallies[self.move] = Tally()
        self._sweeps = self._seen = 0
        eta = rows.predictor(self._equation)
        self._sum = np.zeros(len(eta))
        self._refer_to(eta)

    def _refer_to(self, eta: Floats) -> None:
        likelihood = self._rows.likelihood
        self._usual_weights = likelihood.scoring_weights(eta)
        self._usual_working = likelihood.evaluate(eta)[1] + self._usual_weights * eta

    def _score_at(self, eta: Floats, offset: Floats, smoothing: float) -> ScoringStep:
        likelihood = self._rows.likelihood
        fresh = self._refresh and self._sweeps % self._refresh == 0
        weights = likelihood.scoring_weights(eta) if fresh else self._usual_weights
        working = likelihood.evaluate(eta)[1] + weights * (eta - offset)
        return self._scoring.step(working, weights, smoothing)

    def forward(self, eta: Floats, offset: Floats, smoothing: float) -> ScoringStep:
        return self._score_at(eta, offset, smoothing)

    def backward(
        self, forward: ScoringStep, eta: Floats, offset: Floats, smoothing: float
    ) -> ScoringStep:
        return self._score_at(eta, offset, smoothing)

    def propose_smoothing(self, smoothing: float) -> tuple[float, float]:
        """Returns a new lambda, and its own share of the log acceptance ratio."""
        return smoothing, 0.0

    def step(self) -> None:
        state, scoring, likelihood = self.state, self._scoring, self._rows.likelihood
        self._sweeps += 1
        eta, old = self._rows.predictor(self._equation), state.coefficients[scoring.columns]
        offset, smoothing = eta - scoring.predictor(old), state.smoothing_of(self._part)
        new_smoothing, log_ratio = self.propose_smoothing(smoothing)
        forward = self.forward(eta, offset, new_smoothing)
        new = scoring.draw(forward, self.rng)
        new_eta = offset + scoring.predictor(new)
        backward = self.backward(forward, new_eta, offset, smoothing)
        log_ratio += scoring.total(likelihood.rows(new_eta) - likelihood.rows(eta))
        log_ratio -= (new_smoothing * scoring.penalty(new) - smoothing * scoring.penalty(old)) / 2
        log_ratio += scoring.log_density(backward, old) - scoring.log_density(forward, new)
        is_accepted = self.tallies[self.move].decide_each(self.rng, np.atleast_1d(log_ratio))
        if is_accepted.any():
            state.coefficients[scoring.columns] = kept = np.where(is_accepted, new, old)
            state.hyperparameters[self._part.slots] = new_smoothing
            self._rows.shift(self._equation, scoring.predictor(kept - old))
        if self.tuning:
            self._seen += 1
            self._sum += eta
            self.tune(bool(is_accepted[0]))

    def tune(self, is_accepted: bool) -> None:
        """Hears the outcome of every step of the burn-in."""

    def adapt(self) -> None:
        if self._seen:
            self._rows.predictor(self._equation)
            self._refer_to(self._sum / self._seen)
            self._seen, self._sum[:] = 0, 0


class ModeUpdater(IwlsUpdater):
    """The proposal is a scoring step from an approximate mode, so it ignores the present value."""

    def forward(self, eta: Floats, offset: Floats, smoothing: float) -> ScoringStep:
        weights = self._usual_weights
        mode = self._scoring.step(self._usual_working - weights * offset, weights, smoothing).mean
        return self._score_at(offset + self._scoring.predictor(mode), offset, smoothing)

    def backward(
        self, forward: ScoringStep, eta: Floats, offset: Floats, smoothing: float
    ) -> ScoringStep:
        return forward


class JointUpdater(IwlsUpdater):
    """Variance and coefficients are accepted together (Knorr-Held and Rue 2002).

    The variance is multiplied by z, with density proportional to 1 + 1/z on [1/f, f]. That
    proposal is symmetric in the variance.
    """

    move = "joint"
    _factor = 2.0

    def propose_smoothing(self, smoothing: float) -> tuple[float, float]:
        f, rng, prior = self._factor, self.rng, self._part.prior
        flat = rng.random() * (f - 1 / f + 2 * math.log(f)) < f - 1 / f
        z = rng.uniform(1 / f, f) if flat else f ** rng.uniform(-1, 1)
        (variance,), theta = prior.hyperparameters, math.log(smoothing)
        log_ratio = variance.log_prior(theta - math.log(z), 1.0) - variance.log_prior(theta, 1.0)
        return smoothing / z, log_ratio - (prior.rank / 2 + 1) * math.log(z)

    def tune(self, is_accepted: bool) -> None:
        change = (is_accepted - _JOINT_ACCEPTANCE) / math.sqrt(5 + self._sweeps)
        self._factor = min(max(self._factor * math.exp(change), _FACTOR_RANGE[0]), _FACTOR_RANGE[1])
