"""Many sweeps of a model that is one block. The moves are those of `WhitenedUpdater`.

With Q(theta) = G + P(theta) = R'R for an approximation G to the information, the coefficients are
beta = R^-1 (R^-T b + z). The exact posterior of theta and z is then proportional to

    p(theta) det Q(theta)^-1/2 exp(l(beta) - beta'P(theta) beta / 2).

Each sweep proposes a theta with z held fixed, and then a trajectory of z. Its rotations are exact
for N(z; 0, I), and its kicks follow the gradient of all the rest. The random numbers are drawn in
advance, so the chain is the same however many sweeps a call makes.
"""

import math
from typing import NamedTuple

from bayesx.base.arrays import Floats
from bayesx.base.compiled import portable
from bayesx.base.vectors import combined, copy, dot
from bayesx.inference.mcmc.penalties import PenaltyEntries
from bayesx.inference.mcmc.whole.offers import Offers
from bayesx.inference.mcmc.whole.targets import Target
from bayesx.linalg.factor import Factor


class Posterior(NamedTuple):
    target: Target
    penalty: PenaltyEntries
    linear: Floats
    """The linear term b of the approximation."""


class Position(NamedTuple):
    weights: Floats
    """Those of the prior's matrices."""
    centre: Floats
    whitened: Floats
    coefficients: Floats
    gradient: Floats
    """That of l(beta) - beta'P beta / 2, by beta."""
    values: Floats
    """That function, and log det Q."""


class Kicks(NamedTuple):
    """The random numbers of the trajectories, with a row for each sweep."""

    momenta: Floats
    jitters: Floats
    margins: Floats
    """A trajectory is taken if its log ratio is above minus its margin."""


@portable
def visit(
    posterior: Posterior, factor: Factor, weights: Floats, centre: Floats, whitened: Floats
) -> tuple[float, Floats, Floats]:
    """Returns the value, the coefficients and the gradient, as `Position` has them."""
    coefficients = factor.backward(combined(1.0, centre, 1.0, whitened))
    value, gradient = posterior.target.log_likelihood(coefficients)
    pull = posterior.penalty.pull(weights, coefficients)
    return value - dot(pull, coefficients) / 2, coefficients, combined(1.0, gradient, -1.0, pull)


def sweeps(
    posterior: Posterior,
    factors: tuple[Factor, Factor],
    here: Position,
    offers: Offers,
    kicks: Kicks,
    log_weight: float,
    plan: tuple[int, int, float, int],
) -> tuple[int, int, int, float]:
    """`plan` is the first sweep, the one after the last, the step size and the number of steps.

    `log_weight` is that of the present theta, as `Offers` has them. The factors, current and
    spare, change places with every theta that is taken. Returns how many were, the last of them,
    the number of trajectories that were taken, and the log ratio of the last trajectory.
    """
    start, stop, usual_step, num_steps = plan
    moves, last, taken, log_ratio = 0, -1, 0, 0.0
    for j in range(start, stop):
        spare, weights = factors[1 - moves % 2], offers.weights[j]
        margin = offers.log_weights[j] - log_weight + offers.margins[j]
        log_determinant = spare.factorise(weights) if margin > -math.inf else math.nan
        if math.isfinite(log_determinant):
            centre = spare.forward(posterior.linear)
            value, coefficients, gradient = visit(posterior, spare, weights, centre, here.whitened)
            if margin + value - here.values[0] - (log_determinant - here.values[1]) / 2 > 0:
                moves, last, log_weight = moves + 1, j, offers.log_weights[j]
                here.values[0], here.values[1] = value, log_determinant
                copy(weights, here.weights)
                copy(centre, here.centre)
                copy(coefficients, here.coefficients)
                copy(gradient, here.gradient)

        current = factors[moves % 2]
        step_size, momentum = usual_step * kicks.jitters[j], kicks.momenta[j]
        cosine, sine = math.cos(step_size), math.sin(step_size)
        value, coefficients, gradient = here.values[0], here.coefficients, here.gradient
        whitened, left, kick = here.whitened, num_steps, step_size / 2
        before = value - dot(momentum, momentum) / 2
        while True:
            force = combined(kick, current.forward(gradient), kick, whitened)
            momentum = combined(1.0, momentum, 1.0, force)
            if left == 0:
                break
            whitened, momentum = (
                combined(cosine, whitened, sine, momentum),
                combined(cosine, momentum, -sine, whitened),
            )
            value, coefficients, gradient = visit(
                posterior, current, here.weights, here.centre, whitened
            )
            left = left - 1 if math.isfinite(value) else 0
            kick = step_size if left else step_size / 2
        log_ratio = value - dot(momentum, momentum) / 2 - before
        if log_ratio + kicks.margins[j] > 0:
            taken, here.values[0] = taken + 1, value
            copy(whitened, here.whitened)
            copy(coefficients, here.coefficients)
            copy(gradient, here.gradient)
    return moves, last, taken, log_ratio
