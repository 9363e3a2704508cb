"""P-splines and random walks on a circle, for a pattern that repeats with a known period."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from bayesx.base.arrays import Floats, Sparse, distinct
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.notes import Caution
from bayesx.base.options import Option
from bayesx.base.stored import stored
from bayesx.data import dates
from bayesx.model.bases.basis import Basis
from bayesx.model.bases.bspline import BSplineBasis
from bayesx.model.bases.coarsening import Cycle
from bayesx.model.bases.indicators import one_hot
from bayesx.model.continuation import WalkContinuation
from bayesx.model.priors.walks import cyclic_walk, squared
from bayesx.model.terms.grid import report_points
from bayesx.model.terms.random_walk import group_width, grouped
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest, TermType

_PERIOD = Option(
    "period",
    "text",
    "Makes the function cyclic, with this period. For a date it may be year, week or day.",
)
_CALENDAR = {"year": ("2000-01-01", 366), "week": ("2000-01-03", 7), "day": ("2000-01-01", 1)}
"""The first day of the cycle in which dates are reported, and its days."""
_LEAST_COVERED = 0.25
_NOT_CYCLIC = "knots lowerknot upperknot monotone contourprob lowergrid uppergrid"


@stored("cyclic B-splines")
@frozen(eq=False)
class CyclicSplineBasis(Basis):
    """B-splines on even knots, in which those that pass the end of the cycle begin it again."""

    continuous = True

    cycle: Cycle
    size: int
    degree: int

    @property
    def _open(self) -> BSplineBasis:
        steps = np.arange(-self.degree, self.size + self.degree + 1)
        return BSplineBasis(self.cycle.start + steps * self.cycle.length / self.size, self.degree)

    def _closed(self, rows: Sparse) -> Sparse:
        return rows @ one_hot(np.arange(rows.shape[1]) % self.size, self.size)

    def __call__(self, x: Floats) -> Sparse:
        return self._closed(self._open(self.cycle(x)))

    @property
    def is_differentiable(self) -> bool:
        return self.degree > 0

    def derivative(self, x: Floats) -> Sparse:
        return self._closed(self._open.derivative(self.cycle(x)))


@stored("groups on a circle")
@frozen(eq=False)
class CyclicGroupBasis(Basis):
    cycle: Cycle
    labels: Floats
    """The largest value of each group. What follows the last belongs to the first."""

    def __call__(self, x: Floats) -> Sparse:
        size = len(self.labels)
        return one_hot(np.searchsorted(self.labels, self.cycle(x)) % size, size)


def _cycle(request: TermRequest) -> Cycle:
    word, name = request.options.word("period"), request.covariate
    is_date = request.sources.kinds.get(name) == "date"
    if word.text in _CALENDAR:
        if not is_date:
            cause = f"period={word.text} is for dates, and {name} is none"
            raise BayesXError(
                cause, f"Give the period as a number, in the unit of {name}.", word.span
            )
        first, days = _CALENDAR[word.text]
        return Cycle(dates.days(first) or 0.0, days, word.text)
    try:
        length = float(word.text)
    except ValueError:
        length = math.nan
    if not 0 < length < math.inf:
        remedy = "Give a number above 0; or for a date year, week or day."
        raise BayesXError(f"period cannot be '{word.text}'", remedy, word.span)
    if is_date:
        request.notes.append(Caution(f"a cycle of {name} is {length:g} days"))
    if (covered := np.ptp(request.observed_values)) < _LEAST_COVERED * length:
        what = f"{name} spans only {covered:g} of period={word.text}"
        request.notes.append(Caution(f"{what}. The period is in the unit of {name}."))
    return Cycle(float(request.observed_values[0]), length)


def _places(request: TermRequest, cycle: Cycle) -> Floats:
    """Returns the values of a walk. On an even scale, those that the data skip are among them."""
    values = request.values
    count = cycle.length / np.diff(np.r_[values, values[0] + cycle.length]).min()
    if abs(count - round(count)) < 1e-6 and count <= request.model_options["maxint"]:
        every = np.sort(cycle(values[0] + np.arange(round(count)) * cycle.length / round(count)))
        nearest = np.abs(values[:, None] - every).argmin(axis=1)
        if np.abs(every[nearest] - values).max() < 1e-6 * cycle.length:
            every[nearest] = values
            return every
    return grouped(request)


def _build(kind: TermType, request: TermRequest) -> Term:
    if not request.is_cyclic:
        return kind.build(request)
    options, cycle, order = request.options, _cycle(request), int(kind.name[-1])
    options.forbid(_NOT_CYCLIC.split(), "to a cyclic function")
    values, index = distinct(cycle(request.values))
    request = replace(request, values=values, index=index[request.index])
    if (count := len(request.observed_values)) <= order:
        cause = f"{kind.name} needs {order + 1} places in a cycle; {request.covariate} has {count}"
        raise BayesXError(
            cause, f"Give the period in the unit of {request.covariate}.", options.span("period")
        )
    basis: Basis
    if "nrknots" in options.values:
        if options["degree"] == 0:
            options.forbid(["derivative"], "to degree=0, a step function")
        basis = CyclicSplineBasis(cycle, options["nrknots"], options["degree"])
        gaps, grid = np.ones(options["nrknots"]), report_points(options, values)
    else:
        grid = _places(request, cycle)
        basis, gaps = CyclicGroupBasis(cycle, grid), np.diff(np.r_[grid, grid[0] + cycle.length])
    ones = np.ones(len(gaps))
    prior = request.penalty(squared(cyclic_walk(gaps, order)), ones[:, None])
    centrings = request.centring(ones)
    term = request.term(
        basis, prior, centrings=centrings, constant=ones, grid=grid, coarsening=cycle
    )
    if basis.continuous:
        return term
    assert term.prior is not None
    variance = prior.penalty[0, 0] / term.prior.penalty[0, 0]  # that of an increment, once scaled
    intensity = float(variance / gaps.mean() ** (2 * order - 1))
    walk = WalkContinuation(order, grid, group_width(request), intensity, np.zeros(2), cycle.length)
    return replace(term, continuation=walk)


def with_period(kind: TermType) -> TermType:
    """Returns a walk or a P-spline, whose name ends in its order, with the option `period`."""
    return replace(kind, build=partial(_build, kind), options=(*kind.options, _PERIOD))
