"""A log-likelihood as a sum over stretches of rows, which fit in the cache and can go to threads.

The stretches depend on the model alone, so the draws do not depend on the number of threads.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import Direct
from bayesx.base.threads import Threads
from bayesx.base.vectors import copy

_ROWS_IN_A_PIECE, _MOST_PIECES = 12_500, 64
_ROWS_FOR_A_COEFFICIENT = 4
"""Every piece has a whole gradient to fill, which must not take as long as its rows."""


class Target(Protocol):
    def log_likelihood(self, coefficients: Floats) -> tuple[float, Floats]:
        """Returns the value and the gradient."""


def stretches(rows: int, coefficients: int) -> list[slice]:
    length = max(_ROWS_IN_A_PIECE, _ROWS_FOR_A_COEFFICIENT * coefficients)
    count = min(max(rows // length, 1), _MOST_PIECES)
    return [slice(k * rows // count, (k + 1) * rows // count) for k in range(count)]


def _add_piece(piece: Target, coefficients: Floats, gradient: Floats) -> float:
    value, own = piece.log_likelihood(coefficients)
    copy(own, gradient)
    return value


class Pieces:
    """A target that is the sum of others. These may be replaced by others of their type."""

    def __init__(self, pieces: Sequence[Target], is_compiled: bool, threads: Threads) -> None:
        self.pieces, self._threads = pieces, threads
        self._add = Direct(_add_piece, is_compiled)

    def log_likelihood(self, coefficients: Floats) -> tuple[float, Floats]:
        gradients = np.empty((len(self.pieces), len(coefficients)))
        values = self._threads.map(
            lambda k: self._add.call(self.pieces[k], coefficients, gradients[k]),
            range(len(self.pieces)),
        )
        return sum(values), gradients.sum(axis=0)
