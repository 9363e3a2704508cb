"""Each row's time at risk, read from the data and checked."""

from collections.abc import Sequence

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError, Word, listing
from bayesx.base.frozen import frozen
from bayesx.base.options import Option, Options
from bayesx.base.stored import stored
from bayesx.model.families.family import Family
from bayesx.model.formula import Equation, TermSpec
from bayesx.model.rows import Rows
from bayesx.model.terms import is_timed

TIME_OPTIONS = (
    Option(
        "begin", "variable", "Names the time of entry in a hazard model, which is 0 by default."
    ),
    Option("lefttrunc", "variable", "Is another name for begin."),
    Option(
        "leftint",
        "variable",
        "Names the left end of the interval in which a Cox model's event lies.",
    ),
    Option("state", "variable", "Names the state that a row of a multi-state model is in."),
)


@stored("follow-up")
@frozen(eq=False)
class FollowUp:
    """A row survives from `entry` to `lower`. An event is at `exit`, or between the two."""

    time: str
    entry: Floats
    lower: Floats
    exit: Floats
    at_risk: tuple[Bools, ...]
    """For each transition, the rows that are at risk of it."""
    origins: tuple[float, ...]
    """The state from which each transition starts."""
    start: float
    """The first time at which a fitted row is at risk."""


def is_baseline(spec: TermSpec) -> bool:
    return is_timed(spec.type_name)


def time_variables(
    options: Options, family: type[Family], equations: Sequence[Equation]
) -> list[Word]:
    """Returns the variables that options name, and refuses what does not go with the family."""
    names = [option.name for option in TIME_OPTIONS]
    has_states = family.support.kind == "transitions"
    if not family.support.is_timed:
        options.forbid(names, f"to family={family.name}")
        for spec in (spec for each in equations for spec in each.terms if is_baseline(spec)):
            raise BayesXError(f"{spec.label} is part of a hazard", "Add family=cox.", spec.span)
        return []
    options.forbid(["leftint" if has_states else "state"], f"to family={family.name}")
    if options["begin"] != options["lefttrunc"] and options["begin"]:
        options.forbid(["lefttrunc"], "with begin")
    if has_states and not options["state"]:
        remedy = "Name the variable that holds each row's state: state=NAME."
        raise BayesXError("family=multistate needs the state", remedy, options.span("family"))
    return [options.word(name) for name in names if options[name]]


def _time(equations: Sequence[Equation]) -> Word:
    times: dict[str, Word] = {}
    for equation in equations:
        own = [spec for spec in equation.terms if is_baseline(spec)]
        if not any(len(spec.variables) == 1 for spec in own):
            cause = f"the hazard of {equation.response.text} has no baseline"
            remedy = "Add TIME(baseline), with the variable that holds the time of exit."
            raise BayesXError(cause, remedy, equation.response.span)
        times |= {spec.variables[-1].text: spec.variables[-1] for spec in own}
    first, *others = times.values()
    if others:
        cause = f"the baselines have different times: {listing(times)}"
        raise BayesXError(cause, "Use one time variable.", others[0].span)
    return first


def follow_up(
    equations: Sequence[Equation], options: Options, rows: Rows, w: Floats
) -> tuple[FollowUp, Floats]:
    """Returns the times, and the response: the number of the transition that ends a row, or 0."""
    time, idle, remedy = _time(equations), w == 0, "Correct the value, or drop the row."
    lower = end = rows.columns[time.text]
    shift = "If times start before 0, as dates before 1970 do, add the same number to them all."
    rows.require(end >= 0, time, "above 0", f"{remedy} {shift}")
    rows.require(end > 0, time, "above 0", remedy)
    entry = np.zeros(len(rows))
    for name in filter(options.__getitem__, ("begin", "lefttrunc")):
        entry = rows.columns[options[name]]
        rows.require(entry >= 0, options.word(name), "0 or more", f"{remedy} {shift}")
        rows.require(entry < end, time, f"above the time of entry, {options[name]}", remedy)
    if options["leftint"]:
        lower, word = rows.columns[options["leftint"]], options.word("leftint")
        rows.require(
            (entry <= lower) & (lower <= end), word, f"between entry and {time.text}", remedy
        )
    state = rows.columns[options["state"]] if options["state"] else np.ones(len(rows))
    y, origins = np.zeros(len(rows)), []
    for number, response in enumerate((each.response for each in equations), 1):
        marks = np.where(idle, 0, rows.columns[response.text])
        rows.require((marks == 0) | (marks == 1), response, "0 or 1", remedy)
        rows.require(marks * y == 0, response, "0, as another transition ends the row", remedy)
        rows.require(
            (marks == 0) | (lower == end),
            response,
            "0 where the event lies in an interval",
            "Set it to 0 there: leftint alone marks such an event.",
        )
        events = (marks == 1) | ((lower < end) & ~idle)
        if not events.any():
            cause = f"{response.text} has no events"
            raise BayesXError(cause, "Leave its equation out, or check the data.", response.span)
        codes, counts = np.unique(state[events], return_counts=True)
        origins.append(float(codes[counts.argmax()]))
        expected = f"0, as this transition starts from state {origins[-1]:g}"
        rows.require(~events | (state == origins[-1]), response, expected, remedy)
        y += number * events
    at_risk = tuple(state == origin for origin in origins)
    return FollowUp(
        time.text, entry, lower, end, at_risk, tuple(origins), float(entry[~idle].min())
    ), y
