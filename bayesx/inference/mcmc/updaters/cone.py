"""Shape constraints, as walls in the whitened coordinates.

Under a standard normal distribution Hamiltonian motion is a rotation, and the time at which it
meets a wall has a closed form. There the momentum is reflected (Pakman and Paninski 2014). Moves
of any length stay exact, however hard the data press against the constraint.
"""

import math

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import kernel
from bayesx.linalg.root import WhitenedNormal

_MOST_BOUNCES = 200_000
_MARGIN = 1e-7
"""How many standard deviations a mode keeps from the walls."""


class Cone:
    """The coefficients on which no row of a matrix is negative."""

    def __init__(self, rows: Floats) -> None:
        self._rows = rows

    def holds(self, coefficients: Floats) -> bool:
        return bool((self._rows @ coefficients >= 0).all())

    def motion(self, gaussian: WhitenedNormal) -> "Walls":
        return Walls(self._rows, gaussian)


class Walls:
    """The points centre + z that lie in the cone."""

    def __init__(self, rows: Floats, gaussian: WhitenedNormal) -> None:
        normals = np.array([gaussian.frame.whiten(row) for row in rows])
        self._normals = normals / np.linalg.norm(normals, axis=1)[:, None]
        self._heights = self._normals @ gaussian.centre

    def rotate(self, whitened: Floats, momentum: Floats, angle: float) -> tuple[Floats, Floats]:
        """Moves between the walls. Too many bounces give NaN, which is then rejected."""
        whitened, momentum, normals = whitened.copy(), momentum.copy(), self._normals
        along = normals @ whitened, normals @ momentum
        _rotate(whitened, momentum, *along, normals, normals @ normals.T, self._heights, angle)
        return whitened, momentum

    def mode(self) -> Floats:
        """Returns the shortest z inside the walls, by the dual problem (Lawson and Hanson 1974)."""
        from scipy.optimize import nnls

        size = max(1.0, -self._heights.min())
        system = np.vstack([self._normals.T, (_MARGIN - self._heights) / size])
        target = np.r_[np.zeros(len(system) - 1), 1]
        residual = system @ nnls(system, target, maxiter=100 * system.size)[0] - target
        return -size * residual[:-1] / residual[-1]


@kernel
def _turn(position: Floats, speed: Floats, cosine: float, sine: float) -> None:
    for i in range(len(position)):
        old = position[i]
        position[i], speed[i] = cosine * old + sine * speed[i], cosine * speed[i] - sine * old


@kernel
def _rotate(
    whitened: Floats,
    momentum: Floats,
    position: Floats,
    speed: Floats,
    normals: Floats,
    cosines: Floats,
    heights: Floats,
    left: float,
) -> None:
    """`position` and `speed` are the whitened coefficients and the momentum, along each wall's
    normal."""
    for _ in range(_MOST_BOUNCES):
        time, wall = left, -1
        for i in range(len(heights)):
            reach = math.sqrt(position[i] ** 2 + speed[i] ** 2)
            if reach > heights[i] and position[i] + heights[i] < reach * time:
                leaving = math.atan2(speed[i], position[i]) + math.acos(
                    min(-heights[i] / reach, 1.0)
                )
                if leaving < time:
                    time, wall = max(leaving, 0.0), i
        _turn(whitened, momentum, math.cos(time), math.sin(time))
        if wall < 0:
            return
        _turn(position, speed, math.cos(time), math.sin(time))
        push = abs(speed[wall]) - speed[wall]
        for i in range(len(momentum)):
            momentum[i] += push * normals[wall, i]
        for i in range(len(speed)):
            speed[i] += push * cosines[wall, i]
        left -= time
    whitened[:] = math.nan
