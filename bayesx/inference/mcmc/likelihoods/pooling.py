"""How a block sees a log-link likelihood: through sums over the rows that it cannot tell apart.

A block changes the rows' means by one factor for each such cell. Applying one block's factors
and summing for the next is a single pass over the rows, with no exp or log in it.
"""

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import kernel
from bayesx.base.vectors import exps, logs
from bayesx.inference.latent.design import cells
from bayesx.inference.mcmc.block import Block
from bayesx.inference.mcmc.state import State
from bayesx.model.families.numerics import forms

_RECOUNT_EVERY = 2000


class RowMeans:
    """The mean of every row's count, up to the factors that the last block has left pending.

    Whatever else moves the coefficients is noticed, and the means are then computed afresh.
    """

    def __init__(self, state: State, counts: Floats, exposures: Floats) -> None:
        """`counts` and `exposures` are the family's `poisson_form`."""
        self._state, self.counts, self._exposures = state, counts, exposures
        self._passes = 0
        self._means = np.empty(0)
        self._pending: tuple[Ints, Floats] | None = None
        self._coefficients = np.empty(0)
        """Those that the means and the pending factors stand for."""

    def multiply(self, index: Ints, factors: Floats) -> None:
        """Takes note of the move that a block has made since it asked for its sums."""
        self._pending, self._coefficients = (index, factors), self._state.coefficients.copy()

    def afresh(self) -> Floats:
        """Returns the means at the chain's coefficients."""
        return self._exposures * np.exp(self._state.design.eta(self._state.coefficients))

    def sums(self, index: Ints, count: int) -> Floats:
        self._passes += 1
        coefficients = self._state.coefficients
        is_known = np.array_equal(coefficients, self._coefficients)
        if not is_known or self._passes % _RECOUNT_EVERY == 0:  # which also sheds rounding
            self._means = self.afresh()
            self._pending, self._coefficients = None, coefficients.copy()
        totals = np.zeros(count)
        multiply_and_sum(self._means, *(self._pending or (index, np.ones(count))), index, totals)
        self._pending = None
        return totals


@kernel
def multiply_and_sum(means: Floats, old: Ints, factors: Floats, new: Ints, totals: Floats) -> None:
    """Multiplies the means by the factors of their `old` cells, and adds them up by `new` ones."""
    quarter = len(means) // 4
    for i in range(quarter):  # four stretches at once, or sorted data would stall on one sum
        for k in range(4):
            row = np.uint64(i + k * quarter)
            means[row] *= factors[old[row]]
            totals[new[row]] += means[row]
    for i in range(4 * quarter, len(means)):
        means[i] *= factors[old[i]]
        totals[new[i]] += means[i]


class PooledLikelihood:
    """sum y_c zeta_c - exp(zeta_c), where y_c and exp(zeta_c) are a cell's total count and mean."""

    def __init__(self, block: Block, means: RowMeans) -> None:
        index, self.parts = cells(block.parts)
        self.index, self.means = index.astype(np.uint32), means
        self.counts = np.bincount(index, means.counts).astype(float)
        self._ones = np.ones(len(self.counts))

    def predictor(self) -> Floats:
        return logs(self.means.sums(self.index, len(self.counts)))

    def present(self, predictor: Floats) -> tuple[float, Floats]:
        return self.form().evaluate(predictor)

    def drift(self) -> float:
        return 0.0

    def shift(self, change: Floats, evaluated: tuple[float, Floats]) -> None:
        self.means.multiply(self.index, exps(change))

    def form(self) -> forms.Form:
        return forms.log_linear(self.counts, self._ones)

    def weights(self, predictor: Floats) -> Floats:
        return exps(predictor)
