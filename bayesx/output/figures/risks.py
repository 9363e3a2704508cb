"""Maps of the regions' total risks, and of the probability that those exceed a bound."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.output.figures.effect_maps import at_most_some
from bayesx.output.text.tables import cell
from bayesx.posterior.prediction.risks import Risks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesx.output.plots.canvas import Canvas


def _panels(found: Risks, column: str) -> tuple[dict[str, Floats], str]:
    table, panels = found.table, dict[str, Floats]()
    titles = [cell(x, 10) for x in table.shown(found.by)] if found.by else [""] * table.rows
    for title, position, value in zip(titles, found.positions, table.columns[column], strict=True):
        if title not in panels:
            panels[title] = np.full(len(found.regions.names), np.nan)
        panels[title][position] = value
    return at_most_some(panels)


def risk_figure(canvas: Canvas, found: Risks) -> Figure:
    """`canvas` has the options RISK_MAP."""
    from bayesx.output.plots.maps import map_panels, map_size

    options = canvas.options
    if found.exceed is None:
        options.forbid(["show"], "without exceed")
    risks, remark = _panels(found, "estimate")
    ending = f", {remark}" if remark else ""

    def draw_risks(on: Canvas) -> Figure:
        meaning, label = found.is_ratio, found.meaning + ending
        return map_panels(on, found.regions, risks, label, "ratio" if meaning else "number")

    def draw_chances(on: Canvas) -> Figure:
        chances, subject = _panels(found, "p_exceed")[0], found.meaning
        label = f"P({subject if len(subject) < 20 else 'risk'} > {found.exceed:g}){ending}"
        return map_panels(on, found.regions, chances, label, "probability")

    if found.exceed is None or options["show"] == "risk":
        return draw_risks(canvas)
    if options["show"] == "exceed":
        options.forbid(["lowerlimit", "upperlimit"], "to probabilities")
        return draw_chances(canvas)
    width, height = map_size(found.regions, len(risks))
    rows, columns = (1, 2) if width < 1.4 * height and len(risks) == 1 else (2, 1)
    figure = canvas.figure(width * columns, (height + 45) * rows)
    untitled = replace(options, values=options.values | {"title": ""})
    parts = figure.subfigures(rows, columns, False).flat
    for draw, part in zip((draw_risks, draw_chances), parts, strict=True):
        draw(replace(canvas, options=untitled, panel=part))
    return figure
