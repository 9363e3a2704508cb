"""Times to events. The predictor is the log hazard; the likelihood is in `model.survival`."""

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.families.family import Family, log_mean_ratio


class Cox(Family):
    """The response is the number of the transition that ends a row, or 0."""

    name = "cox"
    help = "time to an event; the response is its indicator, and TIME(baseline) names the time"
    support = "0 or 1"
    methods = frozenset({"mcmc", "reml"})
    timed = True

    def _not_by_row(self, *_: object) -> Floats:
        raise TypeError("a hazard's likelihood is no function of the predictor at one time")

    log_likelihood = score = weight = simulate = _not_by_row  # type: ignore[assignment]

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return 0 * w

    def mean(self, eta: Floats, psi: Floats) -> Floats:
        return np.exp(eta)

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        """`offset` includes the logarithm of the time at risk."""
        return log_mean_ratio(1.0 * (y == equation + 1), w, offset)

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return -1.0 * (y != equation + 1)


class Multistate(Cox):
    name = "multistate"
    help = "transitions between states, through mregress: an equation for each"
    names: tuple[str, ...] = ()

    def prefix(self, equation: int) -> str:
        return f"{self.names[equation]}: "
