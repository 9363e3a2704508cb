"""The joint prior of some parts, at a chain's hyperparameters and local variances."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import kernel, record
from bayesx.inference.latent.design import Design
from bayesx.inference.latent.priors import JointPrior


@record
class PenaltyEntries(NamedTuple):
    """The prior's matrices, entry by entry, in a form that kernels can take."""

    matrix: Ints
    row: Ints
    column: Ints
    value: Floats

    def pull(self, weights: Floats, coefficients: Floats) -> Floats:
        """Returns the weighted sum of the matrices, times the coefficients."""
        result = np.zeros(len(coefficients))
        _multiply(weights, coefficients, result, self.matrix, self.row, self.column, self.value)
        return result


class Penalties:
    """Where a term has local variances, each increment's matrix has the weight lambda delta."""

    def __init__(self, design: Design, members: Sequence[int]) -> None:
        parts = [design.parts[i] for i in members]
        self.prior = JointPrior(parts)
        self.slots = np.concatenate([np.arange(p.slots.start, p.slots.stop) for p in parts])
        """The places of the prior's hyperparameters among those of the predictor."""
        self._local = [
            (i, place)
            for i, part, place in zip(members, parts, self.prior.matrix_places, strict=True)
            if part.term.prior and part.prior.local
        ]
        entries = self.prior.entries
        order = _rows_in_turn(entries.row)
        matrix, row, column = (index[order].astype(np.uint32) for index in entries[:3])
        self.entries = PenaltyEntries(matrix, row, column, entries.value[order])

    def weights(self, hyperparameters: Floats, local: Mapping[int, Floats]) -> Floats:
        """Returns the weights of the matrices, for all the hyperparameters of the predictor."""
        weights = self.prior.weights(hyperparameters[self.slots])
        for member, place in self._local:
            weights[place] *= local[member]
        return weights

    def times(self, weights: Floats, coefficients: Floats) -> Floats:
        return self.entries.pull(weights, coefficients)


def _rows_in_turn(rows: Ints) -> Ints:
    """Orders entries so that neighbours lie in different rows, and no sum waits for the last."""
    by_row = np.argsort(rows, kind="stable")
    rank = np.arange(len(rows)) - np.searchsorted(rows[by_row], rows[by_row])
    return by_row[np.lexsort((rank, rows[by_row] // 16))]


@kernel
def _multiply(
    weights: Floats, x: Floats, result: Floats, matrix: Ints, row: Ints, column: Ints, value: Floats
) -> None:
    for e in range(len(value)):
        result[row[e]] += weights[matrix[e]] * value[e] * x[column[e]]
