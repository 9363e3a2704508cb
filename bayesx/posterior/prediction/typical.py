"""Typical values of the covariates, at which curves along one of them are drawn."""

from collections.abc import Collection

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word, listing, unknown
from bayesx.data.table import Column, Table
from bayesx.data.text_format import label_of
from bayesx.model.model import Model
from bayesx.posterior.parts import Summand
from bayesx.posterior.prediction.exclusion import needed_variables
from bayesx.posterior.prediction.matching import new_columns

_MOST_PROFILES = 5


def covariates_of(model: Model, excluded: Collection[Summand] = ()) -> list[str]:
    """Returns the variables of the data on which a prediction depends."""
    every = range(len(model.all_predictors))
    names = model.origins(x for k in every for x in needed_variables(model, k, excluded))
    return [name for name in names if name in model.table.columns]


def typical_row(model: Model, names: list[str], given: Table, notes: list[str]) -> Table:
    """Returns one row of covariates. Those that are not given follow from a copy that is, or from
    their cluster, or else are typical."""
    data, columns = model.table.take(model.observed), dict[str, Column]()
    for name in sorted(names, key=lambda each: each in model.cluster_of):
        twins = (
            x
            for x in given.columns
            if x in data.columns and np.array_equal(data.columns[x], data.columns[name])
        )
        if source := name if name in given.columns else next(twins, None):
            described = given.labels.get(source, ()), given.kinds.get(source)
            columns[name] = Column(given.columns[source], *described)
            continue
        values = np.array([_typical(model, name, data.columns[name])])
        if name in model.cluster_of:
            values = new_columns(model, Table.of(columns, 1), [name], notes)[name]
        columns[name] = Column(values, data.labels.get(name, ()), data.kinds.get(name))
    return Table.of({name: columns[name] for name in names}, 1)


def running_covariate(model: Model, names: list[str], asked: Word | None) -> str:
    """Returns the covariate that is asked for, or else the only one that has a curve."""
    numeric = [name for name in names if not is_category(model, name)]
    if asked is not None:
        if asked.text not in numeric:
            raise unknown("continuous covariate", asked, numeric)
        return asked.text
    smooth = model.origins(x.covariates[0] for x in model.all_terms if x.domain == "line")
    if len(candidates := [name for name in numeric if name in smooth] or numeric) != 1:
        remedy = f"Name one of: {listing(candidates)}." if candidates else "Use predict instead."
        raise BayesXError("the curves need one continuous covariate to run along", remedy)
    return candidates[0]


def is_category(model: Model, name: str) -> bool:
    columns = (column for term in model.all_terms for column in term.linear_columns)
    factors = {column.contrast.variable for column in columns if column.contrast}
    groups = {
        term.covariates[0] for term in model.all_terms if term.domain in ("groups", "regions")
    }
    for term in model.all_terms:
        if term.domain in ("groups", "series", "spacetime"):
            groups.update(term.covariates[1:])
        if term.category:
            groups.add(term.category.variable)
    for each in model.derived:
        if each.category is not None or each.name in model.labels:
            factors.update(each.inputs)
    return name in model.labels or name in factors | groups


def _typical(model: Model, name: str, values: Floats) -> float:
    """Returns the most frequent category, or the median of a number."""
    if not is_category(model, name):
        return float(np.quantile(values, 0.5, method="lower"))
    categories, counts = np.unique(values, return_counts=True)
    return float(categories[counts.argmax()])


def shown_value(table: Table, name: str) -> str:
    if np.isnan(table.columns[name][0]):
        return "missing"
    if table.kinds.get(name) == "date":
        return str(table.shown(name)[0])
    return label_of(table.columns[name][0], table.labels.get(name, ()))


def typical_profiles(model: Model) -> tuple[Table, dict[str, str]]:
    """Returns a typical row for each category of the first small factor, and what they share."""
    time = model.origins([model.follow_up.time]) if model.follow_up else []
    names, data = (
        [x for x in covariates_of(model) if x not in time],
        model.table.take(model.observed),
    )
    row = typical_row(model, names, Table(rows=1), [])
    values = {name: np.unique(data.columns[name]) for name in names}
    factor = next((name for name in names if len(values[name]) <= _MOST_PROFILES), None)
    held = {name: shown_value(row, name) for name in names if name != factor}
    if factor is None:
        return row, held
    rows = row.take(np.zeros(len(values[factor]), int))
    return rows.with_column(factor, values[factor], *data.column(factor)[1:]), held
