"""The penalty of some parts as a weighted sum of fixed matrices.

A plain term has one matrix, of weight lambda, and an anisotropic term two. A term with local
variances has one for each increment, of weight lambda delta.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import kernel
from bayesx.linalg.storage import Entries
from bayesx.model.design import Design


class Penalties:
    def __init__(self, design: Design, members: Iterable[int]) -> None:
        self.entries, self.size = Entries.of([]), 0
        self.places: dict[int, slice] = {}
        """Each member's matrices."""
        slots: list[int] = []
        self._local = []
        for i in members:
            part, own = design.parts[i], design.parts[i].matrices()
            self.places[i] = slice(len(slots), len(slots) + own.matrices)
            slots += np.resize(design.formula.slots[i], own.matrices).tolist()
            self.entries = self.entries.followed_by(own, self.size)
            self.size += part.size
            self._local += [i] if part.term.local else []
        self.slots = np.array(slots, int)
        """Each matrix's lambda."""
        matrix, row, column = (index.astype(np.uint32) for index in self.entries[:3])
        self._stored = matrix, row, column, self.entries.value

    def weights(self, smoothing: Floats, local: Mapping[int, Floats]) -> Floats:
        weights = smoothing[self.slots]
        for member in self._local:
            weights[self.places[member]] *= local[member]
        return weights

    def times(self, weights: Floats, coefficients: Floats) -> Floats:
        result = np.zeros(self.size)
        _multiply(weights, coefficients, result, *self._stored)
        return result


@kernel
def _multiply(
    weights: Floats, x: Floats, result: Floats, matrix: Ints, row: Ints, column: Ints, value: Floats
) -> None:
    for e in range(len(value)):
        result[row[e]] += weights[matrix[e]] * value[e] * x[column[e]]
