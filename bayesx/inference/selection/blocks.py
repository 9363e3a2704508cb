"""The penalised equations of some of a candidate's columns."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.inference.selection.units import Choice, Unit
from bayesx.linalg.constraints import no_constraints, side_by_side
from bayesx.linalg.penalised import PenalisedSystem
from bayesx.linalg.storage import Entries

_STIFF = 1e6
"""A penalty that stands for a constraint, as a multiple of the other forces."""


def penalty_weights(units: Sequence[Unit], choice: Choice, i: int) -> list[float]:
    """Returns the weights of unit i's penalty, and of those it shares with its main effects."""
    unit = units[i]
    mains = [choice[j] for j in unit.needs] if unit.term.main_effect_penalties else []
    return [choice[i], *(code if code > 0 else _STIFF * max(choice[i], 100) for code in mains)]


class CandidateSystem:
    def __init__(
        self, units: Sequence[Unit], linear: Sequence[int], smooth: Sequence[int], method: str
    ) -> None:
        self._units, self._smooth = units, smooth
        entries, columns, self._cones = Entries.of([]), list(linear), []
        constraints = [no_constraints(len(linear))]
        for placed in filter(None, (units[i].placed for i in smooth)):
            part, start = placed.part, len(columns)
            entries = entries.followed_by(part.matrices(*part.term.main_effect_penalties), start)
            if len(part.cone):
                entries = entries.followed_by(Entries.of_rows(sparse.csr_array(part.cone)), start)
            self._cones.append((slice(start, start + part.size), part.cone))
            constraints.append(part.constraints)
            columns += list(placed.columns)
        self.columns = np.array(columns, int)
        self.system = PenalisedSystem(entries, side_by_side(constraints), method)
        self._gram: Sparse = None

    def use(self, gram: Sparse) -> None:
        if gram is not self._gram:
            own = gram[self.columns][:, self.columns]
            self.system.set_gram(own)
            self._gram, self._diagonal, self._edfs = gram, own.diagonal(), dict[bytes, float]()

    def _weights(self, choice: Choice, own: Floats) -> Floats:
        """Differences that violate a shape are penalised (Bollaerts et al. 2006)."""
        weights: list[float] = []
        for i, (place, cone) in zip(self._smooth, self._cones, strict=True):
            weights += penalty_weights(self._units, choice, i)
            if len(cone):
                stiffness = _STIFF * (self._diagonal[place].mean() + choice[i])
                weights += list(stiffness * (cone @ own[place] < 0))
        return np.array(weights)

    def penalty(self, choice: Choice, coefficients: Floats) -> float:
        own = coefficients[self.columns]
        return float(self._weights(choice, own) @ self.system.squares(own))

    def step(self, choice: Choice, coefficients: Floats, gradient: Floats) -> Floats | None:
        """Returns the solution of the working model, or None if there is none."""
        start = coefficients[self.columns]
        weights = self._weights(choice, start)
        for turn in range(100):
            if not math.isfinite(self.system.factorise(weights)):
                return None
            pull = self.system.penalty_times(weights, start)
            own = start + self.system.solve(gradient[self.columns] - pull)
            before, weights = weights, self._weights(choice, own)
            if turn > 30:  # the set of violations goes round in circles: let it only grow
                weights = np.maximum(before, weights)
            if np.array_equal(before, weights):
                break
        goal = coefficients.copy()
        goal[self.columns] = own
        return goal

    def edf(self, choice: Choice, coefficients: Floats) -> float:
        """Returns the trace of the hat matrix."""
        weights = self._weights(choice, coefficients[self.columns])
        if (key := weights.tobytes()) not in self._edfs:
            solvable = math.isfinite(self.system.factorise(weights))
            lost = weights @ self.system.traces() if solvable else math.nan
            self._edfs[key] = self.system.dimension - lost
        return self._edfs[key]
