"""Lines, points, and estimated functions with their credible bands."""

import calendar
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.dates import (
    AutoDateLocator,
    ConciseDateFormatter,
    DateFormatter,
    DayLocator,
    HourLocator,
    MonthLocator,
)
from matplotlib.figure import Figure

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.options import Options
from bayesx.model.terms.term import BY_CATEGORY, Term
from bayesx.output.plots.canvas import INK, Canvas, label_outer
from bayesx.posterior.summaries import Summary

_COLOURS = {
    "B": "black",
    "G": "#808080",
    "b": "#0060b0",
    "c": "#20b0d0",
    "g": "#009060",
    "o": "#e69f00",
    "m": "#c040a0",
    "r": "#d03020",
    "y": "#e0d020",
}
_STROKES = dict(zip("12345ld_-p", ["-", "--", (0, (6, 2)), ":", "none"] * 2, strict=True))
_MOST_TICKS, _MOST_NAMES = 200, 40
_MOST_RUG_MARKS, _MOST_PANELS = 1000, 12
_CYCLE_TICKS: dict[str, tuple[Callable[[], Any], str]] = {
    "year": (lambda: MonthLocator(range(1, 13, 2)), "%b"),
    "week": (DayLocator, "%a"),
    "day": (lambda: HourLocator(range(0, 24, 6)), "%H:%M"),
}


def _per_series(options: Options, name: str, table: Mapping[str, Any], most: int) -> dict[int, Any]:
    text = options[name] or ""
    if wrong := [character for character in text if character not in table]:
        remedy = f"Give one character a series, from: {' '.join(table)}."
        raise BayesXError(f"{name} cannot hold '{wrong[0]}'", remedy, options.span(name))
    if len(text) > most:
        cause = f"{name} has {len(text)} characters for {most} series"
        raise BayesXError(cause, "Give at most one character a series.", options.span(name))
    return {i: table[character] for i, character in enumerate(text)}


def _draw(axes: Axes, options: Options, x: Floats, y: Floats, stroke: Any, **style: Any) -> None:
    points = stroke == "none"
    size = options["pointsize"] / 6
    style |= {"marker": "o", "markersize": size, "markeredgewidth": 0} if points else {}
    axes.plot(x, y, linestyle=stroke, linewidth=0.3 * options["linewidth"], **style)


def series_plot(
    canvas: Canvas, xname: str, x: Floats, series: Mapping[str, Floats], dated: bool = False
) -> Figure:
    options = canvas.options
    strokes = _per_series(options, "connect", _STROKES, len(series))
    colours = _per_series(options, "linecolor", _COLOURS, len(series))
    figure = canvas.figure(options["width"], options["height"])
    axes = figure.subplots()
    for i, (name, y) in enumerate(series.items()):
        colour = colours.get(i, _COLOURS["BbrgomcGy"[i % 9]])
        _draw(axes, options, x, y, strokes.get(i, "-"), color=colour, label=name)
    if len(series) > 1:
        figure.legend(axes.lines, series, loc="outside right center", fontsize="small")
    frame(axes, options, x, xname, next(iter(series)) if len(series) == 1 else "", dated)
    return figure


class Curve(NamedTuple):
    x: Floats
    summary: Summary
    rug: Floats
    """The covariate's values in the data."""
    dots: tuple[Floats, Floats] | None = None
    names: Sequence[str] = ()
    """For groups, the texts at x."""
    is_sorted: bool = False
    """Whether x is the groups' rank."""


def tint(colour: str, strength: float) -> tuple[float, ...]:
    """Returns a colour mixed with white. PostScript has no transparency."""
    return tuple(1 - strength * (1 - np.array(to_rgb(colour))))


def dot_style(options: Options, count: int) -> dict[str, Any]:
    """Returns the look of so many data points, which are smaller the more there are."""
    size = options["pointsize"] / 20 * float(np.clip(60 / count**0.4, 2, 7))
    return {"color": "#b5651d", "markersize": size, "markeredgewidth": 0, "zorder": 1.5}


