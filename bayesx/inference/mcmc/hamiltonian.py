"""The two moves of a block under any smooth likelihood, in coordinates that whiten it.

Let b'beta - beta'G beta / 2 approximate the log-likelihood l, and Q(theta) = G + P(theta) = R'R.
With beta = R^-1 (R^-T b + z), the exact posterior of theta and z is proportional to

    p(theta) det Q(theta)^-1/2 N(z; 0, I) exp(r),    r = l(beta) - beta'P beta / 2 + z'z / 2.

The remainder r does not depend on z where the approximation is perfect. theta moves with z held
fixed, which carries the coefficients along (compare Knorr-Held and Rue 2002). z moves by split
Hamiltonian Monte Carlo (Shahbaba et al. 2014): exact rotations, and kicks by the gradient of r. A
poor approximation shortens the steps, and never changes the target.

Kernels run these functions where the factor is small and the likelihood has a compiled form.
Python runs them for all other cases.
"""

import math
from typing import NamedTuple, Protocol

from bayesx.base.arrays import Floats
from bayesx.base.compiled import portable, record
from bayesx.base.vectors import combined, copy, dot
from bayesx.inference.mcmc.likelihoods.pieces import Target
from bayesx.inference.mcmc.penalties import PenaltyEntries
from bayesx.linalg.root import WhitenedNormal

Trajectory = tuple[Floats, float, int, float]
"""A momentum, a step size, a number of integration steps, and a margin. With 0 steps it is none."""


class Motion(Protocol):
    def rotate(self, whitened: Floats, momentum: Floats, angle: float) -> tuple[Floats, Floats]:
        """Hamiltonian motion under a standard normal distribution."""


class FeasibleRegion(Protocol):
    """Where the coefficients may be."""

    def holds(self, coefficients: Floats) -> bool: ...

    def motion(self, gaussian: WhitenedNormal) -> Motion: ...


@record
class Unbounded(NamedTuple):
    walls: int = 0
    """numba cannot pass a record without fields."""

    def holds(self, coefficients: Floats) -> bool:
        return True

    def motion(self, gaussian: WhitenedNormal) -> Motion:
        return self

    def rotate(self, whitened: Floats, momentum: Floats, angle: float) -> tuple[Floats, Floats]:
        cosine, sine = math.cos(angle), math.sin(angle)
        turned = combined(cosine, whitened, sine, momentum)
        return turned, combined(cosine, momentum, -sine, whitened)


class Posterior(NamedTuple):
    target: Target
    penalty: PenaltyEntries
    linear: Floats
    """The linear term b of the approximation."""
    region: FeasibleRegion


class Position(NamedTuple):
    """The moves change its arrays in place."""

    weights: Floats
    """Those of the prior's matrices."""
    whitened: Floats
    coefficients: Floats
    force: Floats
    """The gradient of the remainder by z."""
    remainder: Floats
    """Its value, as an array of one entry."""


@portable
def penalised(
    posterior: Posterior,
    gaussian: WhitenedNormal,
    weights: Floats,
    whitened: Floats,
    coefficients: Floats,
    likelihood: tuple[float, Floats],
) -> tuple[float, Floats]:
    """Returns the remainder and its force, given the log-likelihood and its gradient."""
    pull, kept = posterior.penalty.pull(weights, coefficients), gaussian.frame.admissible(whitened)
    whitened_gradient = gaussian.frame.whiten(combined(1.0, likelihood[1], -1.0, pull))
    remainder = likelihood[0] + (dot(kept, kept) - dot(pull, coefficients)) / 2
    return remainder, combined(1.0, whitened_gradient, 1.0, kept)


@portable
def visit(
    posterior: Posterior, gaussian: WhitenedNormal, weights: Floats, whitened: Floats
) -> tuple[Floats, float, Floats]:
    """Returns the coefficients, the remainder and its force."""
    coefficients = gaussian.frame.colour(combined(1.0, gaussian.centre, 1.0, whitened))
    likelihood = posterior.target.log_likelihood(coefficients)
    remainder, force = penalised(posterior, gaussian, weights, whitened, coefficients, likelihood)
    return coefficients, remainder, force


@portable
def move_theta(
    posterior: Posterior, here: Position, proposed: WhitenedNormal, weights: Floats, margin: float
) -> bool:
    """Goes to a theta, at which `proposed` is factored, unless the remainder falls by `margin`.

    So the margin holds the other terms of the log ratio, and the random threshold.
    """
    copy(proposed.frame.whiten(posterior.linear), proposed.centre)
    coefficients, remainder, force = visit(posterior, proposed, weights, here.whitened)
    if not (remainder + margin > here.remainder[0] and posterior.region.holds(coefficients)):
        return False
    here.remainder[0] = remainder
    copy(weights, here.weights)
    copy(coefficients, here.coefficients)
    copy(force, here.force)
    return True


@portable
def move_whitened(
    posterior: Posterior,
    here: Position,
    current: WhitenedNormal,
    trajectory: Trajectory,
) -> float:
    """Follows a trajectory, and returns its log ratio. It is taken if that is above -margin."""
    momentum, step_size, steps_left, margin = trajectory
    if steps_left == 0:
        return -math.inf
    whitened, coefficients, remainder = here.whitened, here.coefficients, here.remainder[0]
    motion, force = posterior.region.motion(current), here.force
    before = remainder - (dot(whitened, whitened) + dot(momentum, momentum)) / 2
    momentum = combined(1.0, momentum, step_size / 2, force)
    while steps_left:
        whitened, momentum = motion.rotate(whitened, momentum, step_size)
        coefficients, remainder, force = visit(posterior, current, here.weights, whitened)
        steps_left = steps_left - 1 if math.isfinite(remainder) else 0
        momentum = combined(1.0, momentum, step_size if steps_left else step_size / 2, force)
    if not posterior.region.holds(coefficients):
        return -math.inf
    log_ratio = remainder - (dot(whitened, whitened) + dot(momentum, momentum)) / 2 - before
    if log_ratio + margin > 0:
        here.remainder[0] = remainder
        copy(whitened, here.whitened)
        copy(coefficients, here.coefficients)
        copy(force, here.force)
    return log_ratio
