"""The precision of points that each depend on a few others."""

import math

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import kernel


@kernel
def add_conditionals(
    correlations: Floats, positions: Ints, width: int, nugget: float, precision: Floats
) -> float:
    """Adds v v' for each point, where v'x is its standardised residual given its neighbours.

    `correlations` and `precision` have an entry for each pair of points, and `positions` picks
    those of a point's set. Returns the log determinant of the precision.
    """
    root, residual, log_determinant = np.zeros((width, width)), np.zeros(width), 0.0
    for own in positions:
        first = 0
        while own[first * (first + 3) // 2] < 0:
            first += 1
        for j in range(first, width):
            for k in range(first, j + 1):
                total = correlations[own[j * (j + 1) // 2 + k]]
                for i in range(first, k):
                    total -= root[j, i] * root[k, i]
                root[j, k] = total / root[k, k] if k < j else math.sqrt(total + nugget)
        residual[:] = 0.0
        residual[width - 1] = 1.0
        for j in range(width - 1, first - 1, -1):
            residual[j] /= root[j, j]
            for k in range(first, j):
                residual[k] -= root[j, k] * residual[j]
        for j in range(first, width):
            for k in range(first, j + 1):
                precision[own[j * (j + 1) // 2 + k]] += residual[j] * residual[k]
        log_determinant += 2 * math.log(residual[width - 1])
    return log_determinant
