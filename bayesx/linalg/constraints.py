"""Linear constraints A x = 0 on a Gaussian with precision Q = R'R (Rue and Held 2005, 2.3.3).

In the whitened coordinates R x the Gaussian is standard, and the constraints only cut out a
subspace. So drawing and solving under them is a projection between the two triangular solves.

Q need only be definite where the constraints hold. What is factored is Q + G'G, where G doubles
the diagonal at one pinned coefficient for each constraint, and so adds no entry. That narrows the
Gaussian along as many whitened directions, which are then widened again by the exact amount.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse, totals
from bayesx.base.postponed import linalg
from bayesx.linalg.factor import Triangle
from bayesx.linalg.storage import Entries


def side_by_side(blocks: Iterable[Sparse]) -> Sparse:
    """Returns the constraints of consecutive stretches of x as constraints on all of it."""
    return sparse.block_diag(list(blocks), format="csr")


def no_constraints(size: int) -> Sparse:
    return sparse.csr_array((0, size))


def solved_rows(triangle: Triangle, solve: Callable[[Floats], Floats], rows: Floats) -> Floats:
    """Applies the triangle's `forward` or `backward` to each row, at once if it can."""
    if len(rows) and getattr(triangle, "solves_columns", False):
        return solve(rows.T).T
    return np.array([solve(row) for row in rows]).reshape(rows.shape)


class Conditioning(NamedTuple):
    """A whitened vector loses shares[j] of its component along each of the orthonormal rows."""

    directions: Floats
    shares: Floats
    """They are 1 for the constraints, which come first, and below 0 for the pins."""
    log_determinant: float
    """Added to that of the factor, it gives Q's on the constrained space, up to a constant."""


class Constraints:
    """The rows A, and the coefficients that are pinned for their sake."""

    def __init__(self, rows: Sparse) -> None:
        self.count, self.size = rows.shape
        dense = rows.toarray()
        self.pins: Ints = np.empty(0, int)
        if self.count:
            self.pins = linalg.qr(dense, mode="r", pivoting=True)[1][: self.count]
        self._rows = np.vstack([dense, np.zeros((len(self.pins), self.size))])
        self._strengths = np.empty(0)

    @property
    def directions(self) -> int:
        return len(self._rows)

    def pinned(self, entries: Entries) -> Entries:
        """Returns Q's matrices followed by one for each pin, and notes Q's diagonal there."""
        count = len(self.pins)
        if not count:
            return entries
        pin = np.full(self.size, -1)
        pin[self.pins] = np.arange(count)
        on = (entries.row == entries.column) & (pin[entries.row] >= 0)
        self._diagonal = entries.matrix[on], pin[entries.row[on]], entries.value[on]
        own = Entries(np.arange(count), self.pins, self.pins, np.ones(count), count)
        return entries.followed_by(own)

    def weights(self, weights: Floats) -> Floats:
        """Returns the weights of Q's matrices after the first, followed by those of the pins."""
        if not len(self.pins):
            return weights
        matrix, pin, value = self._diagonal
        every = np.concatenate([[1.0], weights])
        self._strengths = totals(pin, every[matrix] * value, len(self.pins))
        return np.concatenate([weights, self._strengths])

    def conditioning(self, triangle: Triangle) -> Conditioning:
        """The triangle is that of the matrices of `pinned`, under the last `weights`."""
        count, shares = self.count, np.ones(self.directions)
        self._rows[np.arange(count, self.directions), self.pins] = np.sqrt(self._strengths)
        images = solved_rows(triangle, triangle.forward, self._rows)
        if (
            self.directions > self.size
        ):  # the constraints leave fewer directions than there are pins
            images = np.pad(images, ((0, 0), (0, self.directions - self.size)))
        packed, reflectors = linalg.lapack.dgeqrf(images.T)[:2]
        directions = linalg.lapack.dorgqr(packed, reflectors)[0].T[:, : self.size]
        log_determinant = 2 * np.log(np.abs(packed.diagonal()[:count])).sum()
        if len(self.pins):
            axes, lengths, _, failed = linalg.lapack.dgesvd(
                np.triu(packed[count : len(shares), count:])
            )
            left = 1 - lengths**2
            if failed or not left.min() > 0:
                return Conditioning(directions, shares, math.nan)
            directions[count:], shares[count:] = axes.T @ directions[count:], 1 - left**-0.5
            log_determinant += np.log(left).sum()
        return Conditioning(directions, shares, float(log_determinant))
