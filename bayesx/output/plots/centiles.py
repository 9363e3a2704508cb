"""Centile curves over the responses, as on a growth chart."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from bayesx.base.arrays import Floats
from bayesx.output.plots.canvas import INK, Canvas
from bayesx.output.plots.curves import frame

_MOST_DOTS = 20_000


def centile_plot(
    canvas: Canvas,
    covariate: tuple[str, Floats, bool],
    shares: Sequence[float],
    curves: Mapping[str, Sequence[Floats]],
    dots: Mapping[str, tuple[Floats, Floats]],
    title: str,
) -> Figure:
    """Draws a panel for each response. `covariate` is a name, a grid, and whether it is dated."""
    options, (name, x, dated) = canvas.options, covariate
    figure = canvas.figure(options["width"], options["height"] * len(curves))
    panels = figure.subplots(len(curves), squeeze=False)[:, 0]
    for axes, (response, own) in zip(panels, curves.items(), strict=True):
        step = -(-len(dots[response][0]) // _MOST_DOTS)
        size = options["pointsize"] / (10 if len(dots[response][0]) > 1000 else 5)
        points = (each[::step] for each in dots[response])
        axes.plot(*points, ".", color="#a8b2c0", markersize=size, markeredgewidth=0, zorder=1)
        for share, curve in zip(shares, own, strict=True):
            width = options["linewidth"] * (0.34 if share == 0.5 else 0.18)
            axes.plot(x, curve, color=INK, linewidth=width)
        axes.margins(x=0)
        frame(axes, options, x, name, response, dated)
        low, high = axes.get_ylim()
        gap = (high - low) * 0.85 * options["fontsize"] / options["height"]
        heights = _apart(np.array([curve[-1] for curve in own]), gap)
        labels = axes.secondary_yaxis("right")
        labels.set_ticks(heights, [f"{100 * share:g} %" for share in shares], size="small")
        labels.tick_params(length=0)
        labels.spines["right"].set_visible(False)
    panels[0].set_title(title, size="small")
    return figure


def _apart(heights: Floats, gap: float) -> Floats:
    """Moves ascending heights until they are `gap` apart, and keeps their mean."""
    steps = gap * np.arange(len(heights))
    moved = np.maximum.accumulate(heights - steps) + steps
    return moved - (moved - heights).mean()
