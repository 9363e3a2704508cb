"""Chooses what to draw of one term of a fit, and computes it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word
from bayesx.base.options import Options
from bayesx.data.dates import date_texts
from bayesx.data.text_format import label_of
from bayesx.model.bases.indicators import lookup
from bayesx.output.figures.predictions import plane_of, prediction_figure
from bayesx.output.results import Results
from bayesx.posterior.checks.replicates import working_residuals
from bayesx.posterior.effects import Effect
from bayesx.posterior.prediction.grids import prediction_grid, surface_grid
from bayesx.posterior.summaries import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesx.output.plots.canvas import Canvas
    from bayesx.output.plots.curves import Curve

_CURVE_POINTS, _GRID_SIDE, _PERSPECTIVE_SIDE = 300, 70, 35
_ON_THE_CODES = {"xlimbottom", "xlimtop", "xstart", "xstep", "year"}
"""With one of these options, groups stay at their codes on the axis."""
_LINE_OPTIONS = ("connect", "linecolor", "year", "month", "ratio", "residuals", "unsorted")
_STATEMENTS = ("simultaneous", "derivative", "marginal")
_NOT_FOR_SURFACES = (*_LINE_OPTIONS, *_STATEMENTS[:2], "levels", "linewidth")


def _curve(results: Results, effect: Effect, options: Options) -> tuple[Floats, Summary, str]:
    term = effect.term
    x = term.points
    if term.basis.continuous and term.options.values.get("gridsize", -1) == -1:
        ends = effect.own_values[[0, -1]]
        if cycle := term.cycle:
            ends = cycle.start + np.array([0, cycle.length])
        x = np.linspace(ends[0], ends[1], _CURVE_POINTS)
    label = (
        f"effect of {effect.multiplier.name}"
        if effect.multiplier.name
        else f"f({term.covariates[0]})"
    )
    if options["marginal"]:
        options.forbid(["derivative", "simultaneous"], "with marginal")
        family = results.model.family
        which = (
            "first category's probability"
            if family.categories or family.support.kind == "transitions"
            else "mean"
        )
        label = f"{results.model.response_name}: {which}"
    if options["derivative"]:
        options.forbid(["simultaneous"], "with derivative")
        if not term.basis.is_differentiable:
            options.forbid(["derivative"], f"to {term.label}, which is no spline")
        label = f"derivative of {label}"
    if options["simultaneous"] and not results.bounds:
        options.forbid(["simultaneous"], "to a posterior mode")
    summary = results.fit.describe(effect, x, *filter(options.__getitem__, _STATEMENTS))
    if options["ratio"]:
        options.forbid(["derivative", "marginal"], "with ratio")
        summary = replace(summary, mean=np.exp(summary.mean), quantiles=np.exp(summary.quantiles))
    return x, summary, f"exp of {label}" if options["ratio"] else label


def _partial_residuals(results: Results, effect: Effect, options: Options) -> tuple[Floats, Floats]:
    options.forbid(["derivative", "marginal", "ratio"], "with residuals")
    rng = np.random.default_rng(0)
    x, residuals = working_residuals(results.fit.sample(rng), effect, rng)
    return x, residuals + results.fit.describe(effect, effect.term.values).mean[
        np.searchsorted(effect.term.values, x)
    ]


def _heights(
    results: Results, effect: Effect, options: Options, points: Floats
) -> tuple[Floats, str]:
    if options["marginal"]:
        label = f"{results.model.response_name}: mean"
        return results.fit.describe(effect, points, "marginal").mean, label
    return results.fit.values(effect, points), effect.label


def _line(results: Results, effect: Effect, options: Options) -> tuple[Curve, str]:
    """Returns a function of one covariate, or the effects of groups."""
    from bayesx.output.plots.curves import Curve

    term, (x, summary, label) = effect.term, _curve(results, effect, options)
    dots = _partial_residuals(results, effect, options) if options["residuals"] else None
    if term.domain == "line":
        options.forbid(["unsorted"], "to a curve")
        return Curve(x, summary, effect.own_values, dots), label
    codes = x.reshape(len(x), -1)
    texts = [
        date_texts(own) if term.dated else [label_of(code, term.labels_of(name)) for code in own]
        for name, own in zip(term.covariates, codes.T, strict=True)
    ]
    names = np.array([" in ".join(each) for each in zip(*texts, strict=True)])
    is_sorted = not (options["unsorted"] or _ON_THE_CODES & options.given.keys())
    if not is_sorted and x.ndim == 1:
        return Curve(x, summary, x, dots, names.tolist() if term.labels else []), label
    order = np.argsort(summary.mean, kind="stable") if is_sorted else np.lexsort(x.T)
    ranks = np.arange(1.0, len(x) + 1)
    if dots:
        dots = ranks[lookup(x[order], dots[0])], dots[1]
    shown = summary.taken(order.tolist())
    return Curve(ranks, shown, ranks, dots, names[order].tolist(), is_sorted), label


def _over_time(results: Results, effect: Effect, options: Options) -> tuple[dict[str, Curve], str]:
    """Returns the curve of each series, or of each region."""
    from bayesx.output.plots.curves import Curve

    options.forbid(["residuals"], f"to {effect.label}")
    term, (points, summary, label) = effect.term, _curve(results, effect, options)
    name, curves = term.covariates[1], {}
    for code in np.unique(points[:, 1]):
        own = points[:, 1] == code
        title = f"{name} = {label_of(code, term.labels_of(name))}"
        curves[title] = Curve(points[own, 0], summary.taken(own), points[own, 0])
    return curves, label


def category_title(effect: Effect) -> str:
    category = effect.multiplier.category
    assert category is not None
    return f"{category.variable} = {category.label}"


def drawn_together(results: Results, effect: Effect, options: Options) -> list[Effect]:
    if options["together"] and effect.multiplier.category is None:
        options.forbid(["together"], f"to {effect.label}, which has no functions by category")
    return results.siblings(effect) if options["together"] else [effect]


def _categories_figure(canvas: Canvas, results: Results, effects: list[Effect]) -> Figure:
    from bayesx.output.plots.curves import curves_plot

    options, term = canvas.options, effects[0].term
    if term.domain == "line":
        lines = {category_title(each): _line(results, each, options) for each in effects}
        curves, labels = zip(*lines.values(), strict=True)
        return curves_plot(canvas, term, dict(zip(lines, curves, strict=True)), labels[0])
    if term.domain == "plane":
        return _surfaces(canvas, results, effects)
    figure, panels = canvas.subfigures(len(effects))
    for effect, panel in zip(effects, panels, strict=True):
        own = replace(
            options, values=options.values | {"together": False, "title": category_title(effect)}
        )
        effect_figure(replace(canvas, options=own, panel=panel), results, effect)
    return figure


def _on_the_response(canvas: Canvas, results: Results, effect: Effect) -> Figure:
    """The effect of a further parameter, such as a spread, is shown on that parameter."""
    model, options = results.model, canvas.options
    idle = *_STATEMENTS, "ratio", "residuals", "unsorted", "levels", "connect", "linecolor"
    options.forbid(idle, "with response")
    if effect.term.domain not in ("line", "plane", "sites"):
        options.forbid(["response"], f"to {effect.label}; see plotprediction and plotrisk")
    category, tags = effect.multiplier.category, model.family.tags
    is_further = tags and effect.equation >= max(len(model.family.outcomes), 1)
    scale = model.family.predicted[effect.equation].name if is_further else "mu"
    asked = Options({"by": category.variable if category else None, "scale": scale, "setseed": 0})
    along = list(map(Word, model.origins(effect.term.covariates)))
    return prediction_figure(canvas, prediction_grid(results.fit, along, None, asked, (), []))


def effect_figure(canvas: Canvas, results: Results, effect: Effect) -> Figure:
    from bayesx.output.plots import curves, fields

    term, options = effect.term, canvas.options
    if options["response"]:
        return _on_the_response(canvas, results, effect)
    if len(effects := drawn_together(results, effect, options)) > 1:
        return _categories_figure(canvas, results, effects)
    if term.domain in ("line", "groups", "regions"):
        return curves.effect_plot(canvas, term, *_line(results, effect, options))
    if term.domain in ("series", "spacetime"):
        return curves.curves_plot(canvas, term, *_over_time(results, effect, options))
    if effect.shrinkage:
        options.forbid([*_LINE_OPTIONS, *_STATEMENTS], "to shrunk effects")
        return fields.interval_plot(canvas, effect.shrinkage.names, results.fit.functions[effect])
    if term.domain == "sites":
        options.forbid(_NOT_FOR_SURFACES, "to a function of two variables")
        return fields.site_plot(
            canvas,
            plane_of(results.model, term.covariates),
            term.values,
            *_heights(results, effect, options, term.values),
        )
    return _surfaces(canvas, results, [effect])


def _surfaces(canvas: Canvas, results: Results, effects: list[Effect]) -> Figure:
    from bayesx.output.plots.fields import heat_map, heat_panels

    options, term, grids = canvas.options, effects[0].term, []
    options.forbid(_NOT_FOR_SURFACES, "to a function of two variables")
    if np.ptp(term.values, axis=0).min() == 0:
        raise BayesXError(f"the points of {term.label} lie on a line", "Use a graph object's plot.")
    for effect in effects:
        axes, points, near = surface_grid(effect.own_values, term.values, _GRID_SIDE)
        heights, label = _heights(results, effect, options, points)
        grids.append((np.where(near, heights, np.nan).reshape(_GRID_SIDE, -1), effect.own_values))
    plane = plane_of(results.model, term.covariates)
    if len(effects) == 1:
        return heat_map(canvas, plane, axes, *grids[0], label)
    titled = dict(zip(map(category_title, effects), grids, strict=True))
    return heat_panels(canvas, plane, axes, titled, label if options["marginal"] else "effect")


def perspective_figure(canvas: Canvas, results: Results, effect: Effect) -> Figure:
    from bayesx.output.plots.surfaces import surface_plot

    term, points = effect.term, effect.term.values
    if term.domain == "plane" and np.ptp(points, axis=0).all():
        _, points, near = surface_grid(effect.own_values, term.values, _PERSPECTIVE_SIDE)
        points = points[near]
    x, y = points.T
    return surface_plot(canvas, [*term.covariates, "f"], x, y, results.fit.values(effect, points))
