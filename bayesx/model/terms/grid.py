"""Options that set where a curve is reported, and what is reported of it."""

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.options import Option, Options, flag

GRID = (
    Option(
        "gridsize",
        "integer",
        "Reports the function at so many even points, or with -1 at the data's values.",
        -1,
        low=10,
        high=1e6,
    ),
    Option("lowergrid", "number", "Gives the first of the gridsize points."),
    Option(
        "uppergrid",
        "number",
        "Gives the last of the gridsize points. Beyond the data they are a forecast.",
    ),
)
CURVE_STATEMENTS = (
    flag("simultaneous", "Writes simultaneous credible bands."),
    flag("extremes", "Reports the function's maximum and minimum, and where they lie."),
)
DERIVATIVE = flag("derivative", "Writes the function's first derivative.")


def bounds(options: Options, low: str, high: str, default: tuple[float, float]) -> list[float]:
    """BayesX's scripts write an unused pair as 0 and 0."""
    if options[low] == options[high] == 0:
        return list(default)
    ends = [
        d if options[n] is None else options[n] for n, d in zip((low, high), default, strict=True)
    ]
    if ends[0] >= ends[1]:
        cause = f"{low} ({ends[0]:g}) is not below {high} ({ends[1]:g})"
        raise BayesXError(cause, "Change one of them.", options.span(low) or options.span(high))
    return ends


def report_points(options: Options, values: Floats) -> Floats:
    if options["gridsize"] == -1:
        if options["lowergrid"] or options["uppergrid"]:
            options.forbid(["lowergrid", "uppergrid"], "without gridsize")
        return values
    low, high = bounds(options, "lowergrid", "uppergrid", (values[0], values[-1]))
    return np.linspace(low, high, options["gridsize"])
