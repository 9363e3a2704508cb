"""What a `WhitenedUpdater` does in one call into compiled code."""

import math

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import kernel, portable
from bayesx.base.vectors import combined, copy
from bayesx.inference.mcmc.hamiltonian import (
    Position,
    Posterior,
    Trajectory,
    move_theta,
    move_whitened,
    penalised,
)
from bayesx.inference.mcmc.likelihoods.products import DesignProducts
from bayesx.linalg.root import WhitenedNormal


@portable
def enter(
    posterior: Posterior,
    here: Position,
    current: WhitenedNormal,
    products: DesignProducts,
    quadratic: tuple[Floats, Floats, Floats],
    rows: tuple[float, Floats, Floats],
    gram_term: Floats,
) -> None:
    """Fills in b, the centre, and what follows from the coefficients and weights of `here`.

    `quadratic` is the origin, the score and the weights of the approximation on the cells. `rows`
    is the log-likelihood, the predictor and the scores there, and `gram_term` is G beta.
    """
    (origin, score, weights), (value, predictor, scores) = quadratic, rows
    approximate = np.empty(len(scores))
    _quadratic_scores(predictor, origin, score, weights, approximate)
    gradient = products.sums(approximate)
    copy(combined(1.0, gradient, 1.0, gram_term), posterior.linear)
    copy(current.frame.whiten(posterior.linear), current.centre)
    pull = posterior.penalty.pull(here.weights, here.coefficients)
    copy(current.frame.whiten(combined(1.0, pull, -1.0, gradient)), here.whitened)
    likelihood = value, products.sums(scores)
    here.remainder[0], force = penalised(
        posterior, current, here.weights, here.whitened, here.coefficients, likelihood
    )
    copy(force, here.force)


@portable
def step(
    posterior: Posterior,
    here: Position,
    current: WhitenedNormal,
    proposed: WhitenedNormal,
    offer: tuple[Floats, float],
    trajectory: Trajectory,
) -> tuple[bool, float]:
    """Tries a theta, by its weights and its margin, and then a trajectory.

    A remainder of NaN is evaluated first. Returns whether theta moved, and the log ratio of the
    trajectory. If anything moved, the target's last evaluation is at the new position.
    """
    if math.isnan(here.remainder[0]):
        likelihood = posterior.target.log_likelihood(here.coefficients)
        here.remainder[0], force = penalised(
            posterior, current, here.weights, here.whitened, here.coefficients, likelihood
        )
        copy(force, here.force)
    weights, margin = offer
    moved = margin > -math.inf and move_theta(posterior, here, proposed, weights, margin)
    log_ratio = move_whitened(posterior, here, proposed if moved else current, trajectory)
    if moved and trajectory[2] > 0 and not log_ratio + trajectory[3] > 0:
        posterior.target.log_likelihood(here.coefficients)
    return moved, log_ratio


@kernel
def _quadratic_scores(
    predictor: Floats, origin: Floats, score: Floats, weights: Floats, result: Floats
) -> None:
    for i in range(len(predictor)):
        result[i] = score[i] - weights[i] * (predictor[i] - origin[i])
