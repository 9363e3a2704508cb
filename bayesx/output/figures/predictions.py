"""The figure of a prediction along one covariate, or over two."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError, listing
from bayesx.data.text_format import label_of
from bayesx.model.model import Model
from bayesx.posterior.prediction.grids import MOST_CURVES, PredictionGrid
from bayesx.posterior.prediction.matching import new_columns
from bayesx.posterior.prediction.quantities import column_names
from bayesx.posterior.prediction.typical import is_category

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesx.output.plots.canvas import Canvas
    from bayesx.output.plots.fields import Plane


def plane_of(model: Model, names: tuple[str, ...]) -> Plane:
    from bayesx.output.plots.fields import Plane

    aspects = (term.aspect for term in model.all_terms if term.covariates == names)
    return Plane(names, [model.kinds.get(name) == "date" for name in names], next(aspects, None))


def _title(model: Model, name: str) -> str:
    """Returns what a quantity is called on an axis."""
    response = model.response_name
    response = next((x.written for x in model.derived if x.name == response), response)
    if (categories := model.family.categories) and name in (means := column_names(model)[1]):
        return f"{response} = {categories.names[means.index(name)]}"
    if name != "mu":
        return name
    if model.follow_up:
        return "hazard"
    return f"probability of {response}" if model.family.support.kind == "successes" else response


def _observed(grid: PredictionGrid) -> Floats | None:
    """Returns the responses, if they are on the scale of the curves."""
    model = grid.model
    if list(grid.summaries) != ["mu"] or model.follow_up or model.predictors[0].offsets:
        return None
    return model.family.estimated_mean(model.response, model.weights + ~model.observed)


def prediction_figure(canvas: Canvas, grid: PredictionGrid) -> Figure:
    from bayesx.output.plots import predictions

    model, data = grid.model, grid.model.table.columns
    columns = new_columns(model, grid.rows, filter(None, [*grid.along, grid.by]), [])
    held = listing((f"{name}={value}" for name, value in grid.held.items()), 4)
    remarks = f"for {held}" * bool(held), f"without {grid.without}" * bool(grid.without)
    remark = ", ".join(filter(None, remarks))
    if len(grid.along) == 2:
        points, sites = (np.column_stack([x[n] for n in grid.along]) for x in (columns, data))
        known = ~np.isnan(points.sum(axis=1))
        titled = {_title(model, k): own.taken(known) for k, own in grid.summaries.items()}
        plane, sites = plane_of(model, grid.along), np.unique(sites[model.observed], axis=0)
        return predictions.surface_panels(canvas, plane, points[known], titled, sites, remark)

    (name,), y = grid.along, _observed(grid)
    x, seen, categories = columns[name], data[name], list[str]()
    if is_category(model, name):
        codes = np.unique(seen[model.observed])
        categories = [label_of(code, model.labels.get(name, ())) for code in codes]
        jitter = np.random.default_rng(0).uniform(0.1, 0.3, len(seen))
        x = np.where(np.isin(x, codes), np.searchsorted(codes, x), np.nan)
        seen = np.searchsorted(codes, seen) + jitter

    def curves(own: Bools, fitted: Bools) -> predictions.PredictedCurves:
        order = np.flatnonzero(own)[np.argsort(x[own])].tolist()
        means = {_title(model, k): each.taken(order) for k, each in grid.summaries.items()}
        responses = grid.responses.taken(order) if grid.responses else None
        dots = None if y is None else (seen[fitted], y[fitted])
        return predictions.PredictedCurves(x[order], means, responses, dots)

    panels = {"": curves(~np.isnan(x), model.observed)}
    if by := grid.by:
        present, first = np.unique(columns[by], return_index=True)
        if len(present) > MOST_CURVES:
            raise BayesXError(f"{by} has more than {MOST_CURVES} values", "Give fewer rows.")
        labels = grid.rows.labels.get(by, ())
        panels = {
            f"{by} = {label_of(grid.rows.columns[by][row], labels)}": curves(
                (columns[by] == code) & ~np.isnan(x), model.observed & (data[by] == code)
            )
            for code, row in zip(present, first, strict=True)
            if not np.isnan(code)
        }
    if remark and y is not None:
        remark = f"curves {remark}; dots for all rows"
    label = _title(model, next(iter(grid.summaries))) if len(grid.summaries) == 1 else ""
    along = predictions.Abscissa(name, model.kinds.get(name) == "date", categories)
    label = label or ("probability" if model.family.categories else "")
    return predictions.curve_panels(canvas, along, panels, label, remark)
