"""A fit's draws with a label for every parameter: its name, region, group or covariate value."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.names import distinct_names, numbered_apart
from bayesx.data import dates
from bayesx.data.table import Column, Table
from bayesx.data.text_format import label_of
from bayesx.output.results import NamedDraws, Results
from bayesx.posterior.checks.information import log_densities
from bayesx.posterior.effects import Effect
from bayesx.posterior.groups import plain_linear_positions
from bayesx.posterior.prediction.functions import keys_of
from bayesx.posterior.statements import function_draws

_MOST_VALUES = 200
"""A curve with more distinct values is given on a grid of so many."""


class LabelledDraws(NamedTuple):
    name: str
    draws: Floats
    dimension: str
    labels: Sequence[Any]


def _texts(column: Column) -> list[str]:
    if column.kind == "date":
        return dates.date_texts(column.values)
    return [label_of(code, column.labels) for code in column.values]


def _places(results: Results, effect: Effect, points: Floats) -> tuple[str, Sequence[Any]]:
    """Returns the name of a function's argument, and its value at each point."""
    keys = keys_of(results.fit, effect, points)
    keys = {name: keys[name] for name in effect.term.covariates if name in keys} or keys
    if len(keys) > 1:
        return "_".join(keys), list(map(":".join, zip(*map(_texts, keys.values()), strict=True)))
    ((name, column),) = keys.items()
    if column.labels:
        return name, _texts(column)
    if column.kind == "date":
        return name, list(dates.moments(column.values))
    is_whole = (column.values % 1 == 0).all() and np.abs(column.values).max() < 2**53
    return name, column.values.astype(int if is_whole else float).tolist()


def _are_values(effect: Effect, draws: Floats) -> bool:
    """Whether the coefficients are the function's values at its points, in their order."""
    term = effect.term
    if effect.shrinkage or term.basis.continuous or len(term.points) != draws.shape[1]:
        return bool(effect.shrinkage)
    return np.allclose(term.basis(term.points) @ effect.coefficients[0], draws[0])


def _labelled(results: Results, named: NamedDraws) -> LabelledDraws:
    kind, _, _, equation, effect = results.fit.groups[named.group]
    numbers = list(range(named.draws.shape[1]))
    found: tuple[str, Sequence[Any]] = f"{named.name}_index", numbers
    if kind == "linear" and equation is not None:
        predictor = results.model.predictors[equation]
        names = [predictor.columns[i].name for i in plain_linear_positions(predictor)]
        found = "coefficient", numbered_apart(names)[named.columns]
    elif effect and kind == "coefficients" and _are_values(effect, named.draws):
        found = _places(results, effect, effect.term.points)
    elif effect and kind == "variance" and effect.sampled:
        moving = [each for each in effect.hyperparameters if not each.fixed]
        texts = (" ".join(filter(None, [x.name, x.axis, *x.multipliers])) for x in moving)
        found = "hyperparameter", numbered_apart(texts)
    elif effect and kind == "fixed":
        found = "coefficient", [effect.multiplier.name]
    elif effect and effect.shrinkage and len(effect.shrinkage.names) == len(numbers):
        found = "name", effect.shrinkage.names
    if len(found[1]) != len(numbers):
        found = f"{named.name}_index", numbers
    return LabelledDraws(named.name, named.draws, *found)


def labelled_draws(results: Results) -> Iterator[LabelledDraws]:
    """Yields those of the sample files, and each curve's values under the ending _values."""
    if results.fit.run is None:
        raise BayesXError("this fit has no draws", 'Fit it with method="mcmc".')
    for named in results.named_draws():
        yield _labelled(results, named)
        kind, _, _, _, effect = results.fit.groups[named.group]
        if effect and kind == "coefficients" and not _are_values(effect, named.draws):
            points = effect.term.points
            if len(points) > _MOST_VALUES and effect.term.domain == "line":
                points = np.linspace(points.min(), points.max(), _MOST_VALUES)
            if len(points) <= 5 * _MOST_VALUES:
                values = np.vstack(list(function_draws(effect, points))).T
                yield LabelledDraws(
                    f"{named.name}_values", values, *_places(results, effect, points)
                )


def draws_table(results: Results) -> Table:
    """Returns the chain's number, and a column for each parameter, named with its label."""
    every, fit = list(labelled_draws(results)), results.fit
    assert fit.run is not None
    labels = [f"{each.name}_{label}" for each in every for label in each.labels]
    draws = (column for each in every for column in each.draws.T)
    chain = np.repeat(np.arange(1.0, fit.run.chains + 1), fit.draws.size // fit.run.chains)
    columns = dict(zip(distinct_names(labels, r"\W+"), draws, strict=True))
    return Table({"chain": chain} | columns, fit.draws.size)


def inference_data(results: Results, log_likelihood: bool, rows: Sequence[Any] | None) -> Any:
    """Returns the draws as ArviZ takes them. `rows` label the rows of the whole dataset.

    A model that was written with = keeps ArviZ's own names of the dimensions.
    """
    try:
        import arviz
    except ImportError:
        raise BayesXError("ArviZ is missing", "Install it: pip install 'bayesx[arviz]'") from None
    fit, model, every = results.fit, results.model, list(labelled_draws(results))
    assert fit.run is not None
    shape = fit.run.chains, fit.draws.size // fit.run.chains
    coords, dims = dict[str, list[Any]](), dict[str, list[str]]()
    groups = {"posterior": {x.name: x.draws.reshape(*shape, -1).copy() for x in every}}
    for each in every:
        name, labels = each.dimension, list(each.labels)
        if not fit.formulas:
            name = f"{each.name}_dim_0"
        elif name in ("chain", "draw", "row", *groups["posterior"]) or (
            coords.get(name, labels) != labels
        ):
            name = f"{each.name}_{name}"
        coords[name], dims[each.name] = labels, [name]
    responses = model.variables[: len(model.family.outcomes) or 1]
    groups["observed_data"] = {name: column[model.observed] for name, column in responses}
    if fit.formulas:
        numbers = model.row_numbers[model.observed]
        coords["row"] = numbers.tolist() if rows is None else [rows[i] for i in numbers]
        dims |= {name: ["row"] for name, _ in responses if name not in dims}
    if log_likelihood:
        terms = np.vstack(list(log_densities(fit.draws))).T
        groups["log_likelihood"] = {model.response_name: terms.reshape(*shape, -1)}
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, coords=coords, dims=dims)
    return arviz.from_dict(groups, coords=coords, dims=dims)
