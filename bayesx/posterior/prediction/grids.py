"""Predictions along one covariate or over two, with the others held."""

from collections.abc import Collection, Sequence

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError, Word, listing, unknown
from bayesx.base.frozen import frozen
from bayesx.base.options import Option, Options
from bayesx.data.table import Table
from bayesx.model.model import Model
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.parts import Summand, parts_of, spelled
from bayesx.posterior.prediction.forecast import simulated
from bayesx.posterior.prediction.quantiles import response_quantiles
from bayesx.posterior.prediction.quantities import Quantities
from bayesx.posterior.prediction.typical import (
    covariates_of,
    is_category,
    running_covariate,
    shown_value,
    typical_row,
)
from bayesx.posterior.summaries import Summary, summarise_chunks

GRID_OPTIONS = (
    Option("by", "variable", "Draws a curve for each category of this variable."),
    Option(
        "scale", "text", "Chooses what is drawn: mu, linpred, or another column of predict.", "mu"
    ),
)
_CURVE_POINTS, _SURFACE_SIDE, MOST_CURVES = 200, 60, 48
_TOO_FAR = 0.12
"""A surface is not drawn further than this from the data, as a share of the covariates' ranges."""


@frozen
class PredictionGrid:
    model: Model
    along: tuple[str, ...]
    by: str
    rows: Table
    summaries: dict[str, Summary]
    """Each quantity that is drawn, in those rows."""
    responses: Summary | None
    """That of new responses, where the quantity is the mean of a single one."""
    held: dict[str, str]
    without: str
    """The terms of groups and regions that are 0, because no variable names them."""


def surface_grid(sites: Floats, every: Floats, side: int) -> tuple[Floats, Floats, Bools]:
    """Returns two axes over `every` point, their grid with x running fastest, and which of its
    points lie near the `sites`."""
    from scipy.spatial import KDTree

    low, spread = every.min(axis=0), np.ptp(every, axis=0)
    axes = np.linspace(low, low + spread, side).T
    points = np.column_stack([each.ravel() for each in np.meshgrid(*axes)])
    distance = KDTree((sites - low) / spread).query((points - low) / spread)[0]
    return axes, points, distance < _TOO_FAR


def _along(model: Model, names: list[str], asked: Sequence[Word]) -> tuple[str, ...]:
    """Returns the covariates that are asked for; else those of the only surface or curve."""
    if len(asked) > 2:
        raise BayesXError("a plot runs along one or two covariates", "Name fewer.", asked[2].span)
    for word in (each for each in asked if each.text not in model.table.columns):
        raise unknown("covariate", word, names)
    if len(asked) == 1 and asked[0].text in names and is_category(model, asked[0].text):
        return (asked[0].text,)
    if asked:
        return tuple(dict.fromkeys(running_covariate(model, names, word) for word in asked))
    planes = (term for term in model.all_terms if term.domain in ("plane", "sites"))
    surfaces = {tuple(model.origins(term.covariates)) for term in planes}
    if len(surfaces) == 1 and len(found := surfaces.pop()) == 2 and set(found) <= set(names):
        return found
    return (running_covariate(model, names, None),)


def _points(model: Model, along: tuple[str, ...], by: str) -> Table:
    """Returns a grid within the range of the data; for each category of `by`, within its own."""
    data = model.table.take(model.observed)
    x = np.column_stack([data.columns[name] for name in along])
    if len(along) == 2:
        if not np.ptp(x, axis=0).all():
            raise BayesXError(f"{' and '.join(along)} do not span a surface", "Name one of them.")
        _, points, near = surface_grid(x, x, _SURFACE_SIDE)
        columns = dict(zip(along, points[near].T, strict=True))
    else:
        groups = data.columns[by] if by else np.zeros(data.rows)
        if len(codes := np.unique(groups)) > MOST_CURVES:
            cause = f"{by} has {len(codes)} values, and a plot at most {MOST_CURVES} curves"
            raise BayesXError(cause, "Give new data with the rows of some of them.")
        own = [np.unique(x[groups == code]) for code in codes]
        if not is_category(model, along[0]):
            count = max(_CURVE_POINTS, min(len(np.unique(x)), 2000)) if not by else _CURVE_POINTS
            own = [np.linspace(each[0], each[-1], count) for each in own]
        columns = {along[0]: np.concatenate(own)}
        columns |= {by: np.repeat(codes, [len(each) for each in own])} if by else {}
    described = {k: data.column(k)._replace(values=values) for k, values in columns.items()}
    return Table.of(described, len(columns[along[0]]))


