"""Chooses what to draw of one term of a fit, and computes it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word, unknown
from bayesx.base.options import Options
from bayesx.geo.regions import RegionMap
from bayesx.output.results import Results
from bayesx.posterior.checks.replicates import working_residuals
from bayesx.posterior.effects import Effect
from bayesx.posterior.summaries import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesx.output.plots.canvas import Canvas

_CURVE_POINTS, _GRID_SIDE, _PERSPECTIVE_SIDE = 300, 70, 35
_TOO_FAR = 0.12
"""A surface is not drawn further than this from the data, as a share of the covariates' ranges."""
_LINE_OPTIONS = ("connect", "linecolor", "year", "month", "ratio", "residuals")
_STATEMENTS = ("simultaneous", "derivative", "marginal")


def _curve(results: Results, effect: Effect, options: Options) -> tuple[Floats, Summary, str]:
    term = effect.term
    x = term.points
    if term.basis.continuous and term.options.values.get("gridsize", -1) == -1:
        x = np.linspace(x.min(), x.max(), _CURVE_POINTS)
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


def regions_for(results: Results, effect: Effect) -> RegionMap | None:
    """Returns the term's own map, or that of another term on the same variable."""
    related = (e.term for e in results.effects if e.term.covariates == effect.term.covariates)
    return next((t.regions for t in (effect.term, *related) if t.regions), None)


def on_regions(regions: RegionMap, effect: Effect, values: Floats) -> Floats:
    known = dict(zip(effect.term.points, values, strict=True))
    return np.array([known.get(code, np.nan) for code in regions.codes])


def _heights(
    results: Results, effect: Effect, options: Options, points: Floats
) -> tuple[Floats, str]:
    if options["marginal"]:
        label = f"{results.model.response_name}: mean"
        return results.fit.describe(effect, points, "marginal").mean, label
    return results.fit.values(effect, points), effect.label


def surface_grid(effect: Effect, side: int) -> tuple[Floats, Floats, Floats]:
    """Returns the two axes, the points with x running fastest, and 1 near data but else NaN."""
    from scipy.spatial import KDTree

    sites = effect.term.values
    low, spread = sites.min(axis=0), np.ptp(sites, axis=0)
    axes = np.linspace(low, low + spread, side).T
    points = np.column_stack([each.ravel() for each in np.meshgrid(*axes)])
    distance = KDTree((sites - low) / spread).query((points - low) / spread)[0]
    return axes, points, np.where(distance < _TOO_FAR, 1.0, np.nan)


def effect_figure(canvas: Canvas, results: Results, effect: Effect) -> Figure:
    from bayesx.output.plots import curves, fields

    term, options = effect.term, canvas.options
    if term.domain in ("line", "groups", "regions"):
        x, summary, label = _curve(results, effect, options)
        dots = _partial_residuals(results, effect, options) if options["residuals"] else None
        return curves.effect_plot(canvas, term, x, summary, label, dots)
    if effect.shrinkage:
        options.forbid([*_LINE_OPTIONS, *_STATEMENTS], "to shrunk effects")
        return fields.interval_plot(canvas, effect.shrinkage.names, results.fit.functions[effect])
    options.forbid(
        [*_LINE_OPTIONS, *_STATEMENTS[:2], "levels", "linewidth"], "to a function of two variables"
    )
    if term.domain == "sites":
        return fields.site_plot(
            canvas, term.covariates, term.values, *_heights(results, effect, options, term.values)
        )
    if np.ptp(term.values, axis=0).min() == 0:
        raise BayesXError(f"the points of {term.label} lie on a line", "Use a graph object's plot.")
    axes, points, near = surface_grid(effect, _GRID_SIDE)
    heights, label = _heights(results, effect, options, points)
    return fields.heat_map(
        canvas, term.covariates, axes, (heights * near).reshape(_GRID_SIDE, -1), term.values, label
    )


def perspective_figure(canvas: Canvas, results: Results, effect: Effect) -> Figure:
    from bayesx.output.plots.surfaces import surface_plot

    term, points = effect.term, effect.term.values
    if term.domain == "plane" and np.ptp(points, axis=0).all():
        _, points, near = surface_grid(effect, _PERSPECTIVE_SIDE)
        points = points[near == 1]
    x, y = points.T
    return surface_plot(canvas, [*term.covariates, "f"], x, y, results.fit.values(effect, points))


class EffectMap:
    """One column of an effect's table, on the regions of a map."""

    def __init__(
        self, results: Results, effect: Effect, regions: RegionMap, options: Options
    ) -> None:
        """`options` are the EFFECT_MAP options."""
        fit, self._effect, self._regions = results.fit, effect, regions
        self.marks = []
        """What sets the map apart from that of the plain estimate."""
        summary = fit.functions[effect]
        if options["marginal"]:
            options.forbid(["pcat"], "with marginal")
            summary = fit.describe(effect, effect.term.points, "marginal")
            self.marks.append("marginal")
        columns = results.columns(summary)
        column = options.word("plotvar") if options["plotvar"] else Word(results.centre)
        if options["pcat"] and "plotvar" not in options.given:
            column = Word(fit.levels.category_names[0])
        if column.text not in columns:
            raise unknown("column", column, columns)
        if column.text != results.centre:
            self.marks.append(column.text)
        self._values = on_regions(regions, effect, columns[column.text])

    def figure(self, canvas: Canvas) -> Figure:
        from bayesx.output.plots.maps import map_plot

        label = ", ".join([self._effect.label, *self.marks])
        return map_plot(canvas, self._regions, self._values, label)
