"""Functions of two covariates seen from above, and shrunk effects."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayesx.base.arrays import Floats
from bayesx.base.options import Options
from bayesx.output.plots.canvas import INK, Canvas, label_outer
from bayesx.output.plots.curves import date_axis, frame
from bayesx.output.plots.palettes import around_zero
from bayesx.output.plots.ticks import space_ticks
from bayesx.posterior.summaries import Summary

_MOST_DOTS = 3000
_MOST_BARS = 30


class Plane(NamedTuple):
    """The two axes of a surface."""

    names: Sequence[str]
    are_dates: Sequence[bool]
    aspect: float | None
    """For coordinates, the length of a unit of y over that of a unit of x."""

    def height(self, options: Options, x: Floats, y: Floats) -> float:
        """Returns the height of the plotting area."""
        if self.aspect is None or "height" in options.given:
            return 1.3 * options["height"]
        shape = self.aspect * np.ptp(y) / (np.ptp(x) or 1)
        return 0.8 * options["width"] * float(np.clip(shape, 0.4, 1.3))

    def frame(self, axes: Axes, options: Options, x: Floats) -> None:
        space_ticks(axes.xaxis)
        if self.aspect:
            axes.set_aspect(self.aspect)
        if self.are_dates[1]:
            date_axis(axes.yaxis)
        frame(axes, options, x, self.names[0], self.names[1], self.are_dates[0])


def _contours(
    axes: Axes, options: Options, axes_at: Floats, grid: Floats, sites: Floats, **colours: Any
) -> Any:
    filled = axes.contourf(*axes_at, grid, **colours)
    axes.contour(filled, colors="#404040", linewidths=0.3, linestyles="solid")
    dots = sites[:: -(-len(sites) // _MOST_DOTS)]
    axes.plot(
        *dots.T, ".", color="#303030", markersize=options["pointsize"] / 20, markeredgewidth=0
    )
    return filled


def side_bar(axes: Axes, colours: Any, label: str) -> None:
    """Adds a colour bar that is as high as the axes, also where their aspect has shrunk them."""
    bar = axes.figure.colorbar(colours, axes.inset_axes((1.04, 0, 0.045, 1)), label=label)
    space_ticks(bar.ax.yaxis)


def heat_map(
    canvas: Canvas, plane: Plane, axes_at: Floats, grid: Floats, sites: Floats, label: str
) -> Figure:
    """`grid` has a row for each y and is missing far from the `sites`, which are drawn as dots."""
    options = canvas.options
    figure = canvas.figure(options["width"], plane.height(options, *axes_at))
    axes = figure.subplots()
    filled = _contours(axes, options, axes_at, grid, sites, levels=14, **around_zero(grid))
    side_bar(axes, filled, label)
    plane.frame(axes, options, axes_at[0])
    return figure


def heat_panels(
    canvas: Canvas,
    plane: Plane,
    axes_at: Floats,
    grids: Mapping[str, tuple[Floats, Floats]],
    label: str,
) -> Figure:
    """Draws a grid and its sites under each title, all on one scale of colours."""
    options, every = canvas.options, np.array([grid for grid, _ in grids.values()])
    figure, panels = canvas.panels(len(grids), 220, sharex=True, sharey=True)
    levels = MaxNLocator(14).tick_values(np.nanmin(every), np.nanmax(every))
    panels[0].locator_params(nbins=3)  # the others share its axes
    for k, (axes, (title, (grid, sites))) in enumerate(zip(panels, grids.items(), strict=True)):
        filled = _contours(axes, options, axes_at, grid, sites, levels=levels, **around_zero(every))
        axes.set_title(title, size="small")
        plane.frame(axes, options, axes_at[0])
        label_outer(axes, k, len(panels))
    figure.colorbar(filled, ax=panels, label=label, aspect=25)
    return figure


def site_plot(canvas: Canvas, plane: Plane, sites: Floats, values: Floats, label: str) -> Figure:
    options = canvas.options
    figure = canvas.figure(options["width"], plane.height(options, *sites.T))
    axes = figure.subplots()
    area = options["pointsize"] * min(3, 1000 / len(sites))
    dots = axes.scatter(
        sites[:, 0],
        sites[:, 1],
        s=area,
        c=values,
        edgecolors="#505050",
        linewidths=0.3,
        **around_zero(values),
    )
    side_bar(axes, dots, label)
    plane.frame(axes, options, sites[:, 0])
    return figure


def interval_plot(canvas: Canvas, names: Sequence[str], summary: Summary) -> Figure:
    """Draws intervals. Of many effects it takes those that are the most deviations from 0."""
    options = canvas.options
    strength = np.abs(summary.mean) / (summary.deviation if summary.deviation.all() else 1)
    shown = np.sort(np.argsort(-strength, kind="stable")[:_MOST_BARS])
    height = (
        options["height"] if "height" in options.given else max(options["height"], 14 * len(shown))
    )
    figure = canvas.figure(options["width"], height)
    axes, rows = figure.subplots(), -np.arange(len(shown))
    axes.axvline(0, color="#909090", linewidth=0.6)
    for i, colour, level in (
        (0, "#c5ccd6", summary.levels.first),
        (1, "#8795a9", summary.levels.second),
    ):
        if summary.deviation.any() and options["levels"] in ("all", str(i + 1)):
            ends = summary.quantiles[[i, 4 - i]][:, shown]
            axes.hlines(
                rows,
                *ends,
                color=colour,
                linewidth=options["linewidth"] * 0.7,
                label=f"{level:g} %",
            )
    axes.plot(summary.mean[shown], rows, "o", color=INK, markersize=options["pointsize"] / 5)
    axes.set_yticks(rows, [names[i] for i in shown], fontsize="small")
    if axes.collections:
        figure.legend(loc="outside upper right", ncols=2, fontsize="small")
    label = "effect"
    if len(shown) < len(names):
        label += f", the clearest {len(shown)} of {len(names)}"
    frame(axes, options, summary.mean, label, "")
    return figure
