"""Times to events. The predictor is the log hazard; the likelihood is in `model.survival`."""

from dataclasses import replace
from typing import Self

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.options import Options
from bayesx.model.families.family import Family
from bayesx.model.families.parameters import Parameter, Responses, Support
from bayesx.model.links import LOG
from bayesx.model.special import log_mean_ratio


class Cox(Family):
    """The response is the number of the transition that ends a row, or 0."""

    name = "cox"
    help = "time to an event; the response is its indicator, and TIME(baseline) names the time"
    support = Support("events", "0 or 1", lambda y, w: (y == 0) | (y == 1))

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        return cls((Parameter("hazard", LOG),), data.weighting)

    def _not_by_row(self, *_: object) -> Floats:
        raise TypeError("a hazard's likelihood is no function of the predictor at one time")

    log_likelihood = score = weight = cdf = simulate = _not_by_row  # type: ignore[assignment]

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return 0 * w

    def mean(self, eta: Floats, psi: Floats, w: Floats | float = 1.0) -> Floats:
        return np.exp(eta)

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        """`offset` includes the logarithm of the time at risk."""
        return log_mean_ratio(1.0 * (y == equation + 1), w, offset)

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return -1.0 * (y != equation + 1)


class Multistate(Cox):
    name = "multistate"
    help = "transitions between states, through mregress: an equation for each"
    support = replace(Cox.support, kind="transitions")

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        """Each transition's hazard is named by its indicator."""
        hazards = tuple(Parameter(name, LOG, title=name) for name in data.left_sides)
        return cls(hazards, data.weighting)
