"""The priors of `priors=scaled`, which follow the spread of the response and of the covariates."""

import numpy as np

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.options import Options, choice

PRIORS = choice(
    "priors",
    "Chooses BayesX's default priors, or PC and wide normal priors that depend on no unit.",
    "bayesx",
    "scaled",
)
SCALED_BOUND, SCALED_CHANCE = 5.0, 0.01
"""A standard deviation exceeds so many spreads of its predictor by that chance."""
SCALED_SLOPE = 10.0
"""The prior sd of a linear effect, in spreads of the predictor for one spread of the covariate."""
_HARMLESS_INFLATION = 3.0


def asks_scaled_priors(options: Options) -> bool:
    return options.values.get("priors") == "scaled"


def spread_of(x: Floats) -> float:
    """Returns the standard deviation; of a constant, its size."""
    return float(x.std() if np.ptp(x) else abs(x[0]) or 1)


def widenings(columns: Sparse, shares: Floats) -> Floats:
    """Returns the factor by which each linear effect's prior is widened. `shares` weight the rows.

    Where columns nearly repeat each other, as a year does its square or its interaction, large
    effects cancel. The factor is the root of the variance inflation over 3, and at least 1.
    Columns that repeat each other exactly gain nothing by that.
    """
    means = shares @ columns
    is_full = np.diff(columns.tocsc().indptr) == columns.shape[0]
    columns = columns.copy()
    columns.data -= (means * is_full)[columns.indices]  # so that large means cost no digits
    means *= ~is_full
    covariance = (columns.T @ (columns * shares[:, None])).toarray() - np.outer(means, means)
    deviations = np.sqrt(np.maximum(covariance.diagonal(), 0))
    deviations[deviations == 0] = np.inf
    values, vectors = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    rounding = 1e-14 * len(values)
    inflation = vectors[:, values > rounding] ** 2 @ (1 / values[values > rounding])
    return np.maximum(np.sqrt(inflation) / _HARMLESS_INFLATION, 1)
