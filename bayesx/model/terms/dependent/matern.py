"""A stationary Matérn field with a value at every location, whose range is estimated."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.notes import Caution
from bayesx.base.options import Option, flag, positive
from bayesx.base.resources import require_memory
from bayesx.base.stored import stored
from bayesx.model.bases.indicators import CodeBasis, lookup
from bayesx.model.continuation import Continuation, interpolation
from bayesx.model.links import LOG
from bayesx.model.priors.dependence import RangeComplexity
from bayesx.model.priors.structures.matern import MaternField
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest, TermType

_EARTH_RADIUS = 6371.0
_USUAL_RANGE = 1 / 20
"""The prior's median range, and where the search begins, as a share of the locations' extent."""
_WIDEST_LOG_RANGE = math.log(200)
"""Under REML the range stops at ten times the extent, and as far below its start."""


def _coordinates(x: Floats, lonlat: bool) -> Floats:
    """Degrees become points on the globe in km, between which distances are chords."""
    if not lonlat:
        return x.reshape(len(x), -1)
    east, north = np.radians(x).T
    across = np.cos(north)
    return _EARTH_RADIUS * np.column_stack(
        [across * np.cos(east), across * np.sin(east), np.sin(north)]
    )


@stored("kriging from neighbours")
@frozen(eq=False)
class Kriging(Continuation):
    locations: Floats
    field: MaternField
    lonlat: bool

    def is_new(self, x: Floats) -> Bools:
        return lookup(self.locations, x) < 0

    def moments(self, x: Floats, coefficients: Floats, values: Floats) -> tuple[Floats, Floats]:
        new = _coordinates(x, self.lonlat)
        nearest = self.field.nearest(new)
        used, columns = np.unique(nearest, return_inverse=True)
        pattern = columns.ravel(), np.arange(len(x) + 1) * nearest.shape[1]
        known, (mean, variance) = coefficients[used], np.zeros((2, len(x), coefficients.shape[1]))
        for log_range, near, shares in interpolation(np.log(values[1])):
            found = self.field.kriging(new, nearest, math.exp(log_range))
            weights = sparse.csr_array((found[:, :-1].ravel(), *pattern), (len(x), len(used)))
            mean[:, near] += (weights @ known[:, near]) * shares
            variance[:, near] += found[:, -1:] * shares
        return mean, variance


def _check_degrees(request: TermRequest) -> None:
    names = request.covariates
    if not request.options["lonlat"]:
        if sorted(name[:3].lower() for name in names) in (["lat", "lon"], ["lat", "lng"]):
            advice = "If they are degrees, add lonlat, with the longitude first."
            request.notes.append(
                Caution(f"{request.covariate} count as planar coordinates. {advice}")
            )
        return
    span = request.options.span("lonlat")
    if len(names) != 2 or (np.abs(request.values).max(axis=0) > [360, 90]).any():
        cause = f"with lonlat, {request.covariate} must be a longitude and a latitude in degrees"
        raise BayesXError(cause, "Put the longitude first, or leave lonlat out.", span)
    if names[0].lower().startswith("lat"):
        raise BayesXError(
            "with lonlat, the longitude comes first", f"Write {names[1]}*{names[0]}.", span
        )
    request.notes.append(f"the range of {request.spec.label} is in km")


def _build(request: TermRequest) -> Term:
    from bayesx.model.priors.structures.ordering import earlier_neighbours

    options, size = request.options, len(request.values)
    if len(request.observed_values) < 3:
        cause = f"matern needs 3 locations; {request.covariate} give {len(request.observed_values)}"
        raise BayesXError(cause, "Use a factor.")
    _check_degrees(request)
    points, count = (
        _coordinates(request.values, options["lonlat"]),
        min(options["neighbours"], size - 1),
    )
    require_memory(
        10.0 * size * count**2, f"{count} neighbours of {size:,} locations", "Take fewer."
    )
    field = MaternField(points, options["nu"], earlier_neighbours(points, count))
    usual = _USUAL_RANGE * float(np.linalg.norm(np.ptp(points, axis=0)))
    hyperprior = RangeComplexity(
        options["rangeu"] or usual, options["rangealpha"], len(request.covariates)
    )
    reach = request.dependence("range", "range", usual, hyperprior, LOG)
    prior = request.structured(field, [replace(reach, reach=_WIDEST_LOG_RANGE)])
    kriging = Kriging(request.values, field, options["lonlat"])
    return request.term(CodeBasis(request.values), prior, continuation=kriging, keeps_level=True)


MATERN = TermType(
    "matern",
    "The effect is a stationary Matérn field in one or two covariates, whose range is estimated.",
    _build,
    (
        Option(
            "nu",
            "number",
            "Sets the smoothness. 0.5 gives the exponential correlation.",
            1.0,
            0.1,
            4,
        ),
        flag(
            "lonlat",
            "Reads the covariates as longitude and latitude in degrees. The range is then in km.",
        ),
        Option(
            "neighbours",
            "integer",
            "Sets the number of neighbours in the Vecchia approximation.",
            15,
            2,
            300,
        ),
        positive("range", "Holds the range at this value."),
        positive(
            "rangeu",
            "Gives the short range of its PC prior. The default is a twentieth of the locations' "
            "extent.",
        ),
        Option(
            "rangealpha",
            "number",
            "Gives the prior probability of a shorter range than rangeu.",
            0.5,
            0,
            1,
            True,
        ),
    ),
    "plane",
    dimensions=(1, 2),
    has_level=False,
    is_original=False,
    has_one_variance=False,
    prior_options=("rangeu", "rangealpha"),
)
