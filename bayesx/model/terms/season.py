"""A seasonal pattern that may drift: sums over one period are N(0, tau^2)."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bayesx.base.errors import BayesXError, counted
from bayesx.base.notes import Alarm, Caution
from bayesx.base.options import Option
from bayesx.base.resources import require_memory
from bayesx.data import dates
from bayesx.model.bases.time_steps import (
    SHORTEST_MONTH,
    TimeBasis,
    are_like_months,
    calendar_months,
    even_steps,
    uneven,
)
from bayesx.model.terms.grid import CURVE_STATEMENTS
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest, TermType

_LONG_PERIOD = 60
"""Beyond it the coefficients are running sums, whose penalty has three entries in a row."""


def _months_in_span(request: TermRequest) -> int:
    """Returns the months in each span of a date that is counted by the calendar, and else 0."""
    days, period = request.values, request.options["period"]
    gaps, months = np.diff(days), dates.months(days)
    if request.sources.kinds.get(request.covariate) != "date" or months[0] == months[-1]:
        return 0
    if spans := calendar_months(days):
        return spans
    yearly = period == 12 or (period == 4 and gaps.min() < 7)
    if yearly and 1 <= gaps.min() < SHORTEST_MONTH and months[-1] - months[0] >= 12:
        units = "months" if period == 12 else "quarters"
        remedy = f"For {period} steps of the dates themselves, generate {request.covariate} + 0."
        request.notes.append(
            Caution(f"the dates of {request.covariate} are grouped into {units}. {remedy}")
        )
        return 12 // period
    return 0


def _basis(request: TermRequest) -> TimeBasis:
    name, times = request.covariate, request.values
    if len(times) == 1:
        return TimeBasis(times, np.zeros(1, int))
    months = _months_in_span(request)
    nearly_even = not months and request.sources.edition > 1 and are_like_months(np.diff(times))
    if (basis := even_steps(times, months, nearly_even)) is None:
        raise uneven(name)
    unit = basis.unit
    cycle = request.options["period"] * unit
    if nearly_even:
        request.notes.append(Caution(f"the season of {name} counts steps of about {unit:.4g}"))
    elif request.sources.kinds.get(name) == "date":
        length = f"{cycle * months:g} months" if months else f"{cycle:.4g} days"
        request.notes.append(f"a cycle of the season of {name} is {length}")
    return basis


def _build(request: TermRequest) -> Term:
    period, basis = request.options["period"], _basis(request)
    size = basis.size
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
    phase = np.arange(size)[:, None] % period
    patterns = (phase == np.arange(period - 1)).astype(float) - (phase == period - 1)
    shape = size - period + 1, size
    if period > _LONG_PERIOD and request.sources.edition > 2:
        basis, patterns = replace(basis, summed=True), patterns.cumsum(axis=0)
        sums = sparse.diags_array([-1.0, 1.0], offsets=[-1, period - 1], shape=shape)
    else:
        sums = sparse.diags_array([1.0] * period, offsets=range(period), shape=shape)
    return request.term(basis, request.penalty((sums.T @ sums).tocsr(), patterns))


SEASON = TermType(
    "season",
    "The effect is a seasonal pattern that may change over time.",
    _build,
    (
        Option(
            "period", "integer", "Gives the number of times in one cycle.", 12, low=2, high=1000
        ),
        *CURVE_STATEMENTS,
    ),
    has_level=False,
)
