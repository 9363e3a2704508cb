"""Lines, points, and estimated functions with their credible bands."""

import calendar
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.options import Options
from bayesx.model.terms.term import BY_CATEGORY, Term
from bayesx.output.plots.canvas import INK, Canvas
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
_MOST_RUG_MARKS = 1000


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


def effect_plot(
    canvas: Canvas,
    term: Term,
    x: Floats,
    summary: Summary,
    label: str,
    dots: tuple[Floats, Floats] | None = None,
) -> Figure:
    """The series are the mean and then the bounds of the intervals, from the lowest upwards."""
    options, quantiles = canvas.options, summary.quantiles
    groups = term.domain in BY_CATEGORY
    shown = {"all": [0, 1], "1": [0], "2": [1], "none": []}[options["levels"]]
    shown = shown if summary.deviation.any() else []
    bounds = [quantiles[i] for i in shown] + [quantiles[4 - i] for i in reversed(shown)]
    strokes = _per_series(options, "connect", _STROKES, 5)
    colours = _per_series(options, "linecolor", _COLOURS, 5)
    colour = colours.get(0, INK)
    figure = canvas.figure(options["width"], options["height"])
    axes = figure.subplots()
    kind = ", simultaneous" if options["simultaneous"] else ""
    levels = summary.levels.first, summary.levels.second
    for i, strength in zip(sorted(shown, key=lambda i: -levels[i]), (0.17, 0.35), strict=False):
        tint = 1 - strength * (1 - np.array(to_rgb(colour)))  # PostScript has no transparency
        band = quantiles[i], quantiles[4 - i]
        style: dict[str, Any] = {
            "color": tuple(tint),
            "label": f"{levels[i]:g} %{kind}",
            "zorder": 1,
        }
        if groups:
            axes.vlines(x, *band, linewidth=min(6, 0.6 * options["width"] / len(x)), **style)
        else:
            axes.fill_between(x, *band, linewidth=0, **style)
    if not options["marginal"]:
        axes.axhline(options["ratio"], color="#909090", linewidth=0.6)
    if dots:
        axes.plot(
            *dots,
            ".",
            color="#707070",
            markersize=options["pointsize"] / 10,
            markeredgewidth=0,
            zorder=1.5,
        )
    for i, y in enumerate([summary.mean, *bounds]):
        if i == 0 or i in strokes or i in colours:
            stroke = strokes.get(i, "none" if groups else "-")
            _draw(axes, options, x, y, stroke, color=colours.get(i, colour))
    if not groups:
        marks = term.values[np.linspace(0, len(term.values) - 1, _MOST_RUG_MARKS).astype(int)]
        along = axes.get_xaxis_transform()
        axes.vlines(np.unique(marks), 0, 0.025, colors="#505050", linewidth=0.4, transform=along)
    axes.margins(x=0.01, y=0.08)
    axes.locator_params("x", nbins=7)
    if term.labels and len(x) <= _MOST_NAMES:
        axes.set_xticks(x, [term.labels[int(code) - 1] for code in x], rotation=90, size="small")
    if shown:
        axes.legend(loc="best", fontsize="small", ncols=2, handlelength=1.2, columnspacing=1)
    frame(axes, options, x, term.covariates[0], label, term.dated)
    return figure


def frame(
    axes: Axes, options: Options, x: Floats, xlabel: str, ylabel: str, dated: bool = False
) -> None:
    """Labels, limits and ticks. A `dated` x counts days since 1970, as matplotlib's dates do."""
    if dated and options["year"] is None:
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=8))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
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
