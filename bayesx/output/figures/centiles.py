"""The figure of a fit's centile curves."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayesx.base.errors import listing
from bayesx.posterior.prediction.centiles import Centiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesx.output.plots.canvas import Canvas


def centile_figure(canvas: Canvas, found: Centiles) -> Figure:
    from bayesx.output.plots.centiles import centile_plot

    model, name = found.model, found.covariate
    data = model.table.take(model.observed).columns
    covariate = name, found.table.columns[name], model.kinds.get(name) == "date"
    curves = {response: found.curves(stem) for response, stem in found.outcomes.items()}
    dots = {each: (data[name], model.family.reported_response(data[each])) for each in curves}
    held = listing((f"{other}={value}" for other, value in found.held.items()), 4)
    title = f"curves for {held}; dots for all rows" if held else ""
    return centile_plot(canvas, covariate, found.shares, curves, dots, title)
