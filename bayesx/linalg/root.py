"""A precision matrix's root under linear constraints, in a form that kernels can take."""

import math
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.compiled import kernel, record
from bayesx.base.vectors import copy, dot
from bayesx.linalg.constraints import Constraints
from bayesx.linalg.factor import Analysis, Triangle
from bayesx.linalg.small import SmallFactor
from bayesx.linalg.storage import Entries


@record
class Frame(NamedTuple):
    """In the whitened coordinates R x, where Q = R'R, the constraints only cut out a subspace."""

    triangle: Triangle
    directions: Floats
    shares: Floats
    """These two are those of a `Conditioning`."""
    excluded: int
    """The number of constraints."""

    def reduced(self, whitened: Floats, count: int) -> Floats:
        if count == 0:
            return whitened
        result = np.empty(len(whitened))
        _reduce(whitened, self.directions, self.shares, count, result)
        return result

    def admissible(self, whitened: Floats) -> Floats:
        """Returns the vector without the components that the constraints exclude."""
        return self.reduced(whitened, self.excluded)

    def whiten(self, gradient: Floats) -> Floats:
        """Returns a gradient, or a linear term, in the whitened coordinates."""
        return self.reduced(self.triangle.forward(gradient), len(self.shares))

    def colour(self, whitened: Floats) -> Floats:
        """Returns the x at a point of the whitened coordinates."""
        return self.triangle.backward(self.reduced(whitened, len(self.shares)))


class WhitenedNormal(NamedTuple):
    """N(centre, I) in the frame's whitened coordinates."""

    frame: Frame
    centre: Floats


@kernel
def _reduce(
    whitened: Floats, directions: Floats, shares: Floats, count: int, result: Floats
) -> None:
    copy(whitened, result)
    for j in range(count):
        length = shares[j] * dot(directions[j], whitened)
        for i in range(len(whitened)):
            result[i] -= length * directions[j, i]


class Root:
    def __init__(self, analysis: Analysis, entries: Entries, constraints: Sparse) -> None:
        self._constraints = own = Constraints(constraints)
        self.factor = factor = analysis.factor(own.pinned(entries))
        self.compiled = isinstance(factor, SmallFactor)
        """Whether kernels can take the frame."""
        directions = np.zeros((own.directions, own.size))
        self.frame = frame = Frame(factor, directions, np.ones(own.directions), own.count)
        self.admissible, self.whiten, self.colour = frame.admissible, frame.whiten, frame.colour

    def factorise(self, weights: Floats) -> float:
        """Returns log det Q on the constrained space, up to a constant; NaN if Q is indefinite."""
        if not self._constraints.count:
            return self.factor.factorise(weights)
        log_determinant = self.factor.factorise(self._constraints.weights(weights))
        if not math.isfinite(log_determinant):
            return log_determinant
        frame = self.frame
        frame.directions[:], frame.shares[:], more = self._constraints.conditioning(self.factor)
        return log_determinant + more
