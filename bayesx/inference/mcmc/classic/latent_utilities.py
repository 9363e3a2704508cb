"""Latent utilities turn a categorical model into a Gaussian one (Brezger and Lang 2003, 3.3).

A row of weight w has w utilities. Thresholds move beforehand with the utilities integrated out
(Cowles 1996), which is why they mix.
"""

from collections.abc import Sequence

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.resources import require_memory
from bayesx.inference.mcmc.block import Block
from bayesx.inference.mcmc.classic import utility_draws
from bayesx.inference.mcmc.classic.scoring_steps import JointScoring
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters.collapsed import CrossProducts
from bayesx.inference.mcmc.updaters.updater import Updater


class NormalUtilities(Updater):
    """The utilities have variance 1, so X'WX never changes and the Gaussian updaters serve."""

    def __init__(
        self, rows: LinearPredictors, data: Sequence[CrossProducts], rng: np.random.Generator
    ) -> None:
        super().__init__(rows.states[0], rng)
        self._rows, self._data = rows, data
        self._intervals_at: tuple[Floats, Floats] | None = None

    def draw(self, etas: Floats, sums: Floats) -> None:
        rows, likelihood = self._rows, self._rows.likelihood
        if (
            not self._intervals_at
            or self._intervals_at[0] is not rows.psi
            or self._intervals_at[1] is not likelihood.y
        ):
            self._intervals = rows.family.intervals(likelihood.y, likelihood.w, rows.psi)
            self._intervals_at = rows.psi, likelihood.y
        utility_draws.normal_utilities(self.rng, etas[0], *self._intervals, sums[0])

    def step(self) -> None:
        rows = self._rows
        etas = rows.predictors()
        sums = np.zeros(etas.shape)
        self.draw(etas, sums)
        for own, data, state, products in zip(
            sums, self._data, rows.states, rows.products, strict=True
        ):
            data.sums = products.sums(
                own - state.design.weights * (state.design.offset + data.origin[0])
            )


class LargestUtilities(NormalUtilities):
    """Serves unordered categories. These utilities are part of the chain's state."""

    def __init__(
        self, rows: LinearPredictors, data: Sequence[CrossProducts], rng: np.random.Generator
    ) -> None:
        super().__init__(rows, data, rng)
        design, categories = self.state.design, len(rows.states) + 1
        require_memory(
            design.weights.sum() * (categories + 2), "the utilities", "Use proposal=iwls."
        )
        self._row = np.repeat(np.arange(len(design.weights)), design.weights.astype(int))
        self.winner = design.response[self._row].astype(int)
        self.utilities = np.where(self.winner[:, None] == np.arange(categories), 0.5, -0.5)
        self.utilities[:, -1] = 0

    def draw(self, etas: Floats, sums: Floats) -> None:
        utility_draws.largest_utilities(
            self.rng, etas, self._row, self.winner, self.utilities, sums
        )


class LogisticUtilities(Updater):
    """Each utility has a variance of its own, so the rows' weights change with every sweep."""

    def __init__(self, rows: LinearPredictors, rng: np.random.Generator) -> None:
        super().__init__(rows.states[0], rng)
        self._rows = rows
        self.sums, self.weights = np.zeros((2, len(rows.likelihood.y)))

    def step(self) -> None:
        rows = self._rows
        row, count, lower, _ = rows.family.intervals(rows.likelihood.y, rows.likelihood.w, rows.psi)
        self.sums[:] = self.weights[:] = 0
        eta = rows.predictor(0)
        utility_draws.logistic_utilities(self.rng, eta, row, count, lower, self.sums, self.weights)


class WeightedGibbsUpdater(Updater):
    """Draws one term and the intercept, given logistic utilities and their variances."""

    def __init__(
        self,
        block: Block,
        member: int,
        utilities: LogisticUtilities,
        rows: LinearPredictors,
        state: State,
    ) -> None:
        super().__init__(state, utilities.rng)
        self._part, self._utilities, self._rows = state.design.parts[member], utilities, rows
        self._scoring = JointScoring(block)
        self.factorisation = self._scoring.factorisation

    def step(self) -> None:
        state, scoring, latent = self.state, self._scoring, self._utilities
        old = state.coefficients[scoring.columns]
        offset = self._rows.predictor(0) - scoring.predictor(old)
        working = latent.sums - latent.weights * offset
        conditional = scoring.step(working, latent.weights, state.smoothing_of(self._part))
        state.coefficients[scoring.columns] = new = scoring.draw(conditional, self.rng)
        self._rows.shift(0, scoring.predictor(new - old))
