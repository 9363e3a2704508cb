"""Figures of a whole fit."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayesx.base.options import merged, resolve
from bayesx.model.families.outcomes import outcomes_of
from bayesx.model.terms.term import BY_CATEGORY
from bayesx.output.figures.effects import effect_figure, on_regions, regions_for
from bayesx.output.plots import options as plot_options
from bayesx.output.results import Results
from bayesx.posterior.checks.replicates import replicates
from bayesx.posterior.checks.residuals import quantile_residuals
from bayesx.posterior.effects import Effect

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesx.output.plots.canvas import Canvas


def plain_canvas(**values: object) -> Canvas:
    from bayesx.output.plots.canvas import Canvas

    options = resolve(merged(plot_options.EFFECT, plot_options.MAPS), (), "plot")
    options.values |= {"color": True} | values
    return Canvas(options)


def term_figure(canvas: Canvas, results: Results, effect: Effect) -> Figure:
    """Draws a map where there are outlines, and else the effect's usual figure."""
    regions = regions_for(results, effect) if effect.term.domain in BY_CATEGORY else None
    if regions is None or regions.outlines is None:
        return effect_figure(canvas, results, effect)
    from bayesx.output.plots.maps import map_plot

    values = on_regions(regions, effect, results.fit.functions[effect].mean)
    return map_plot(canvas, regions, values, "effect")


def overview_figure(canvas: Canvas, results: Results) -> Figure:
    columns = 3 if len(results.effects) > 4 else min(len(results.effects), 2)
    rows = math.ceil(len(results.effects) / columns)
    figure = canvas.figure(330 * columns, 250 * rows)
    for effect, panel in zip(
        results.effects, figure.subfigures(rows, columns, False).flat, strict=False
    ):
        own = plain_canvas(title=effect.label, fontsize=canvas.options["fontsize"])
        term_figure(replace(own, panel=panel), results, effect)
    return figure


def _by_outcome(canvas: Canvas, results: Results, draw: Callable[[Canvas, int], Figure]) -> Figure:
    """Draws a figure for each outcome of the response, one below the other."""
    if not (names := results.model.family.outcomes):
        return draw(canvas, 0)
    figure = canvas.figure(600, 260 * len(names))
    for outcome, panel in enumerate(figure.subfigures(len(names), 1, False).flat):
        own = plain_canvas(title=names[outcome], fontsize=canvas.options["fontsize"])
        draw(replace(own, panel=panel), outcome)
    return figure


def residual_figure(canvas: Canvas, results: Results, seed: int) -> Figure:
    from bayesx.output.plots.checks import residual_plot

    rng = np.random.default_rng(seed)
    posterior = results.fit.sample(rng)
    return _by_outcome(
        canvas, results, lambda on, j: residual_plot(on, *quantile_residuals(posterior, rng, j))
    )


def replicate_figure(canvas: Canvas, results: Results, seed: int) -> Figure:
    from bayesx.output.plots.checks import replicate_plot

    rng, model = np.random.default_rng(seed), results.model
    labels = model.family.categories.names if model.family.categories else []
    names = model.family.outcomes or (model.response_name,)
    y, copies = map(outcomes_of, replicates(results.fit.sample(rng), rng))
    return _by_outcome(
        canvas, results, lambda on, j: replicate_plot(on, names[j], y[j], copies[j], labels)
    )
