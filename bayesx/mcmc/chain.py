"""A chain: a state, a list of updaters, and its own random numbers."""

from collections.abc import Callable

import numpy as np

from bayesx.mcmc.block import State
from bayesx.mcmc.collapsed import CollapsedUpdater, CrossProducts, ScaleUpdater
from bayesx.mcmc.planning import plan_blocks
from bayesx.mcmc.pooling import PooledLikelihood, RowMeans
from bayesx.mcmc.updater import BlockUpdater, Updater
from bayesx.mcmc.whitened import WhitenedUpdater
from bayesx.model.design import Design
from bayesx.model.identification import check_identified


class Chain:
    def __init__(self, design: Design, rng: np.random.Generator, factorisation: str) -> None:
        self.design = design
        family, y, w = design.model.family, design.response, design.weights
        check_identified(design, gram := design.gram(w))
        coefficients = np.zeros(design.size)
        coefficients[0] = family.intercept(y, w, design.offset)
        variances = [part.term.variance for part in design.parts]
        smoothing = np.array([variance.smoothing if variance else 0.0 for variance in variances])
        scale = design.model.scale.known or family.prior_unit(y, w) * w.mean()
        self.state = state = State(coefficients, smoothing, scale)

        self.blocks: list[BlockUpdater]
        others: list[Updater] = []
        if family.quadratic:
            self._data = data = CrossProducts(design, gram, state)
            blocks = plan_blocks(design, gram, factorisation)
            self.blocks = [CollapsedUpdater(block, data, state, rng) for block in blocks]
            if not data.collapsible and design.model.scale.known is None:
                others.append(ScaleUpdater(data, state, rng))
        else:
            gram = design.gram(family.weight(y, w, design.offset + coefficients[0], scale))
            means = RowMeans(design, state)
            self.blocks = [
                WhitenedUpdater(block, PooledLikelihood(design, block, means), state, rng)
                for block in plan_blocks(design, gram, factorisation)
            ]
        self.updaters: list[Updater] = [*self.blocks, *others]

    def climb(self, tolerance: float, most_rounds: int) -> bool:
        """Goes to the posterior mode for the present lambdas. False if it did not get there."""
        for _ in range(most_rounds):
            if max(block.climb() for block in self.blocks) < tolerance:
                return True
        return False

    def settle(self) -> None:
        """Goes to the posterior mode of the variances, and of the coefficients given them."""
        self.climb(1.0, 50)
        rounds = 1 if self.design.model.family.quadratic and len(self.blocks) == 1 else 2
        for _ in range(rounds):
            for block in self.blocks:
                block.seek_smoothing()
            self.climb(1.0, 20)

    def sweep(self) -> None:
        for updater in self.updaters:
            updater.step()

    def residual_scale(self) -> float:
        """The mean squared weighted residual, which goes with the mode of a Gaussian model."""
        return self._data.residual_squares() / len(self.design.response)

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
