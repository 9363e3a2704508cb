"""The log-likelihood as a function of one block's coefficients, given all else."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import record
from bayesx.base.threads import Threads
from bayesx.base.vectors import combined, copy, dot
from bayesx.inference.latent.design import Part
from bayesx.inference.mcmc.likelihoods.pieces import Pieces, Target, stretches
from bayesx.inference.mcmc.likelihoods.products import DesignProducts
from bayesx.model.families.likelihood import Evaluable


@record
class BlockTarget(NamedTuple):
    """The predictor is `entered` + X (coefficients - `start`)."""

    products: DesignProducts
    likelihood: Evaluable
    entered: Floats
    start: Floats
    value: Floats
    predictor: Floats
    scores: Floats
    """These three are filled in by every evaluation."""

    def log_likelihood(self, coefficients: Floats) -> tuple[float, Floats]:
        change, predictor = combined(1.0, coefficients, -1.0, self.start), self.entered
        if dot(change, change) != 0:
            predictor = self.products.times(change, self.entered)
        value, scores = self.likelihood.evaluate(predictor)
        self.value[0] = value
        copy(predictor, self.predictor)
        copy(scores, self.scores)
        return value, self.products.sums(scores)


class BlockTargets:
    """Makes a block's target for each state of the others, and keeps its last evaluation."""

    def __init__(self, parts: Sequence[Part], threads: Threads) -> None:
        self._parts, self._threads, rows = parts, threads, parts[0].rows
        self.products = DesignProducts.of(parts)
        self._stretches = stretches(rows, self.products.size)
        if parts[-1].term.timed:  # the nodes of a panel belong together
            self._stretches = [slice(0, rows)]
        self._predictor, self._scores = np.empty(rows), np.empty(rows)
        self._values = np.zeros(1)

    @cached_property
    def _divided(self) -> tuple[list[DesignProducts], Pieces]:
        places = (np.arange(rows.start, rows.stop) for rows in self._stretches)
        products = [DesignProducts.of([part.at(own) for part in self._parts]) for own in places]
        return products, Pieces([], True, self._threads)

    def target(self, form: Evaluable, entered: Floats, start: Floats, divides: bool) -> Target:
        """If it `divides`, many rows go into pieces, where the form is a compiled one."""
        stretch = getattr(form, "stretch", None)
        if not (divides and stretch and len(self._stretches) > 1):
            self._values = np.zeros(1)
            last = self._values, self._predictor, self._scores
            return BlockTarget(self.products, form, entered, start, *last)
        products, whole = self._divided
        self._values = np.zeros(len(products))
        values = (self._values[k : k + 1] for k in range(len(products)))
        whole.pieces = [
            BlockTarget(
                x, stretch(own), entered[own], start, value, self._predictor[own], self._scores[own]
            )
            for x, own, value in zip(products, self._stretches, values, strict=True)
        ]
        return whole

    def last(self) -> tuple[float, Floats, Floats]:
        """Returns the log-likelihood, the predictor and the scores of the last evaluation."""
        return self._values.sum(), self._predictor.copy(), self._scores.copy()
