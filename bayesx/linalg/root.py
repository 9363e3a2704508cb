"""A precision matrix's root under linear constraints A x = 0 (Rue and Held 2005, 2.3.3)."""

import math
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import kernel, record
from bayesx.base.vectors import copy, dot
from bayesx.linalg.factor import Factor, Triangle
from bayesx.linalg.small import SmallFactor


@record
class Frame(NamedTuple):
    """In the white coordinates R x, where Q = R'R, the constraints only cut out a subspace."""

    triangle: Triangle
    excluded: Floats
    """Orthonormal rows that span the rest."""

    def admissible(self, white: Floats) -> Floats:
        """Without the components that the constraints exclude."""
        if len(self.excluded) == 0:
            return white
        result = np.empty(len(white))
        _project(white, self.excluded, result)
        return result

    def whiten(self, gradient: Floats) -> Floats:
        """A gradient, or a linear term, in the white coordinates."""
        return self.admissible(self.triangle.forward(gradient))

    def colour(self, white: Floats) -> Floats:
        """The x at a point of the white coordinates."""
        return self.triangle.backward(self.admissible(white))


class Gaussian(NamedTuple):
    """N(centre, I) in the frame's white coordinates."""

    frame: Frame
    centre: Floats


@kernel
def _project(white: Floats, excluded: Floats, result: Floats) -> None:
    copy(white, result)
    for j in range(len(excluded)):
        length = dot(excluded[j], white)
        for i in range(len(white)):
            result[i] -= length * excluded[j, i]


class Root:
    def __init__(self, factor: Factor, constraints: Floats) -> None:
        self._factor, self._constraints = factor, constraints
        self.compiled = isinstance(factor, SmallFactor)
        """Whether kernels can take the frame."""
        triangle = factor.triangle if isinstance(factor, SmallFactor) else factor
        self.frame = frame = Frame(triangle, np.zeros(constraints.shape))
        self.admissible, self.whiten, self.colour = frame.admissible, frame.whiten, frame.colour

    def factorise(self, weights: Floats) -> float:
        """log det Q on the constrained space, up to a constant; NaN if Q is indefinite."""
        log_determinant = self._factor.factorise(weights)
        if len(self._constraints) and math.isfinite(log_determinant):
            images = np.array([self._factor.forward(row) for row in self._constraints])
            self.frame.excluded.T[:], triangle = np.linalg.qr(images.T)
            log_determinant += 2 * np.log(np.abs(triangle.diagonal())).sum()
        return log_determinant
