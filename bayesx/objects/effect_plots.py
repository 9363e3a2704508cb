"""Chooses what to draw of one term of a fit, and computes it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.options import Options
from bayesx.geo.regions import RegionMap
from bayesx.model.terms.local import Shrinkage
from bayesx.results.checks import working_residuals
from bayesx.results.report import Numbered, Report
from bayesx.results.summaries import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesx.plots.canvas import Canvas

_CURVE_POINTS, _GRID_SIDE = 300, 70
_TOO_FAR = 0.12
"""A surface is not drawn further than this from the data, as a share of the covariates' ranges."""
_LINE_OPTIONS = ("connect", "linecolor", "year", "month", "ratio", "residuals")
_STATEMENTS = ("simultaneous", "derivative", "marginal")


def _curve(results: Report, effect: Numbered, options: Options) -> tuple[Floats, Summary, str]:
    term = effect.term
    x = term.points
    if term.shape.continuous and term.options.values.get("gridsize", -1) == -1:
        x = np.linspace(x.min(), x.max(), _CURVE_POINTS)
    label = (
        f"effect of {term.multiplier_name}" if term.multiplier_name else f"f({term.covariates[0]})"
    )
    if options["marginal"]:
        options.forbid(["derivative", "simultaneous"], "with marginal")
        family = results.model.family
        which = "first category's probability" if family.categories or family.ordered else "mean"
        label = f"{results.model.response_name}: {which}"
    if options["derivative"]:
        options.forbid(["simultaneous"], "with derivative")
        if term.shape.derivative is None:
            options.forbid(["derivative"], f"to {term.label}, which is no spline")
        label = f"derivative of {label}"
    if options["simultaneous"] and not results.bounds:
        options.forbid(["simultaneous"], "to a posterior mode")
    summary = results.describe(effect, x, *filter(options.__getitem__, _STATEMENTS))
    if options["ratio"]:
        options.forbid(["derivative", "marginal"], "with ratio")
        summary = replace(summary, mean=np.exp(summary.mean), quantiles=np.exp(summary.quantiles))
    return x, summary, f"exp of {label}" if options["ratio"] else label


def _partial_residuals(
    results: Report, effect: Numbered, options: Options
) -> tuple[Floats, Floats]:
    options.forbid(["derivative", "marginal", "ratio"], "with residuals")
    rng = np.random.default_rng(0)
    x, residuals = working_residuals(results.posterior(rng), effect.term, rng)
    return x, residuals + results.describe(effect, effect.term.values).mean[
        np.searchsorted(effect.term.values, x)
    ]


def regions_for(results: Report, effect: Numbered) -> RegionMap | None:
    """The term's own map, or that of another term on the same variable."""
    related = (e.term for e in results.effects if e.term.covariates == effect.term.covariates)
    return next((t.shape.regions for t in (effect.term, *related) if t.shape.regions), None)


def on_regions(regions: RegionMap, effect: Numbered, values: Floats) -> Floats:
    known = dict(zip(effect.term.points, values, strict=True))
    return np.array([known.get(code, np.nan) for code in regions.codes])


def _heights(
    results: Report, effect: Numbered, options: Options, points: Floats
) -> tuple[Floats, str]:
    if options["marginal"]:
        label = f"{results.model.response_name}: mean"
        return results.describe(effect, points, "marginal").mean, label
    return results.values(effect, points), effect.label


def surface_grid(effect: Numbered, side: int) -> tuple[Floats, Floats, Floats]:
    """The two axes, the points with x running fastest, and 1 or NaN for near and far from data."""
    from scipy.spatial import KDTree

    sites = effect.term.values
    low, spread = sites.min(axis=0), np.ptp(sites, axis=0)
    axes = np.linspace(low, low + spread, side).T
    points = np.column_stack([each.ravel() for each in np.meshgrid(*axes)])
    distance = KDTree((sites - low) / spread).query((points - low) / spread)[0]
    return axes, points, np.where(distance < _TOO_FAR, 1.0, np.nan)


def effect_figure(canvas: Canvas, results: Report, effect: Numbered) -> Figure:
    from bayesx.plots import curves, fields

    term, options = effect.term, canvas.options
    if term.view in ("curve", "groups", "map"):
        x, summary, label = _curve(results, effect, options)
        dots = _partial_residuals(results, effect, options) if options["residuals"] else None
        return curves.effect_plot(canvas, term, x, summary, label, dots)
    if isinstance(term.local, Shrinkage):
        options.forbid([*_LINE_OPTIONS, *_STATEMENTS], "to shrunk effects")
        return fields.interval_plot(canvas, term.local.names, results.functions[effect.number])
    options.forbid(
        [*_LINE_OPTIONS, *_STATEMENTS[:2], "levels", "linewidth"], "to a function of two variables"
    )
    if term.view == "sites":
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
