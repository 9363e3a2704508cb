"""Corrects the spread of draws under a working likelihood (Yang, Wang and He 2016).

The draws of the first predictor's coefficients have about the covariance Q^-1, for Q = H + P. H is
the likelihood's curvature averaged over the posterior, and P the prior's precision. The estimate
itself varies as Q^-1 (J + P) Q^-1, where J is the variance of the score. Without penalties that is
the paper's sandwich. P stays in the middle to allow for the bias of smoothing, as a posterior does.

Each draw's distance from the mean is mapped linearly, by a map that is the identity if J = H. So
the draws keep their mean and their order. Terms with a shape constraint are left as they are.
"""

import math
from collections.abc import Mapping

import numpy as np

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import BayesXError
from bayesx.inference.latent.design import gram
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors, positive_weights
from bayesx.inference.mcmc.penalties import Penalties
from bayesx.linalg.factor import analyse
from bayesx.linalg.root import Root
from bayesx.linalg.storage import Entries

_MOST_DRAWS = 400


def _moments(rows: LinearPredictors, equation: int, draws: Floats) -> tuple[Floats, Floats]:
    """Returns the mean and the standard deviation of a predictor in each row."""
    products, offset = rows.products[equation], rows.states[equation].design.offset
    mean, some = draws.mean(axis=0), draws[:: math.ceil(len(draws) / _MOST_DRAWS)]
    squares = sum(products.times(draw - mean, 0 * offset) ** 2 for draw in some)
    return products.times(mean, offset), np.sqrt(squares / len(some)) + 1e-300


def calibrated(
    rows: LinearPredictors,
    coefficients: list[Floats],
    hyperparameters: Floats,
    local: Mapping[int, Floats],
    psi: Floats,
) -> Floats:
    """Returns the corrected draws of the first predictor's working coefficients.

    The arguments are draws, one to a row: of every predictor's coefficients, of the first one's
    hyperparameters and local weights, and of the family's constants.
    """
    design, likelihood = rows.states[0].design, rows.likelihood
    centres, deviations = zip(
        *(_moments(rows, k, own) for k, own in enumerate(coefficients)), strict=True
    )
    likelihood.hold(etas := np.array(centres), 0, psi.mean(axis=0))
    curvature = positive_weights(likelihood.mean_weights(centres[0], deviations[0]))
    variance = rows.family.scoring_weight(likelihood.y, likelihood.w, etas, likelihood.psi)[0]

    members = [i for i, part in enumerate(design.parts) if len(part.cone) == 0]
    parts, penalties = [design.parts[i] for i in members], Penalties(design, members)
    typical = hyperparameters.mean(axis=0)
    is_variance = [each.is_variance for each in design.predictor.hyperparameters]
    typical[is_variance] = _at_mean_variance(hyperparameters[:, is_variance])
    weights = penalties.weights(typical, {i: _at_mean_variance(x) for i, x in local.items()})
    posterior, inner = _roots(penalties, weights, [gram(parts, x) for x in (curvature, variance)])

    columns, draws = design.columns_of(parts), coefficients[0].copy()
    mean = draws[:, columns].mean(axis=0)
    for draw in draws:
        whitened = posterior[0].whiten(posterior[1] @ (draw[columns] - mean))
        score = inner[1] @ inner[0].colour(whitened)
        draw[columns] = mean + posterior[0].colour(posterior[0].whiten(score))
    return draws


def _at_mean_variance(precisions: Floats) -> Floats:
    return 1 / (1 / precisions).mean(axis=0)


def _roots(penalties: Penalties, weights: Floats, grams: list[Sparse]) -> list[tuple[Root, Sparse]]:
    """Adds the prior's precision to each matrix. Returns the sums, factored in the same order."""
    prior, roots = penalties.prior, []
    every = [Entries.of([matrix]).followed_by(prior.entries) for matrix in grams]
    analysis = analyse(every[0].pattern(prior.size) + every[1].pattern(prior.size))
    for entries in every:
        root = Root(analysis, entries, prior.constraints)
        if not math.isfinite(root.factorise(weights)):
            cause = "too few responses lie near the quantile to calibrate its intervals"
            raise BayesXError(cause, "Simplify the model, or use family=quantreg.")
        roots.append((root, entries.weighted_sum(np.r_[1, weights], prior.size)))
    return roots
