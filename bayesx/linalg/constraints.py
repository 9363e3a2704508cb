"""Linear constraints A x = 0 on a Gaussian with precision Q = R'R (Rue and Held 2005, 2.3.3).

In the whitened coordinates R x the Gaussian is standard, and the constraints only cut out a
subspace. So drawing and solving under them is a projection between the two triangular solves.
"""

import itertools
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.linalg.factor import Triangle


def side_by_side(blocks: Iterable[Sparse]) -> Sparse:
    """Returns the constraints of consecutive stretches of x as constraints on all of it."""
    return sparse.block_diag(list(blocks), format="csr")


def no_constraints(size: int) -> Sparse:
    return sparse.csr_array((0, size))


def excluded_directions(triangle: Triangle, constraints: Sparse) -> tuple[Floats, float]:
    """Returns orthonormal rows that span the whitened directions that the constraints rule out.

    Also returns log det(A Q^-1 A'). Added to log det Q, it gives the log determinant on the
    constrained space, up to a constant.
    """
    images = np.empty(constraints.shape)
    for image, (start, end) in zip(images, itertools.pairwise(constraints.indptr), strict=True):
        row = np.zeros(len(image))
        row[constraints.indices[start:end]] = constraints.data[start:end]
        image[:] = triangle.forward(row)
    directions, root = np.linalg.qr(images.T)
    return directions.T, 2 * float(np.log(np.abs(root.diagonal())).sum())
