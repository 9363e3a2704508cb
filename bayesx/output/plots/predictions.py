"""Predictions on the response's scale: curves over the data, and a surface beside its spread."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesx.base.arrays import Floats
from bayesx.base.options import Options
from bayesx.output.plots.canvas import INK, SERIES, Canvas
from bayesx.output.plots.curves import dot_style, frame, tint
from bayesx.output.plots.fields import Plane, side_bar
from bayesx.output.plots.palettes import SPREAD, around_zero
from bayesx.posterior.summaries import Summary

_MOST_DOTS, _MOST_SITES = 20_000, 3000


class PredictedCurves(NamedTuple):
    """What one panel shows."""

    x: Floats
    means: Mapping[str, Summary]
    responses: Summary | None
    dots: tuple[Floats, Floats] | None


class Abscissa(NamedTuple):
    name: str
    is_date: bool
    categories: Sequence[str]
    """If there are any, x is the position among them."""


def _band(axes: Axes, x: Floats, summary: Summary, is_bar: bool, **style: Any) -> None:
    if is_bar:
        axes.vlines(x, *summary.quantiles[[0, 4]], linewidth=7, **style)
    else:
        axes.fill_between(x, *summary.quantiles[[0, 4]], linewidth=0, **style)


def _draw(axes: Axes, options: Options, own: PredictedCurves, has_bars: bool) -> None:
    if own.responses:
        label = f"{own.responses.levels.first:g} % of new responses"
        _band(axes, own.x, own.responses, has_bars, color=tint(INK, 0.1), label=label, zorder=0.5)
    if own.dots:
        step = -(-len(own.dots[0]) // _MOST_DOTS) or 1
        style = dot_style(options, max(len(own.dots[0]), 1))
        axes.plot(own.dots[0][::step], own.dots[1][::step], ".", **style)
    for k, (name, summary) in enumerate(own.means.items()):
        is_alone = len(own.means) == 1
        colour = INK if is_alone else SERIES[k % len(SERIES)]
        x = own.x + (0.1 * (k - (len(own.means) - 1) / 2) if has_bars else 0)
        if np.nan_to_num(summary.deviation).any():
            label = f"{summary.levels.first:g} % interval" if is_alone else ""
            shade = tint(colour, 0.35 if is_alone else 0.2)
            _band(axes, x, summary, has_bars, color=shade, label=label, zorder=1)
            if not (is_alone or has_bars):  # one band may hide another
                axes.plot(x, summary.quantiles[[0, 4]].T, ":", color=colour, linewidth=0.6)
        stroke, width = "o" if has_bars else "-", 0.3 * options["linewidth"]
        axes.plot(x, summary.mean, stroke, color=colour, lw=width, label="" if is_alone else name)


def curve_panels(
    canvas: Canvas, along: Abscissa, panels: Mapping[str, PredictedCurves], label: str, remark: str
) -> Figure:
    options, count = canvas.options, len(panels)
    columns = count if count <= 3 else min(6, math.ceil(math.sqrt(1.5 * count)))
    rows = math.ceil(count / columns)
    width, height = options["width"], options["height"]
    if count > 1 and "width" not in options.given:
        width = min(240 * columns, 720)
    if count > 3 and "height" not in options.given:
        height = rows * max(width / columns * 0.8, 105)
    figure = canvas.figure(width, height + 15)
    grid = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel()
    for spare in grid[count:]:
        spare.remove()
    every = np.concatenate([own.x for own in panels.values()])
    for axes, (title, own) in zip(grid, panels.items(), strict=False):
        _draw(axes, options, own, bool(along.categories))
        axes.set_title(title or remark, size="small", pad=3)
        axes.margins(x=0.15 if along.categories else 0.01)
        axes.locator_params("x", nbins=7 if count == 1 else 4)
    for k, axes in enumerate(grid[:count]):
        frame(axes, options, every, along.name, label, along.is_date)
        if along.categories:
            turn = 90 if sum(map(len, along.categories)) > 50 / columns else 0
            axes.set_xticks(range(len(along.categories)), along.categories, rotation=turn)
        axes.yaxis.label.set_visible(k % columns == 0)
        axes.xaxis.label.set_visible(k + columns >= count)
        axes.tick_params(labelbottom=k + columns >= count)
    if (keys := grid[0].get_legend_handles_labels())[0]:
        heading = remark if count > 1 and remark else None
        style = {"fontsize": "small", "title_fontsize": "small", "ncols": 4}
        figure.legend(*keys, loc="outside lower center", title=heading, **style)
    return figure


def _cells(axes: Axes, points: Floats, values: Floats, **colours: Any) -> Any:
    """Fills the cells of a lattice. Points that form none become dots."""
    (xs, i), (ys, j) = (np.unique(each, return_inverse=True) for each in points.T)
    if min(len(xs), len(ys)) < 2 or len(xs) * len(ys) > 20 * len(values):
        area = min(30, 2e4 / len(values))
        return axes.scatter(points[:, 0], points[:, 1], area, values, linewidths=0, **colours)
    grid = np.full((len(ys), len(xs)), np.nan)
    grid[j, i] = values
    return axes.pcolormesh(xs, ys, grid, rasterized=True, **colours)


def surface_panels(
    canvas: Canvas,
    plane: Plane,
    points: Floats,
    summaries: Mapping[str, Summary],
    sites: Floats,
    remark: str,
) -> Figure:
    """Draws each quantity with its standard deviation beside it, and the data's `sites` as dots."""
    options = canvas.options
    has_spread = any(np.nan_to_num(each.deviation).any() for each in summaries.values())
    height = plane.height(options, *points.T) * len(summaries)
    figure = canvas.figure(0.95 * options["width"] * (1 + has_spread), 0.85 * height)
    grid = figure.subplots(len(summaries), 1 + has_spread, squeeze=False)
    for row, (name, summary) in zip(grid, summaries.items(), strict=True):
        drawn = (
            (name, summary.mean, around_zero(summary.mean)),
            ("standard deviation", summary.deviation, {"cmap": SPREAD}),
        )
        for axes, (title, values, colours) in zip(row, drawn, strict=False):
            side_bar(axes, _cells(axes, points, values, **colours), "")
            dots, size = sites[:: -(-len(sites) // _MOST_SITES)], options["pointsize"] / 8
            style = {"markersize": size if len(dots) < 500 else size / 2, "markeredgewidth": 0}
            axes.plot(*dots.T, ".", color="#202020", scalex=False, scaley=False, **style)
            axes.set_title(title)
            plane.frame(axes, options, points[:, 0])
        for axes in row[1:]:
            axes.tick_params(labelleft=False)
            axes.yaxis.label.set_visible(False)
    if remark:
        figure.supxlabel(remark, size="small")
    return figure
