"""A block whose weights follow the other predictors, where those are too uncertain to be averaged.

If few rows determine sigma, the weights of mu change severalfold from sweep to sweep, and a
quadratic that is fixed in the burn-in fits badly. So this updater expands the likelihood anew at
every step, given the others, about a fixed value of its own predictor. The quadratic still does not
depend on the block, so the step stays exact. For a normal mean it is the full conditional.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats
from bayesx.base.threads import Threads
from bayesx.inference.latent.design import explicit
from bayesx.inference.mcmc.block import Block, FullConditional
from bayesx.inference.mcmc.likelihoods.products import DesignProducts
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors, RowLikelihood, positive_weights
from bayesx.inference.mcmc.updaters.updater import BlockUpdater
from bayesx.inference.mcmc.updaters.whitened import WhitenedUpdater
from bayesx.linalg.factor import Analysis, analyse
from bayesx.linalg.storage import Entries

_UNSTEADY = 0.7
"""The share by which the others must change the block's precision, in its worst direction."""
_MOST_PRODUCTS = 4_000_000
"""The products of two entries of a row, over all rows, that may be added up at every step."""
_TRIALS = 7


def has_unsteady_weights(
    updater: BlockUpdater, blocks: Sequence[BlockUpdater], rows: LinearPredictors
) -> bool:
    """Tries other predictors from their normal approximations. The chain should be at the mode."""
    block, equation = updater.block, updater.state.design.equation
    if (np.diff(explicit(block.parts).indptr) ** 2.0).sum() > _MOST_PRODUCTS:
        return False
    rng, etas, products = (
        np.random.default_rng(0),
        rows.predictors(),
        DesignProducts.of(block.parts),
    )
    others = [(x, DesignProducts.of(x.block.parts)) for x in blocks if x.state is not updater.state]

    def weights(at: Floats) -> Floats:
        rows.likelihood.hold(at, equation, rows.psi)
        return positive_weights(rows.likelihood.weights(etas[equation]))

    usual, root, changes = weights(etas), updater.current, []
    for _ in range(_TRIALS):
        moved = etas.copy()
        for other, x in others:
            k, noise = other.state.design.equation, rng.standard_normal(other.block.size)
            moved[k] = x.times(other.current.colour(noise), moved[k])
        change, whitened = weights(moved) - usual, rng.standard_normal(block.size)
        for _ in range(6):  # power iteration
            whitened /= np.linalg.norm(whitened) + 1e-300
            shift = products.times(root.colour(whitened), 0 * usual)
            whitened = root.whiten(products.sums(change * shift))
        changes.append(np.linalg.norm(whitened))
    return bool(np.mean(changes) > _UNSTEADY)


class _WeightedGram:
    """X'WX for weights that are changed in place."""

    def __init__(self, products: DesignProducts, rows: int) -> None:
        self._products, self.weights = products, np.ones(rows)

    def __call__(self, coefficients: Floats) -> Floats:
        predictor = self._products.times(coefficients, np.zeros(len(self.weights)))
        return self._products.sums(self.weights * predictor)


class _ReweightedConditional(FullConditional):
    """Its factor has a matrix for each row, ahead of those of the prior."""

    def __init__(
        self,
        block: Block,
        analysis: Analysis,
        entries: Entries,
        gram: _WeightedGram,
        ceiling: Floats,
    ) -> None:
        super().__init__(block, analysis, entries, gram, ceiling)
        self._gram = gram

    def factorise(self, weights: Floats) -> float:
        return super().factorise(np.concatenate([self._gram.weights, weights]))


class ReweightedUpdater(WhitenedUpdater):
    has_fixed_weights = False

    def __init__(
        self, block: Block, rows: LinearPredictors, rng: np.random.Generator, threads: Threads
    ) -> None:
        self._rows, self._equation = rows, block.state.design.equation
        super().__init__(block, RowLikelihood(block, rows, self._equation), rng, threads)
        self._gram = _WeightedGram(self._targets.products, block.parts[0].rows)
        self._follows = False

    def _follow(self) -> None:
        """Replaces the two factors by ones that take the rows' weights."""
        block, matrix = self.block, explicit(self.block.parts)
        ceiling = block.ceiling(matrix.T @ (matrix * self._weights[:, None]))
        absent = block.parts[0].is_absent * self._weights.sum()  # as `gram` has it
        entries = Entries.of([sparse.csr_array(([absent], ([0], [0])), (block.size, block.size))])
        entries = entries.followed_by(Entries.of_rows(matrix)).followed_by(
            block.penalties.prior.entries
        )
        analysis, theta = (
            analyse(entries.pattern(block.size), block.factorisation),
            self.current.theta,
        )
        self.current, self.spare = (
            _ReweightedConditional(block, analysis, entries, self._gram, np.maximum(ceiling, theta))
            for _ in range(2)
        )
        self._gram.weights[:], self._follows = self._weights, True
        self.current.move_to(theta)

    def _expand(self, origin: Floats, score: Floats, weights: Floats) -> None:
        super()._expand(origin, score, weights)
        self._follows = False

    def refactor(self) -> bool:
        """Expands the likelihood at the origin, given where the other predictors are now."""
        if not self._follows:
            self._follow()
        likelihood = self._rows.held(self._equation)
        self._weights = self._gram.weights = positive_weights(likelihood.weights(self._origin))
        self._steady_score = likelihood.evaluate(self._origin)[1] - self.likelihood.drift()
        if self.block.volatile:
            return super().refactor()
        return self.current.move_to(self.current.theta)
