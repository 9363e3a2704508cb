"""One function of a fit as a table: at the points of its result file, or at any others."""

from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError
from bayesx.data.table import Column, Table, text_column
from bayesx.model.bases.indicators import lookup
from bayesx.posterior.draws import Draws
from bayesx.posterior.effects import Effect
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.parts import Summand, parts_of
from bayesx.posterior.prediction.exclusion import with_stand_ins, without
from bayesx.posterior.prediction.matching import new_columns
from bayesx.posterior.prediction.new_rows import NewRows
from bayesx.posterior.summaries import Summary, chunks, summarise_chunks


def keys_of(fit: FittedModel, effect: Effect, points: Floats) -> dict[str, Column]:
    """Returns the columns that say where a function is given."""
    term, kinds = effect.term, fit.model.kinds
    if effect.shrinkage:
        return {"name": text_column(effect.shrinkage.names)}
    keys = {}
    for name, values in term.keys(points):
        labels = term.labels_of(name) if name in term.covariates else ()
        keys[name] = Column(values, labels, "date" if kinds.get(name) == "date" else None)
    return keys


def function_table(fit: FittedModel, effect: Effect, at: Table | None, notes: list[str]) -> Table:
    if at is None:
        keys, summary = keys_of(fit, effect, effect.term.points), fit.functions[effect]
    else:
        summary, origins = _at(fit, effect, at, notes), fit.model.origins(effect.term.covariates)
        names = dict.fromkeys([*origins, *effect.term.covariates])
        keys = {name: at.column(name) for name in names if name in at.columns}
    rows = len(summary.mean)
    if category := effect.multiplier.category:
        labels = fit.model.labels.get(category.variable, ())
        keys[category.variable] = Column(np.full(rows, category.code), labels)
    figures = summary.described(fit.has_intervals and bool(summary.deviation.any() or at))
    return Table.of(keys | {name: Column(values) for name, values in figures.items()}, rows)


def _alone(fit: FittedModel, part: Summand, rng: np.random.Generator) -> Draws:
    """Returns draws in which the predictor is just this function, as it is reported."""
    whole = fit.sample(rng)
    pairs = zip(whole.predictors, without(fit, whole, [part]).predictors, strict=True)
    own = (replace(x, coefficients=x.coefficients - rest.coefficients) for x, rest in pairs)
    return replace(whole, predictors=tuple(own))


def _at(fit: FittedModel, effect: Effect, table: Table, notes: list[str]) -> Summary:
    """Beyond the data, and for new groups, the function goes on as it does in a prediction."""
    model, term, z, count = fit.model, effect.term, effect.multiplier, table.rows
    if effect.shrinkage:
        raise BayesXError(f"{effect.label} is no function of a covariate", "Leave at out.")
    columns, rng = new_columns(model, table, term.covariates, notes), np.random.default_rng(0)
    points = np.column_stack([*columns.values()]).squeeze(axis=1 if len(columns) == 1 else ())
    if z.name:
        columns[z.name] = np.full(count, 1 + z.origin)
    if z.category:
        columns[z.category.variable] = np.full(count, z.category.code)
    others = [part for part in parts_of(model) if part.kind != "column"]
    place = "function", effect.equation, effect.position, effect.block
    others.remove(part := next(each for each in others if each[:4] == place))
    columns = with_stand_ins(model, effect.equation, columns, count)
    posterior = _alone(fit, part, rng)
    rows = NewRows(posterior, effect.equation, columns, count, rng, notes, excluded=others)
    pieces = []
    for parts in map(rows.parts, chunks(count, posterior.size)):
        summary = summarise_chunks([parts.whole], fit.levels)
        pieces.append(replace(summary, mean=parts.estimated.mean(axis=1)))
    found = Summary.joined(pieces)
    if fit.normal and (known := _has_coefficients(effect, points)).any():
        exact = fit.describe(effect, points[known])  # without the error of simulation
        found.deviation[known], found.quantiles[:, known] = exact.deviation, exact.quantiles
    return found


def _has_coefficients(effect: Effect, points: Floats) -> Bools:
    term = effect.term
    if not term.basis.continuous:
        return lookup(term.points, points) >= 0
    inside = (points >= term.values.min(axis=0)) & (points <= term.values.max(axis=0))
    return (inside | bool(term.cycle) & ~np.isnan(points)).reshape(len(points), -1).all(axis=1)
