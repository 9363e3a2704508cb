"""Bayesian P-splines: B-splines with a random walk on their coefficients (Lang, Brezger 2004)."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from bayesx.base.arrays import distinct
from bayesx.base.errors import BayesXError
from bayesx.base.options import Option, choice, inert, refused
from bayesx.model.bases import bspline
from bayesx.model.bases.coarsening import Coarsening
from bayesx.model.priors.local import Increments
from bayesx.model.priors.walks import MONOTONE, cone, even_walk, squared, uneven_walk
from bayesx.model.terms.grid import CURVE_STATEMENTS, DERIVATIVE, GRID, bounds, report_points
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest, TermType

MOST_KNOTS = 10_000

KNOTS = choice(
    "knots", "Places the knots of P-splines evenly, or at quantiles.", "equidistant", "quantiles"
)
OPTIONS = (
    Option("nrknots", "integer", "Sets the number of inner knots.", 20, low=2, high=MOST_KNOTS),
    Option("degree", "integer", "Sets the degree of the B-splines.", 3, low=0, high=5),
    KNOTS,
    Option(
        "lowerknot",
        "number",
        "Places the first inner knot. The default is 1 % of the range below the data.",
    ),
    Option(
        "upperknot",
        "number",
        "Places the last inner knot. The default is 1 % of the range above the data.",
    ),
    *GRID,
    MONOTONE,
    DERIVATIVE,
    Option(
        "contourprob",
        "integer",
        "Computes contour probabilities up to this order of differences.",
        -1,
        low=0,
        high=6,
    ),
    *CURVE_STATEMENTS,
    inert("centermethod", "text", "a P-spline always integrates to 0, as in BayesX 3.0.2"),
)


def _build(order: int, request: TermRequest) -> Term:
    options, observed = request.options, request.observed_values
    if len(observed) <= order:
        raise BayesXError(
            f"this P-spline needs {order + 1} distinct values; "
            f"{request.covariate} has {len(observed)}",
            f"Use a linear effect of {request.covariate}, or leave it out.",
        )
    degree = options["degree"]
    even = (options if "knots" in options.given else request.model_options)["knots"] != "quantiles"
    low, high = _knot_range(request)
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
    points = report_points(options, request.values)
    below = max(0, math.ceil((low - min(points[0], request.values[0])) / (knots[1] - low)))
    above = max(0, math.ceil((max(points[-1], request.values[-1]) - high) / (high - knots[-2])))
    if below + above > MOST_KNOTS:
        raise BayesXError(
            f"going so far beyond the data of {request.covariate} takes {below + above} knots",
            "Drop the outlying rows of weight 0, or narrow the grid.",
        )
    basis = bspline.BSplineBasis(bspline.extended(knots, below + degree, above + degree), degree)
    if even:
        increments, null_space = even_walk(basis.size, order)
    else:
        supports = basis.knots[degree + 1 :] - basis.knots[: -degree - 1]
        increments, null_space = uneven_walk(supports[1:], order)
    if degree == 0:
        options.forbid(["derivative"], "to degree=0, a step function")
    prior = request.penalty(
        squared(increments),
        null_space,
        increments=Increments(increments),
        cone=cone(options["monotone"], basis.abscissae),
    )
    centrings = request.centring(np.pad(weights, (below, above)))
    return request.term(
        basis, prior, centrings=centrings, constant=np.ones(basis.size), grid=points
    )


def _knot_range(request: TermRequest) -> list[float]:
    """A baseline starts at the first entry. In the first edition it started at 0."""
    first, last = request.observed_values[[0, -1]]
    low, high = bspline.padded(first, last)
    if request.kind.timed:
        low = first = request.sources.first_entry if request.sources.edition > 1 else 0.0
    ends = bounds(request.options, "lowerknot", "upperknot", (low, high))
    if ends[0] > first or ends[1] < last:
        raise BayesXError(
            f"the knots must cover {request.covariate}, from {first:g} to {last:g}",
            "Widen lowerknot and upperknot, or select rows with if.",
        )
    return ends


PSPLINE1, PSPLINE2 = (
    TermType(
        f"psplinerw{order}",
        f"The function is a P-spline with a {word}-order difference penalty.",
        partial(_build, order),
        OPTIONS,
    )
    for order, word in ((1, "first"), (2, "second"))
)


def _build_coarsened(request: TermRequest) -> Term:
    """Here the rows of weight 0 count for the knots."""
    options = request.options
    coarsening = Coarsening(options["round"])
    if options["binning"] and np.ptp(rounded := coarsening(request.values)):
        bins = float(rounded.min()), float(rounded.max()), options["binning"]
        coarsening = replace(coarsening, bins=bins)
    values, index = distinct(coarsening(request.values))
    everywhere = np.ones(len(request.index), bool)
    request = replace(request, values=values, index=index[request.index], observed=everywhere)
    return replace(_build(options["difforder"], request), coarsening=coarsening)


OF_ANY_ORDER = (
    Option("difforder", "integer", "Sets the order of the difference penalty.", 2, low=1, high=3),
    Option("round", "integer", "First rounds the covariate to so many decimals.", low=0, high=15),
    Option(
        "binning",
        "integer",
        "First replaces the covariate by the midpoints of so many bins.",
        low=2,
    ),
)
PSPLINE = TermType(
    "pspline",
    "The function is a P-spline with a difference penalty of any order.",
    _build_coarsened,
    (*OF_ANY_ORDER, *OPTIONS),
)
_EXACT = "the hazard is integrated between its knots"
BASELINE = TermType(
    "baseline",
    "The log baseline hazard is a P-spline in time. z*t(baseline) is an effect that "
    "varies in time.",
    partial(_build, 2),
    (
        *OPTIONS,
        Option("b", "number", "Sets the scale of the variance's inverse gamma prior.", 0.01, low=0),
        inert("gridchoice", "text", _EXACT),
        *(inert(name, "integer", _EXACT) for name in ("tgrid", "nrquantiles", "nrbetween")),
        *refused("weibull partialLikelihood"),
    ),
    timed=True,
)
