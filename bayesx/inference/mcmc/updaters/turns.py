"""In a thinned chain that mixes well, a block's two moves take turns after the burn-in.

Most of the moves between two stored draws would be wasted there. So a kind of move is made in every
second sweep only, if the burn-in shows that stored draws are then still nearly independent. The
hyperparameters have the even sweeps and the coefficients the odd ones, so every sweep has a move.
"""

import numpy as np

from bayesx.base.arrays import Floats

_LEAST_STEP, _FEWEST_SWEEPS = 4, 100
_BETWEEN_DRAWS, _BETWEEN_MOVES = 0.15, 0.75
"""The largest autocorrelations that leave moves to spare."""


class Persistence:
    """Finds the largest lag-1 autocorrelation of some numbers, from their squared jumps."""

    def __init__(self) -> None:
        self._largest, self._count = 1.0, 0

    def observe(self, values: Floats) -> None:
        if self._count == 0:
            self._origin, self._last = values.copy(), np.zeros(len(values))
            self._sums, self._squares, self._products = np.zeros((3, len(values)))
        deviations = values - self._origin
        self._sums += deviations
        self._squares += deviations * deviations
        self._products += deviations * self._last
        self._last, self._count = deviations, self._count + 1

    def review(self) -> None:
        """Takes in the values since the last review."""
        count, self._largest, self._count = self._count, 1.0, 0
        if count < _FEWEST_SWEEPS:
            return
        spreads = self._squares - self._sums**2 / count
        jumps = 2 * (self._squares - self._products) - self._last**2
        if spreads.min() > 0:
            self._largest = float(1 - (jumps / spreads).min() / 2)

    def interval(self, step: int) -> int:
        """Returns the number of sweeps from one move to the next, where one in `step` is stored."""
        limit = min(_BETWEEN_DRAWS ** (2 / step), _BETWEEN_MOVES)
        return 2 if step >= _LEAST_STEP and self._largest < limit else 1


class Turns:
    """Counts a block's sweeps after the burn-in, and says which moves are due."""

    def __init__(self, least_theta_interval: int = 1) -> None:
        self._least_theta_interval, self._sweeps = least_theta_interval, 0
        self.theta_interval = self.trajectory_interval = 1

    def settle(
        self, step: int, theta: Persistence | None, coefficients: Persistence | None = None
    ) -> None:
        """Sets the intervals at the end of the burn-in. None stands for a move that is not made."""
        if theta is None:
            return
        self.theta_interval = max(theta.interval(step), self._least_theta_interval)
        if coefficients and self.theta_interval <= 2:
            self.trajectory_interval = coefficients.interval(step)

    def next_sweep(self) -> tuple[bool, bool]:
        """Returns whether theta moves in it, and whether the coefficients do."""
        sweep, self._sweeps = self._sweeps, self._sweeps + 1
        return sweep % self.theta_interval == 0, (sweep + 1) % self.trajectory_interval == 0
