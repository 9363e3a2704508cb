"""Many sweeps of a model that is one block. Each makes the two moves of `hamiltonian`.

The random numbers are drawn in advance, so the chain is the same however many sweeps a call makes.
"""

import math
from typing import NamedTuple

from bayesx.base.arrays import Floats
from bayesx.base.vectors import combined, copy
from bayesx.inference.mcmc.hamiltonian import Position, Posterior, move_theta, move_whitened
from bayesx.inference.mcmc.updaters.trajectory import Kicks
from bayesx.inference.mcmc.whole.offers import Offers
from bayesx.linalg.factor import Factor
from bayesx.linalg.root import WhitenedNormal


class ShiftedCentres(NamedTuple):
    """At offer j, the linear term of the approximation is linear + shifts[j] direction."""

    linear: Floats
    direction: Floats
    shifts: Floats


def sweeps(
    posterior: Posterior,
    gaussians: tuple[WhitenedNormal, WhitenedNormal],
    here: Position,
    offers: Offers,
    kicks: Kicks,
    centres: ShiftedCentres,
    present: tuple[float, float],
    plan: tuple[int, int, float, int],
) -> tuple[int, int, float, int, float]:
    """`plan` is the first sweep, the one after the last, the step size and the number of steps.

    `present` is theta's log weight, as `Offers` has them, and its log det Q. The Gaussians, current
    and spare, change places with every theta that is taken. Returns how many were, the last of
    them, its log det Q, the number of trajectories that were taken, and the last one's log ratio.
    """
    (start, stop, step_size, num_steps), (log_weight, log_determinant) = plan, present
    moves, last, taken, log_ratio = 0, -1, 0, 0.0
    for j in range(start, stop):
        spare, weights = gaussians[1 - moves % 2], offers.weights[j]
        factor: Factor = spare.frame.triangle  # type: ignore[assignment]
        proposed, margin = offers.factorised(j, factor, log_weight, log_determinant)
        if margin > -math.inf:
            shift = centres.shifts[j]
            copy(combined(1.0, centres.linear, shift, centres.direction), posterior.linear)
            if move_theta(posterior, here, spare, weights, margin):
                moves, last = moves + 1, j
                log_weight, log_determinant = offers.log_weights[j], proposed
        trajectory = kicks.in_sweep(j, step_size, num_steps)
        log_ratio = move_whitened(posterior, here, gaussians[moves % 2], trajectory)
        taken += log_ratio + trajectory[3] > 0
    return moves, last, log_determinant, taken, log_ratio