def effect_plot(canvas: Canvas, term: Term, curve: Curve, label: str) -> Figure:
    options = canvas.options
    figure = canvas.figure(options["width"], options["height"])
    axes = figure.subplots()
    if _draw_curve(axes, options, term, curve):
        place: Any = "upper left" if curve.is_sorted else "best"
        axes.legend(loc=place, fontsize="small", ncols=2, handlelength=1.2, columnspacing=1)
    _frame_term(axes, options, term, curve.x, label, curve.is_sorted)
    return figure


def curves_plot(canvas: Canvas, term: Term, curves: Mapping[str, Curve], label: str) -> Figure:
    """Draws a panel for each curve, with the others in grey. Many become plain lines in one."""
    options, every = canvas.options, np.concatenate([curve.x for curve in curves.values()])

    def lines(axes: Axes, **style: Any) -> None:
        paths = [np.column_stack([curve.x, curve.summary.mean]) for curve in curves.values()]
        axes.add_collection(LineCollection(paths, zorder=1.2, **style))

    if len(curves) > _MOST_PANELS:
        options.forbid(
            ["levels", "residuals", "simultaneous", "connect", "linecolor"], "to so many curves"
        )
        figure = canvas.figure(options["width"], options["height"])
        lines(axes := figure.subplots(), colors=INK, linewidths=min(0.8, 4 / len(curves) ** 0.5))
        axes.autoscale()
        _frame_term(axes, options, term, every, f"{label}, {len(curves)} estimates")
        return figure
    figure, panels = canvas.panels(len(curves), sharex=True, sharey=True)
    for axes, (title, curve) in zip(panels, curves.items(), strict=True):
        lines(axes, colors="#b0b0b0", linewidths=0.6)
        has_bands = _draw_curve(axes, options, term, curve)
        axes.set_title(title, size="small")
        axes.locator_params("x", nbins=4)
    for k, axes in enumerate(panels):
        _frame_term(axes, options, term, every, label)
        label_outer(axes, k, len(panels))
    if has_bands:
        figure.legend(
            *panels[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=2,
            fontsize="small",
        )
    return figure


def _frame_term(
    axes: Axes, options: Options, term: Term, x: Floats, label: str, is_sorted: bool = False
) -> None:
    """The dates of a cycle are shown without the year, or the week, to which they were moved."""
    name = " in ".join(term.covariates) if term.domain == "groups" else term.covariates[0]
    if is_sorted:
        name += ", in the order of their effects"
    frame(axes, options, x, name, label, term.dated and not is_sorted)
    if term.cycle and term.cycle.calendar and options["year"] is None:
        locator, pattern = _CYCLE_TICKS[term.cycle.calendar]
        axes.xaxis.set_major_locator(locator())
        axes.xaxis.set_major_formatter(DateFormatter(pattern))


def _draw_curve(axes: Axes, options: Options, term: Term, curve: Curve) -> bool:
    """Returns whether it has bands. The series are the mean and then the bounds, from below."""
    (x, summary, rug, dots, names, _), quantiles = curve, curve.summary.quantiles
    groups = term.domain in BY_CATEGORY
    shown = {"all": [0, 1], "1": [0], "2": [1], "none": []}[options["levels"]]
    shown = shown if summary.deviation.any() else []
    bounds = [quantiles[i] for i in shown] + [quantiles[4 - i] for i in reversed(shown)]
    strokes = _per_series(options, "connect", _STROKES, 5)
    colours = _per_series(options, "linecolor", _COLOURS, 5)
    colour = colours.get(0, INK)
    kind = ", simultaneous" if options["simultaneous"] else ""
    levels = summary.levels.first, summary.levels.second
    for i, strength in zip(sorted(shown, key=lambda i: -levels[i]), (0.17, 0.35), strict=False):
        band = quantiles[i], quantiles[4 - i]
        style: dict[str, Any] = {
            "color": tint(colour, 1.5 * strength if groups else strength),
            "label": f"{levels[i]:g} %{kind}",
            "zorder": 1,
        }
        if groups:
            width = np.clip(0.6 * options["width"] / len(x), 0.4, 6)
            axes.vlines(x, *band, linewidth=width, **style)
        else:
            axes.fill_between(x, *band, linewidth=0, **style)
    if not options["marginal"]:
        axes.axhline(options["ratio"], color="#909090", linewidth=0.6)
    if dots:
        axes.plot(
            *dots,
            ".",
            **dot_style(options, len(dots[0])),
        )
    for i, y in enumerate([summary.mean, *bounds]):
        if i == 0 or i in strokes or i in colours:
            stroke = strokes.get(i, "none" if groups else "-")
            _draw(axes, options, x, y, stroke, color=colours.get(i, colour))
    if not groups:
        marks = rug[np.linspace(0, len(rug) - 1, _MOST_RUG_MARKS).astype(int)]
        along = axes.get_xaxis_transform()
        axes.vlines(np.unique(marks), 0, 0.025, colors="#505050", linewidth=0.4, transform=along)
    axes.margins(x=0.03 if groups else 0.01, y=0.14 if groups else 0.08)
    axes.locator_params("x", nbins=7)
    if 0 < len(names) <= _MOST_NAMES:
        axes.set_xticks(x, names, rotation=90, size="small")
    return bool(shown)


def date_axis(axis: Axis) -> None:
    axis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
    axis.set_major_formatter(ConciseDateFormatter(locator))


def frame(
    axes: Axes, options: Options, x: Floats, xlabel: str, ylabel: str, dated: bool = False
) -> None:
    """Labels, limits and ticks. A `dated` x counts days since 1970, as matplotlib's dates do."""
    if dated and options["year"] is None:
        date_axis(axes.xaxis)
    axes.set_xlabel(xlabel if options["xlab"] is None else options["xlab"])
    axes.set_ylabel(ylabel if options["ylab"] is None else options["ylab"])
    if options["year"] is None:
        options.forbid(["month"], "without year")
    for name, axis, set_limits in (
        ("x", axes.xaxis, axes.set_xlim),
        ("y", axes.yaxis, axes.set_ylim),
    ):
        options.interval(f"{name}limbottom", f"{name}limtop")
        low, high = set_limits(options[f"{name}limbottom"], options[f"{name}limtop"])
        start, step = options[f"{name}start"], options[f"{name}step"]
        if name == "x" and options["year"] is not None:
            _date_ticks(axes, options, float(np.nanmin(x)))
        elif start is not None or step is not None:
            step = step or float(np.diff(axis.get_majorticklocs())[0])
            if start is None:
                start = options[f"{name}limbottom"]
                start = math.ceil(low / step) * step if start is None else start
            if (high - start) / step > _MOST_TICKS:
                cause = f"{name}step={step:g} gives more than {_MOST_TICKS} ticks"
                raise BayesXError(cause, "Use a larger step.", options.span(f"{name}step"))
            axis.set_ticks(np.arange(start, high + 1e-9 * step, step))
        set_limits(low, high)


def _date_ticks(axes: Axes, options: Options, first: float) -> None:
    low, high = axes.get_xlim()
    low = low if options["xstart"] is None else options["xstart"]
    per_month = (options["xstep"] or 12) / 12
    origin = 12 * options["year"] + options["month"] - 1
    begin, end = (origin + (edge - first) / per_month for edge in (low, high))
    strides = (1, 3, 6, *(12 * k * 10**power for power in range(12) for k in (1, 2, 5)))
    stride = next((s for s in strides if (end - begin) / s <= (8 if s >= 12 else 5)), strides[-1])
    months = range(math.ceil(begin / stride) * stride, math.floor(end) + 1, stride)
    labels = [
        f"{calendar.month_abbr[m % 12 + 1] if stride < 12 else ''} {m // 12}".strip()
        for m in months
    ]
    axes.set_xticks([first + (month - origin) * per_month for month in months], labels)
