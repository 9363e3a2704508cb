"""Figures of a whole fit."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayesx.base.options import merged, resolve
from bayesx.data.text_format import label_of
from bayesx.model.families.categorical import Categorical
from bayesx.objects.effect_plots import effect_figure, on_regions, regions_for
from bayesx.plots import options as plot_options
from bayesx.results import checks
from bayesx.results.report import Numbered, Report
from bayesx.results.residuals import quantile_residuals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesx.plots.canvas import Canvas


def plain_canvas(**values: object) -> Canvas:
    from bayesx.plots.canvas import Canvas

    options = resolve(merged(plot_options.EFFECT, plot_options.MAPS), (), "plot")
    options.values |= {"color": True} | values
    return Canvas(options)


def term_figure(canvas: Canvas, results: Report, effect: Numbered) -> Figure:
    """A map where there are outlines."""
    regions = regions_for(results, effect) if effect.term.view in ("map", "groups") else None
    if regions is None or regions.outlines is None:
        return effect_figure(canvas, results, effect)
    from bayesx.plots.maps import map_plot

    values = on_regions(regions, effect, results.functions[effect.number].mean)
    return map_plot(canvas, regions, values, "effect")


def overview(canvas: Canvas, results: Report) -> Figure:
    columns = 1 + (len(results.effects) > 1) + (len(results.effects) > 4)
    rows = math.ceil(len(results.effects) / columns)
    figure = canvas.figure(330 * columns, 250 * rows)
    for effect, panel in zip(
        results.effects, figure.subfigures(rows, columns, False).flat, strict=False
    ):
        own = plain_canvas(title=effect.label, fontsize=canvas.options["fontsize"])
        term_figure(replace(own, panel=panel), results, effect)
    return figure


def residuals(canvas: Canvas, results: Report, seed: int) -> Figure:
    from bayesx.plots.checks import residual_plot

    rng = np.random.default_rng(seed)
    return residual_plot(canvas, *quantile_residuals(results.posterior(rng), rng))


def replicated(canvas: Canvas, results: Report, seed: int) -> Figure:
    from bayesx.plots.checks import replicate_plot

    rng, model = np.random.default_rng(seed), results.model
    codes = model.family.levels if isinstance(model.family, Categorical) else ()
    labels = [label_of(code, model.family.labels) for code in codes]
    y, copies = checks.replicates(results.posterior(rng), rng)
    return replicate_plot(canvas, model.response_name, y, copies, labels)