def prediction_grid(
    fit: FittedModel,
    asked: Sequence[Word],
    given: Table | None,
    options: Options,
    excluded: Collection[Summand],
    notes: list[str],
) -> PredictionGrid:
    """`given` is the grid itself, or one row with values of the other covariates.

    Those that it lacks are typical of the data; the effects of groups and regions are then 0.
    """
    model, by = fit.model, options["by"] or ""
    along = _along(model, covariates_of(model, excluded), asked)
    if by and (by not in covariates_of(model) or by in along):
        raise unknown("further covariate", options.word("by"), set(covariates_of(model)) - {*along})
    if len(along) == 2:
        options.forbid(["by"], "to a surface")
    rows = given if given and given.rows > 1 else _points(model, along, by)
    for name in (each for each in filter(None, [*along, by]) if each not in rows.columns):
        raise BayesXError(f"the new data lack the variable {name}", "Add it, or rename one.")
    profile = given if given and given.rows == 1 else Table(rows=1)
    idle = _without_a_group(model, {*rows.columns, *profile.columns}) - set(excluded)
    lacking = [x for x in covariates_of(model, {*excluded, *idle}) if x not in rows.columns]
    profile = typical_row(model, lacking, profile, notes)
    held = {name: shown_value(profile, name) for name in lacking}
    for name in lacking:
        column = profile.column(name)
        rows = rows.with_column(name, np.full(rows.rows, column.values[0]), *column[1:])
    if held:
        notes.append(f"the prediction is that for {listing(f'{k}={v}' for k, v in held.items())}")
    if idle:
        notes.append(f"the prediction is without {spelled(model, sorted(idle))}")
    if model.weight_name and model.weight_name not in rows.columns:
        rows = rows.with_column(model.weight_name, np.full(rows.rows, model.typical_weight))
    found = Quantities(fit, rows, options["setseed"], notes, {*excluded, *idle})
    has_band = len(along) == 1 and not (excluded or idle)  # else it would lack their spread
    summaries = _summaries(found, options.word("scale"), has_band)
    return PredictionGrid(model, along, by, rows, *summaries, held, spelled(model, sorted(idle)))


def _without_a_group(model: Model, known: Collection[str]) -> set[Summand]:
    """Returns the effects of the groups, regions and series that no variable names."""
    found = set()
    for part in (each for each in parts_of(model) if each.kind == "function"):
        term = part.term(model)
        if term.domain in ("groups", "regions", "series", "spacetime"):
            names = term.covariates if term.domain == "groups" else term.covariates[-1:]
            if not set(model.origins(names)) <= set(known):
                found.add(part)
    return found


def _new_responses(asked: Quantities, eta: Floats, w: Floats) -> Summary:
    """Only the ends of the first interval are exact, and not simulated."""
    posterior, levels = asked.posterior, asked.fit.levels
    family, copies = posterior.model.family, simulated(posterior, eta, w, asked.rng)
    summary = summarise_chunks([family.reported_response(copies)], levels)
    for k in (0, 4):
        (end,) = response_quantiles(family, w, eta, posterior.psi, copies, levels.percents[k] / 100)
        summary.quantiles[k] = family.reported_response(end)
    return summary


def _summaries(
    asked: Quantities, scale: Word, has_band: bool
) -> tuple[dict[str, Summary], Summary | None]:
    family, levels, names = asked.fit.model.family, asked.fit.levels, asked.named(scale)
    has_responses = names == ["mu"] and family.support.kind in ("continuous", "counts")
    has_responses &= has_band and asked.posterior.size > 1 and not family.is_working
    pieces: dict[str, list[Summary]] = {name: [] for name in names}
    responses, missing = [], []
    for rows in asked.predictors.chunks():
        own = asked.at(rows)
        missing.append(own.missing)
        with np.errstate(all="ignore"):
            for name in names:
                pieces[name].append(own.quantities[name].summary(levels))
            if has_responses:
                responses.append(_new_responses(asked, own.of_response, asked.weights[rows]))
    lost = asked.note_missing(np.concatenate(missing))
    if lost.all():
        raise BayesXError("no row has a prediction", "See the notes on the rows.")
    joined = [Summary.joined(own) for own in (*pieces.values(), responses) if own]
    for summary in joined:
        summary.mean[lost] = summary.deviation[lost] = summary.quantiles[:, lost] = np.nan
    return dict(zip(names, joined, strict=False)), joined[-1] if has_responses else None
