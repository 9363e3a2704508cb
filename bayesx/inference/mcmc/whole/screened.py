"""A model of many rows and few coefficients, whose theta makes several steps for one evaluation.

The normal approximation is then nearly exact, and costs nothing beside a pass over the rows. So
theta first makes some steps under the approximation's marginal, and the exact posterior judges
where they end (delayed acceptance: Liu 2001, section 9.4; Christen and Fox 2005).
"""

import math

from bayesx.base.arrays import Floats
from bayesx.inference.mcmc.hamiltonian import move_theta, move_whitened
from bayesx.inference.mcmc.whole.updater import WholeUpdater
from bayesx.linalg.factor import Factor

_STEPS = 5
FEWEST_ROWS, ROWS_FOR_A_COEFFICIENT, MOST_COEFFICIENTS = 50_000, 300, 400


def suits_screening(rows: int, coefficients: int) -> bool:
    is_narrow = coefficients <= min(rows / ROWS_FOR_A_COEFFICIENT, MOST_COEFFICIENTS)
    return rows >= FEWEST_ROWS and is_narrow


class ScreenedUpdater(WholeUpdater):
    takes_turns = False

    def _approximate_at(self, weights: Floats) -> tuple[float, float]:
        """Factors the spare. Returns log det Q, and half the sum of squares that is explained."""
        factor: Factor = self._gaussians[1].frame.triangle  # type: ignore[assignment]
        if not math.isfinite(log_determinant := factor.factorise(weights)):
            return math.nan, math.nan
        centre = factor.forward(self._posterior.linear)
        return log_determinant, centre.dot(centre) / 2

    def _screen(self, evidence: float) -> None:
        """Moves the queue's theta under the approximation, which has this evidence at present."""
        queue = self._queue
        for _ in range(_STEPS):
            j, _, log_weight = queue.next_stretch(1)
            offers, proposed = queue.offers, math.nan
            margin = offers.log_weights[j] - log_weight + offers.margins[j]
            if margin > -math.inf:
                log_determinant, explained = self._approximate_at(offers.weights[j])
                proposed = explained - log_determinant / 2
            if is_accepted := proposed + margin > evidence:
                evidence = proposed
            queue.conclude(int(is_accepted), j, self.tuning)

    def _move_theta(self) -> bool:
        (current, spare), queue, before = self._gaussians, self._queue, self._queue.standing
        explained = current.centre.dot(current.centre) / 2
        self._screen(explained - self._log_determinant / 2)
        if queue.standing is before:
            return False
        weights = queue.standing.weights
        log_determinant, proposed = self._approximate_at(weights)
        margin = explained - proposed + self.rng.standard_exponential()
        if not move_theta(self._posterior, self._here, spare, weights, margin):
            queue.return_to(before)
            return False
        self._gaussians, self._log_determinant = (spare, current), log_determinant
        return True

    def advance(self, most: int) -> int:
        self.tallies["variances"].count(self._move_theta())
        trajectory = self._trajectories.draw(self.rng, self._size)
        log_ratio = move_whitened(self._posterior, self._here, self._gaussians[0], trajectory)
        self._conclude_trajectories(1, int(log_ratio + trajectory[3] > 0), log_ratio)
        return 1
