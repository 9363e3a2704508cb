"""The step size and the length of a block's Hamiltonian trajectories, and their tuning.

Under a normal posterior a quarter turn gives an independent draw. The step size is tuned to the
largest that is mostly accepted, and the number of steps then follows from the turn that is wanted.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import record
from bayesx.base.normals import standard_normals
from bayesx.inference.mcmc.hamiltonian import Trajectory

_TARGET_ACCEPTANCE, _LEAST_ACCEPTANCE = 0.75, 0.68
_LEAST_TURN, _LONGEST_TURN = 1.4, 1.75
_MOST_INTEGRATION_STEPS = 32
_RARELY_SHORT = 0.03


def _jitter(uniform: float) -> float:
    """Returns a factor for the step size. Short steps now and then get the chain out of corners in
    which the usual ones all fail."""
    return 0.2 if uniform < _RARELY_SHORT else 1 - 0.2 * uniform


@record
class Kicks(NamedTuple):
    """The random numbers of many trajectories, with a row for each."""

    momenta: Floats
    jitters: Floats
    margins: Floats
    """A trajectory is taken if its log ratio is above minus its margin."""
    interval: int
    """There is a trajectory in the last of every so many sweeps."""

    @classmethod
    def drawn(cls, rng: np.random.Generator, sweeps: int, size: int, interval: int) -> "Kicks":
        count = sweeps // interval
        jitters = np.array(list(map(_jitter, rng.random(count).tolist())))
        momenta = standard_normals(rng, count, size)
        return cls(momenta, jitters, rng.standard_exponential(count), interval)

    def in_sweep(self, j: int, step_size: float, num_steps: int) -> Trajectory:
        k, is_due = j // self.interval, (j + 1) % self.interval == 0
        step_size *= self.jitters[k]
        return self.momenta[k], step_size, num_steps if is_due else 0, self.margins[k]

    def count_between(self, start: int, stop: int) -> int:
        """Returns the number of trajectories in a stretch of sweeps."""
        return stop // self.interval - start // self.interval


class Trajectories:
    def __init__(self) -> None:
        self._largest_step, self._trials = 0.8, 0
        self._acceptance: dict[int, float] = {}
        """A running mean of the chance of acceptance, for each number of steps that was tried."""

    def plan(self) -> tuple[float, int]:
        """Returns the step size and the number of integration steps."""
        num_steps = min(math.ceil(_LEAST_TURN / self._largest_step), _MOST_INTEGRATION_STEPS)
        return min(self._largest_step, _LONGEST_TURN / num_steps), num_steps

    def draw(self, rng: np.random.Generator, size: int) -> Trajectory:
        step_size, num_steps = self.plan()
        step_size *= _jitter(rng.random())
        return standard_normals(rng, size), step_size, num_steps, rng.standard_exponential()

    def tune(self, log_ratio: float) -> None:
        """Takes in a trajectory's log acceptance ratio, which may be NaN."""
        chance = math.exp(min(log_ratio, 0)) if log_ratio > -50 else 0.0
        num_steps = self.plan()[1]
        usual = self._acceptance.get(num_steps, chance)
        self._acceptance[num_steps] = usual + (chance - usual) / 30
        self._trials += 1
        change = (chance - _TARGET_ACCEPTANCE) / math.sqrt(2 + self._trials)
        self._largest_step = min(max(self._largest_step * math.exp(change), 1e-6), _LONGEST_TURN)

    def loosen(self) -> None:
        """Lets the step size move faster again, after the approximation has changed."""
        self._trials //= 4

    def fix(self) -> None:
        """Ends the tuning. It may have swung between two numbers of steps, of which the smaller is
        refused too often."""
        num_steps = self.plan()[1]
        if self._acceptance.get(num_steps, 1.0) < _LEAST_ACCEPTANCE:
            self._largest_step = min(self._largest_step, 0.99 * _LEAST_TURN / num_steps)
