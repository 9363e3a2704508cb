"""A precision matrix's root under linear constraints, in a form that kernels can take."""

import math
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.compiled import kernel, record
from bayesx.base.vectors import copy, dot
from bayesx.linalg.constraints import excluded_directions
from bayesx.linalg.factor import Factor, Triangle
from bayesx.linalg.small import SmallFactor


@record
class Frame(NamedTuple):
    """In the whitened coordinates R x, where Q = R'R, the constraints only cut out a subspace."""

    triangle: Triangle
    excluded: Floats
    """Orthonormal rows that span the rest."""

    def admissible(self, whitened: Floats) -> Floats:
        """Returns the vector without the components that the constraints exclude."""
        if len(self.excluded) == 0:
            return whitened
        result = np.empty(len(whitened))
        _project(whitened, self.excluded, result)
        return result

    def whiten(self, gradient: Floats) -> Floats:
        """Returns a gradient, or a linear term, in the whitened coordinates."""
        return self.admissible(self.triangle.forward(gradient))

    def colour(self, whitened: Floats) -> Floats:
        """Returns the x at a point of the whitened coordinates."""
        return self.triangle.backward(self.admissible(whitened))


class WhitenedNormal(NamedTuple):
    """N(centre, I) in the frame's whitened coordinates."""

    frame: Frame
    centre: Floats


@kernel
def _project(whitened: Floats, excluded: Floats, result: Floats) -> None:
    copy(whitened, result)
    for j in range(len(excluded)):
        length = dot(excluded[j], whitened)
        for i in range(len(whitened)):
            result[i] -= length * excluded[j, i]


class Root:
    def __init__(self, factor: Factor, constraints: Sparse) -> None:
        self._factor = factor
        self._constraints = constraints if constraints.shape[0] else None
        self.compiled = isinstance(factor, SmallFactor)
        """Whether kernels can take the frame."""
        triangle = factor.triangle if isinstance(factor, SmallFactor) else factor
        self.frame = frame = Frame(triangle, np.zeros(constraints.shape))
        self.admissible, self.whiten, self.colour = frame.admissible, frame.whiten, frame.colour

    def factorise(self, weights: Floats) -> float:
        """Returns log det Q on the constrained space, up to a constant; NaN if Q is indefinite."""
        log_determinant = self._factor.factorise(weights)
        if self._constraints is not None and math.isfinite(log_determinant):
            self.frame.excluded[:], more = excluded_directions(self._factor, self._constraints)
            log_determinant += more
        return log_determinant
