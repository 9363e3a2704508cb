"""B-spline bases, and BayesX's rules for their knots."""

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse, quantiles
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.model.bases.basis import Basis


@stored("B-splines")
@frozen(eq=False)
class BSplineBasis(Basis):
    continuous = True
    knots: Floats
    """They increase strictly, with `degree` outer knots at either end."""
    degree: int

    @property
    def size(self) -> int:
        return len(self.knots) - self.degree - 1

    def __call__(self, x: Floats) -> Sparse:
        """Uses de Boor's recursion. Beyond the knots the outermost polynomial pieces continue."""
        t, degree = self.knots, self.degree
        piece = np.clip(np.searchsorted(t, x, "right") - 1, degree, self.size - 1)
        values = np.zeros((degree + 1, len(x)))
        values[0] = 1
        for order in range(1, degree + 1):
            for j in reversed(range(order)):
                left, right = t[piece + j + 1 - order], t[piece + j + 1]
                rising = values[j] * (x - left) / (right - left)
                values[j + 1] += rising
                values[j] -= rising
        columns = (piece[:, None] + np.arange(-degree, 1)).astype(np.int32)
        starts = np.arange(len(x) + 1, dtype=np.int32) * (degree + 1)
        return sparse.csr_array((values.T.ravel(), columns.ravel(), starts), (len(x), self.size))

    @property
    def is_differentiable(self) -> bool:
        return self.degree > 0

    def derivative(self, x: Floats) -> Sparse:
        t, degree = self.knots, self.degree
        scales = degree / (t[degree + 1 : -1] - t[1 : -degree - 1])
        slopes = sparse.diags_array(
            [-scales, scales], offsets=[0, 1], shape=(self.size - 1, self.size)
        )
        return (BSplineBasis(t[1:-1], degree - 1)(x) @ slopes).tocsr()

    @property
    def abscissae(self) -> Floats:
        """Where the coefficients lie: as coefficients, these give the function x."""
        if self.degree == 0:
            return (self.knots[1:] + self.knots[:-1]) / 2
        return np.convolve(self.knots[1:-1], np.ones(self.degree), "valid") / self.degree


def padded(low: float, high: float) -> tuple[float, float]:
    margin = 0.01 * (high - low)
    return low - margin, high + margin


def quantile_knots(x: Floats, count: int, low: float, high: float) -> Floats:
    inner = quantiles(np.sort(x), list(100 * np.arange(1, count - 1) / (count - 1)))
    return np.unique(np.r_[low, inner[(inner > low) & (inner < high)], high])


def extended(knots: Floats, below: int, above: int) -> Floats:
    """Returns the knots with more at either end, repeating the outermost gaps."""
    lower = knots[0] - (knots[1] - knots[0]) * np.arange(below, 0, -1)
    upper = knots[-1] + (knots[-1] - knots[-2]) * np.arange(1, above + 1)
    return np.r_[lower, knots, upper]


def integral_weights(size: int, degree: int) -> Floats:
    """Returns the integrals of equally spaced B-splines over their inner knots, in knot distances.

    BayesX takes them all as equal for degrees above 3.
    """
    ends = {1: [1 / 2], 2: [1 / 6, 5 / 6], 3: [1 / 24, 1 / 2, 23 / 24]}.get(degree, [])
    if size < 2 * len(ends):  # some splines reach beyond both ends
        inside = np.r_[ends, np.ones(size - len(ends))]
        return inside + inside[::-1] - 1
    return np.r_[ends, np.ones(size - 2 * len(ends)), ends[::-1]]
