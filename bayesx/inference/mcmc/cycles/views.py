"""How a block of a compiled cycle sees the likelihood. These do the work of a `BlockLikelihood`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import kernel, record
from bayesx.base.vectors import combined, copy, exp, log
from bayesx.inference.mcmc.likelihoods.block_target import BlockTarget
from bayesx.inference.mcmc.likelihoods.pooling import PooledLikelihood, multiply_and_sum
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors
from bayesx.model.families.likelihood import Conditional, Evaluable


class View(Protocol):
    def on_cells(self) -> tuple[Evaluable, Floats]:
        """Returns the likelihood of the block's cells given all else, and their predictor."""

    def evaluated(self, form: Evaluable, predictor: Floats) -> tuple[float, Floats]:
        """Returns the value and the scores of what `on_cells` has returned."""

    def follow(self, target: BlockTarget) -> None:
        """Takes note that the block has moved to where its target was evaluated last."""


@record
class ViewOfRows(NamedTuple):
    conditional: Conditional
    equation: int
    etas: Floats
    value: Floats
    scores: Floats
    known: Ints
    """The blocks share these four. `known` holds the equation that the value and scores are of."""

    def on_cells(self) -> tuple[Evaluable, Floats]:
        return self.conditional.given(self.etas, self.equation)

    def evaluated(self, form: Evaluable, predictor: Floats) -> tuple[float, Floats]:
        if self.known[0] == self.equation:
            return self.value[0], self.scores
        return form.evaluate(predictor)

    def follow(self, target: BlockTarget) -> None:
        eta, change = (
            self.etas[self.equation],
            combined(1.0, target.predictor, -1.0, target.entered),
        )
        copy(combined(1.0, eta, 1.0, change), eta)
        copy(target.scores, self.scores)
        self.value[0], self.known[0] = target.value[0], self.equation


def views_of_rows(rows: LinearPredictors, equations: Sequence[int]) -> list[View]:
    """Returns a view for each block, or none if the family has no compiled conditionals."""
    etas, views = rows.predictors().copy(), list[View]()
    shared = etas, np.zeros(1), np.zeros(etas.shape[1]), np.full(1, -1)
    for equation in equations:
        rows.likelihood.hold(etas, equation, rows.psi)
        if (conditional := rows.likelihood.conditional(len(etas))) is None:
            return []
        views.append(ViewOfRows(conditional, equation, *shared))
    return views


@record
class PooledView(NamedTuple):
    """A block leaves its factors pending, and the next applies them as it sums up its own cells."""

    form: Evaluable
    means: Floats
    cell_index: Ints
    factors: Floats
    previous_index: Ints
    previous_factors: Floats

    def on_cells(self) -> tuple[Evaluable, Floats]:
        totals = np.zeros(len(self.factors))
        previous = self.previous_index, self.previous_factors
        multiply_and_sum(self.means, *previous, self.cell_index, totals)
        _begin(totals, self.factors)
        return self.form, totals

    def evaluated(self, form: Evaluable, predictor: Floats) -> tuple[float, Floats]:
        return form.evaluate(predictor)

    def follow(self, target: BlockTarget) -> None:
        _ratios(target.predictor, target.entered, self.factors)


@kernel
def _begin(totals: Floats, factors: Floats) -> None:
    """Replaces the totals by their logarithms, and the factors by 1."""
    for i in range(len(totals)):
        totals[i], factors[i] = log(totals[i]), 1.0


@kernel
def _ratios(after: Floats, before: Floats, factors: Floats) -> None:
    for i in range(len(factors)):
        factors[i] = exp(after[i] - before[i])


def pooled_views(likelihoods: Sequence[PooledLikelihood]) -> list[View]:
    """Returns a view for each of two or more blocks, which must take their turns in this order."""
    means = likelihoods[0].means.afresh()
    cells = [(each.index, np.ones(len(each.counts))) for each in likelihoods]
    return [
        PooledView(each.form(), means, *cells[k], *cells[k - 1])
        for k, each in enumerate(likelihoods)
    ]
