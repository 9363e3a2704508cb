"""A precision matrix's root under linear constraints A x = 0 (Rue and Held 2005, 2.3.3)."""

import math

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.linalg.factor import Factor


class Root:
    """In the white coordinates R x, where Q = R'R, the constraints only cut out a subspace."""

    def __init__(self, factor: Factor, constraints: Floats) -> None:
        self._factor, self._constraints = factor, constraints
        self._excluded: Floats | None = None

    def factorise(self, weights: Floats) -> float:
        """log det Q on the constrained space, up to a constant; NaN if Q is indefinite."""
        log_determinant = self._factor.factorise(weights)
        if len(self._constraints) and math.isfinite(log_determinant):
            images = np.array([self._factor.forward(row) for row in self._constraints])
            self._excluded, triangle = np.linalg.qr(images.T)
            log_determinant += 2 * np.log(np.abs(triangle.diagonal())).sum()
        return log_determinant

    def admissible(self, white: Floats) -> Floats:
        """Without the components that the constraints exclude."""
        if self._excluded is None:
            return white
        return white - self._excluded @ (white @ self._excluded)

    def whiten(self, gradient: Floats) -> Floats:
        """A gradient, or a linear term, in the white coordinates."""
        return self.admissible(self._factor.forward(gradient))

    def colour(self, white: Floats) -> Floats:
        """The x at a point of the white coordinates."""
        return self._factor.backward(self.admissible(white))
