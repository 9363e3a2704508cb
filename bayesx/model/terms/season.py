"""A seasonal pattern that may drift: sums over one period are N(0, tau^2)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Bools, Floats, Ints, Sparse
from bayesx.base.errors import BayesXError, counted
from bayesx.base.notes import Alarm, Caution
from bayesx.base.options import Option
from bayesx.base.resources import require_memory
from bayesx.base.stored import stored
from bayesx.data import dates
from bayesx.model.bases.basis import Basis
from bayesx.model.bases.indicators import one_hot
from bayesx.model.terms.grid import CURVE_STATEMENTS
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest, TermType

_SHORTEST_MONTH = 28


@stored("time steps")
@dataclass(frozen=True, eq=False)
class TimeBasis(Basis):
    times: Floats
    steps: Ints
    """The number of each time, counting unobserved ones too."""
    months: int = 0
    """If it is not 0, the covariate is a date, and times count spans of so many calendar months."""

    def _step(self, x: Floats) -> Floats:
        """Beyond the data the steps go on at their mean length."""
        time = _spans(x, self.months) if self.months else x
        inside = np.clip(time, self.times[0], self.times[-1])
        beyond = (time - inside) * self.steps[-1] / (self.times[-1] - self.times[0])
        return np.rint(np.interp(inside, self.times, self.steps) + beyond)

    def is_beyond(self, x: Floats) -> Bools:
        return ~((self._step(x) >= 0) & (self._step(x) <= self.steps[-1]))

    def repeating(self, x: Floats, period: int) -> Sparse:
        """Evaluates the basis. The nearest cycle of the data stands for times beyond them."""
        step, last = np.nan_to_num(self._step(x)), int(self.steps[-1])
        step = np.where(step < 0, step % period, step)
        step = np.where(step > last, last - (last - step) % period, step)
        return one_hot(step.astype(int), last + 1)

    def __call__(self, x: Floats) -> Sparse:
        step = np.where(self.is_beyond(x), -1, self._step(x))
        return one_hot(step.astype(int), int(self.steps[-1]) + 1)


def _spans(days: Floats, months: int) -> Floats:
    return dates.months(days) // months


def _is_regular(gaps: Floats) -> bool:
    return bool((gaps % gaps.min() == 0).all())


def _unit(gaps: Floats, nearly_even: bool) -> float:
    """Returns the length of a step. Whole gaps have their greatest common divisor."""
    if np.all(gaps == np.rint(gaps)) and gaps.max() < 2**53 and not nearly_even:
        return float(np.gcd.reduce(gaps.astype(np.int64)))
    return gaps[gaps < 1.5 * gaps.min()].mean()


def _are_like_months(gaps: Floats) -> bool:
    """Whether they are multiples of a long step that varies a little, as months do in days."""
    if gaps.min() < _SHORTEST_MONTH or _is_regular(gaps):
        return False
    steps = gaps / _unit(gaps, True)
    return bool(np.abs(steps - np.rint(steps)).max() < 0.1)


def _months_in_span(request: TermRequest) -> int:
    """Returns the months in each span of a date that is counted by the calendar, and else 0."""
    days, period = request.values, request.options["period"]
    gaps, months = np.diff(days), dates.months(days)
    if request.sources.kinds.get(request.covariate) != "date" or months[0] == months[-1]:
        return 0
    if (np.diff(months) > 0).all() and not _is_regular(gaps):
        return math.gcd(12, *np.diff(months).astype(int))
    yearly = period == 12 or (period == 4 and gaps.min() < 7)
    if yearly and 1 <= gaps.min() < _SHORTEST_MONTH and months[-1] - months[0] >= 12:
        spans = "months" if period == 12 else "quarters"
        remedy = f"For {period} steps of the dates themselves, generate {request.covariate} + 0."
        request.notes.append(
            Caution(f"the dates of {request.covariate} are grouped into {spans}. {remedy}")
        )
        return 12 // period
    return 0


def _basis(request: TermRequest) -> TimeBasis:
    name, times = request.covariate, request.values
    if len(times) == 1:
        return TimeBasis(times, np.zeros(1, int))
    if months := _months_in_span(request):
        times = np.unique(_spans(times, months))
    gaps = np.diff(times)
    nearly_even = not months and request.sources.edition > 1 and _are_like_months(gaps)
    unit = _unit(gaps, nearly_even)
    steps = np.rint(gaps / unit)
    if np.abs(gaps / unit - steps).max() > 0.2:
        raise BayesXError(
            f"the values of {name} do not lie on an evenly spaced time scale",
            "Number the periods 1, 2, 3, ...; numbers may be skipped.",
        )
    cycle = request.options["period"] * unit
    if nearly_even:
        request.notes.append(Caution(f"the season of {name} counts steps of about {unit:.4g}"))
    elif request.sources.kinds.get(name) == "date":
        length = f"{cycle * months:g} months" if months else f"{cycle:.4g} days"
        request.notes.append(f"a cycle of the season of {name} is {length}")
    return TimeBasis(times, np.r_[0, np.cumsum(steps)].astype(int), months)


def _build(request: TermRequest) -> Term:
    period, basis = request.options["period"], _basis(request)
    size = int(basis.steps[-1]) + 1
    if size <= period:
        raise BayesXError(
            f"{request.covariate} spans {counted(size, 'time')}, not more than period={period}",
            f"Use a running time index, a shorter period, or {request.covariate}(factor).",
        )
    require_memory(20.0 * size * period, f"a season over {size:,} times", "Use a coarser time.")
    if unobserved := size - len(basis.steps):
        name, times = request.covariate, counted(unobserved, "time")
        note = f"the season of {name} runs through {times} without data"
        if 2 * unobserved > len(basis.steps) and request.sources.kinds.get(name) != "date":
            note = Alarm(f"{note}. If it is a code like 202401, number the periods 1, 2, 3, ...")
        request.notes.append(note)
    sums = sparse.diags_array(
        [1.0] * period, offsets=range(period), shape=(size - period + 1, size)
    )
    phase = np.arange(size)[:, None] % period
    patterns = (phase == np.arange(period - 1)).astype(float) - (phase == period - 1)
    return request.term(basis, request.penalty((sums.T @ sums).tocsr(), patterns))


SEASON = TermType(
    "season",
    "seasonal pattern that may change over time",
    _build,
    (Option("period", "integer", "times in one cycle", 12, low=2, high=1000), *CURVE_STATEMENTS),
    has_level=False,
)
