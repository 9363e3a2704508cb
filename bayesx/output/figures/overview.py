"""Figures of a whole fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayesx.base.options import merged, resolve
from bayesx.model.families.outcomes import outcomes_of
from bayesx.model.terms.term import BY_CATEGORY
from bayesx.output.figures.effect_maps import EffectMap, regions_for
from bayesx.output.figures.effects import effect_figure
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

    options = resolve(
        merged(plot_options.EFFECT, plot_options.EFFECT_MAP, plot_options.RISK_MAP), (), "plot"
    )
    options.values |= values
    return Canvas(options)


def term_figure(canvas: Canvas, results: Results, effect: Effect) -> Figure:
    """Draws an effect with its siblings: as maps where there are outlines, and else as usual."""
    values = canvas.options.values | {"together": effect.multiplier.category is not None}
    canvas = replace(canvas, options=replace(canvas.options, values=values))
    regions = (
        regions_for(results, effect) if effect.term.domain in (*BY_CATEGORY, "spacetime") else None
    )
    if regions is None or regions.outlines is None:
        return effect_figure(canvas, results, effect)
    return EffectMap(results, effect, regions, canvas.options).figure(canvas, "effect")


def overview_figure(canvas: Canvas, results: Results) -> Figure:
    figure, panels = canvas.subfigures(len(effects := results.wholes))
    for effect, panel in zip(effects, panels, strict=True):
        own = plain_canvas(title=effect.whole, fontsize=canvas.options["fontsize"])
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
        canvas, results, lambda on, j: residual_plot(on, *quantile_residuals(posterior, rng, j)[1:])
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
