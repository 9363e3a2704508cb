"""A chain: a state, a list of updaters, and its own random numbers."""

from collections.abc import Callable

import numpy as np

from bayesx.base.arrays import Sparse
from bayesx.mcmc.block import Block, State
from bayesx.mcmc.collapsed import CollapsedUpdater, CrossProducts, ScaleUpdater
from bayesx.mcmc.planning import Group, Planner, first_groups
from bayesx.mcmc.pooling import PooledLikelihood, RowMeans
from bayesx.mcmc.updater import BlockUpdater, Updater
from bayesx.mcmc.whitened import WhitenedUpdater
from bayesx.model.design import Design
from bayesx.model.identification import check_identified


class Chain:
    def __init__(self, design: Design, rng: np.random.Generator, factorisation: str) -> None:
        self.design, self._rng, self._factorisation = design, rng, factorisation
        family, y, w = design.model.family, design.response, design.weights
        self._gram = design.gram(w)
        check_identified(design, self._gram)
        coefficients = np.zeros(design.size)
        coefficients[0] = family.intercept(y, w, design.offset)
        variances = [part.term.variance for part in design.parts]
        smoothing = np.array([variance.smoothing if variance else 0.0 for variance in variances])
        scale = design.model.scale.known or family.prior_unit(y, w) * w.mean()
        self.state = State(coefficients, smoothing, scale)
        self._data = CrossProducts(design, self._gram, self.state) if family.quadratic else None
        self.arrange(self._planner(self._gram).whole_if_cheaper(first_groups(design)))

    def _planner(self, gram: Sparse) -> Planner:
        def visit(group: Group) -> float:
            parts = [self.design.parts[i] for i in group]
            if self._data:
                return 20_000 + 40 * sum(part.size for part in parts)
            rows = len(self.design.response)
            values = {part.term.covariate: float(len(part.term.values)) for part in parts}
            cells = min(rows, np.prod(list(values.values())))
            return 60_000 + rows + cells * (20 + 15 * len(parts))

        return Planner(self.design, gram, visit)

    def arrange(self, groups: list[Group]) -> None:
        """Makes one updater for each group of terms."""
        design, state, rng, data = self.design, self.state, self._rng, self._data
        self.groups = groups
        blocks = [Block(design, group, self._factorisation) for group in groups]
        self.blocks: list[BlockUpdater]
        if data:
            self.blocks = [CollapsedUpdater(block, data, state, rng) for block in blocks]
        else:
            means = RowMeans(design, state)
            self.blocks = [
                WhitenedUpdater(block, PooledLikelihood(design, block, means), state, rng)
                for block in blocks
            ]
        self.updaters: list[Updater] = [*self.blocks]
        if data and not data.collapsible and not data.scale_known:
            self.updaters.append(ScaleUpdater(data, state, rng))

    def regroup(self) -> bool:
        """Joins the blocks that are confounded at the present state. False if there are none."""
        if len(self.groups) == 1:
            return False
        design, gram = self.design, self._gram
        if not self._data:
            eta = design.predictor(self.state.coefficients)
            gram = design.gram(
                design.model.family.weight(design.response, design.weights, eta, 1.0)
            )
        groups = self._planner(gram).merge_confounded(self.groups, self.state.smoothing)
        if groups == self.groups:
            return False
        self.arrange(groups)
        return True

    def climb(self, tolerance: float, most_rounds: int) -> bool:
        """Goes to the posterior mode for the present lambdas. False if it did not get there."""
        for _ in range(most_rounds):
            if max(block.climb() for block in self.blocks) < tolerance:
                return True
        return False

    def settle(self) -> None:
        """Goes to the posterior mode of the variances, and of the coefficients given them."""
        self.climb(1.0, 50 if len(self.blocks) == 1 else 10)
        for _ in range(1 if self._data and len(self.blocks) == 1 else 2):
            for block in self.blocks:
                block.seek_smoothing()
            self.climb(1.0, 10)

    def sweep(self) -> None:
        for updater in self.updaters:
            updater.step()

    def complete(self) -> State:
        for updater in self.updaters:
            updater.complete()
        return self.state

    def residual_scale(self) -> float:
        """The weighted mean of the squared residuals, which BayesX reports with a mode."""
        assert self._data is not None
        return self._data.residual_squares() / self.design.weights.sum()

    def burn_in(self, sweeps: int, done: Callable[[int], None]) -> None:
        """Tunes the updaters, and then fixes them. `done` hears the count after every sweep."""
        checkpoints = {sweeps // 8, sweeps // 3, 2 * sweeps // 3, sweeps}
        for count in range(1, sweeps + 1):
            self.sweep()
            if count in checkpoints:
                for updater in self.updaters:
                    updater.adapt()
            done(count)
        for updater in self.updaters:
            updater.stop_tuning()
