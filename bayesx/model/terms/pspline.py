"""Bayesian P-splines: B-splines with a random walk on their coefficients (Lang, Brezger 2004)."""

import math
from functools import partial

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.options import Option, Options, choice, inert, refused
from bayesx.model.terms import bspline
from bayesx.model.terms.differences import difference_penalty, walk_penalty
from bayesx.model.terms.term import Request, Shape, TermType

MOST_KNOTS = 10_000

KNOTS = choice("knots", "where the knots of P-splines lie", "equidistant", "quantiles")
OPTIONS = (
    Option("nrknots", "integer", "number of inner knots", 20, low=5, high=MOST_KNOTS),
    Option("degree", "integer", "degree of the B-splines", 3, low=0, high=5),
    KNOTS,
    Option("lowerknot", "number", "first inner knot, in place of 1 % below the data"),
    Option("upperknot", "number", "last inner knot, in place of 1 % above the data"),
    Option(
        "gridsize",
        "integer",
        "report at this many even points; -1 reports at the data's values",
        -1,
        low=10,
        high=1e6,
    ),
    Option("lowergrid", "number", "first of the gridsize points"),
    Option("uppergrid", "number", "last of the gridsize points"),
    inert("centermethod", "text", "a P-spline always integrates to 0, as in BayesX 3.0.2"),
    *refused("monotone contourprob derivative"),
)


def _build(order: int, request: Request) -> Shape:
    options, observed = request.options, request.observed_values
    if len(observed) <= order:
        raise BayesXError(
            f"this P-spline needs {order + 1} distinct values; "
            f"{request.covariate} has {len(observed)}",
            f"Use a linear effect of {request.covariate}, or leave it out.",
        )
    degree = options["degree"]
    even = (options if "knots" in options.given else request.model_options)["knots"] != "quantiles"
    low, high = _knot_range(options, observed, request.covariate)
    if even:
        knots = np.linspace(low, high, options["nrknots"])
        weights = bspline.integral_weights(len(knots) + degree - 1, degree)
    else:
        rows = request.values[request.index[request.observed]]
        knots = bspline.quantile_knots(rows, options["nrknots"], low, high)
        weights = np.ones(len(knots) + degree - 1)
        if len(weights) <= order:
            cause = f"the quantiles of {request.covariate} give too few distinct knots"
            raise BayesXError(cause, "Use knots=equidistant.")

    # Rows of weight 0 and the grid may lie further out. The walk continues there, uncentred.
    points = _grid(options, request.values)
    below = max(0, math.ceil((low - min(points[0], request.values[0])) / (knots[1] - low)))
    above = max(0, math.ceil((max(points[-1], request.values[-1]) - high) / (high - knots[-2])))
    if below + above > MOST_KNOTS:
        raise BayesXError(
            f"going so far beyond the data of {request.covariate} takes {below + above} knots",
            "Drop the outlying rows of weight 0, or narrow the grid.",
        )
    basis = bspline.BSplineBasis(bspline.extended(knots, below + degree, above + degree), degree)
    if even:
        penalty, null_space = difference_penalty(basis.size, order)
    else:
        supports = basis.knots[degree + 1 :] - basis.knots[: -degree - 1]
        penalty, null_space = walk_penalty(supports[1:] / (order * supports[1:].mean()), order)
    levels = request.centring(np.pad(weights, (below, above)))
    return Shape(basis, penalty, null_space, levels, np.ones(basis.size), points)


def _bounds(options: Options, low: str, high: str, default: tuple[float, float]) -> list[float]:
    """BayesX's scripts write an unused pair as 0 and 0."""
    if options[low] == options[high] == 0:
        return list(default)
    bounds = [
        d if options[n] is None else options[n] for n, d in zip((low, high), default, strict=True)
    ]
    if bounds[0] >= bounds[1]:
        cause = f"{low} ({bounds[0]:g}) is not below {high} ({bounds[1]:g})"
        raise BayesXError(cause, "Change one of them.", options.span(low) or options.span(high))
    return bounds


def _knot_range(options: Options, observed: Floats, covariate: str) -> list[float]:
    bounds = _bounds(options, "lowerknot", "upperknot", bspline.padded(observed[0], observed[-1]))
    if bounds[0] > observed[0] or bounds[1] < observed[-1]:
        raise BayesXError(
            f"the knots must cover {covariate}, from {observed[0]:g} to {observed[-1]:g}",
            "Widen lowerknot and upperknot, or select rows with if.",
        )
    return bounds


def _grid(options: Options, values: Floats) -> Floats:
    if options["gridsize"] == -1:
        if options["lowergrid"] or options["uppergrid"]:
            options.forbid(["lowergrid", "uppergrid"], "without gridsize")
        return values
    low, high = _bounds(options, "lowergrid", "uppergrid", (values[0], values[-1]))
    return np.linspace(low, high, options["gridsize"])


PSPLINE1, PSPLINE2 = (
    TermType(
        f"psplinerw{order}",
        f"P-spline with a {word}-order random walk penalty",
        "pspline",
        partial(_build, order),
        OPTIONS,
        (3, 9),
    )
    for order, word in ((1, "first"), (2, "second"))
)
