"""A function of two variables, in perspective."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from bayesx.base.arrays import Floats, distinct_rows
from bayesx.base.errors import BayesXError
from bayesx.output.plots.canvas import Canvas
from bayesx.output.plots.palettes import around_zero


def surface_plot(canvas: Canvas, names: Sequence[str], x: Floats, y: Floats, z: Floats) -> Figure:
    """The points need not lie on a grid. Values at one point are averaged."""
    options = canvas.options
    example, index = distinct_rows([x, y])
    x, y, z = x[example], y[example], np.bincount(index, z) / np.bincount(index)
    unit_square = np.column_stack([(v - v.min()) / (np.ptp(v) or 1) for v in (x, y)])
    try:
        triangles = Triangulation(*unit_square.T).triangles
    except (ValueError, RuntimeError):
        cause = f"the points of {names[0]} and {names[1]} do not span a surface"
        raise BayesXError(cause, "Give at least three points that are not on one line.") from None
    corners = unit_square[triangles]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    triangles = triangles[longest <= max(0.25, 3 * np.median(longest))]  # no surface across gaps
    figure = canvas.figure(options["width"], 1.5 * options["height"])
    axes: Any = figure.add_subplot(projection="3d")
    colours = around_zero(z)
    axes.plot_trisurf(x, y, z, triangles=triangles, linewidth=0.1, edgecolor="#606060", **colours)
    axes.locator_params(nbins=4)
    axes.set_box_aspect((4, 4, 2.6), zoom=0.92)
    for axis, name in zip("xyz", names, strict=True):
        axes.set(
            **{f"{axis}label": name if options[f"{axis}lab"] is None else options[f"{axis}lab"]}
        )
    return figure
