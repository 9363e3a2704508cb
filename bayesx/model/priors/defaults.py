"""The priors of `priors=scaled`, which follow the spread of the response and of the covariates."""

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.options import Options, choice

PRIORS = choice(
    "priors",
    "the default priors: BayesX's; or PC and wide normal ones, for which no unit matters",
    "bayesx",
    "scaled",
)
SCALED_BOUND, SCALED_CHANCE = 5.0, 0.01
"""A standard deviation exceeds so many spreads of its predictor by that chance."""
SCALED_SLOPE = 10.0
"""The prior sd of a linear effect, in spreads of the predictor for one spread of the covariate."""


def asks_scaled_priors(options: Options) -> bool:
    return options.values.get("priors") == "scaled"


def spread_of(x: Floats) -> float:
    """Returns the standard deviation; of a constant, its size."""
    return float(x.std() if np.ptp(x) else abs(x[0]) or 1)
