"""Predictions for new rows."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word
from bayesx.base.resources import require_memory
from bayesx.data.table import Table
from bayesx.model.families.outcomes import outcomes_of
from bayesx.model.model import Model
from bayesx.posterior.draws import Draws
from bayesx.posterior.prediction.quantiles import (
    quantile_name,
    require_quantiles,
    response_quantiles,
    shares_in,
)
from bayesx.posterior.prediction.quantities import Quantities, outcome_tags
from bayesx.posterior.summaries import Levels, Summary, summarise_chunks


def simulated(posterior: Draws, eta: Floats, w: Floats, rng: np.random.Generator) -> Floats:
    """Draws responses as the family codes them, by row and draw."""
    family = posterior.model.family
    bounds = np.array([(each.link.smallest, each.link.largest) for each in family.predicted])
    bounded = np.clip(eta, *bounds.T[:, :, None, None])
    return family.simulate(rng, w[:, None], bounded, posterior.psi)


def interval_columns(name: str, summary: Summary) -> dict[str, Floats]:
    return {f"{name}_{k}": v for k, v in summary.quantile_columns().items() if k != "pmed"}


def _summary_columns(name: str, summary: Summary, posterior: Draws) -> dict[str, Floats]:
    return interval_columns(name, summary) if posterior.size > 1 else {}


def _responses(
    posterior: Draws,
    eta: Floats,
    w: Floats,
    levels: Levels,
    shares: Sequence[float],
    rng: np.random.Generator,
) -> dict[str, Floats]:
    """Returns the intervals of a new response, and its quantiles at some shares."""
    family, tags, columns = (
        posterior.model.family,
        outcome_tags(posterior.model),
        dict[str, Floats](),
    )
    copies = simulated(posterior, eta, w, rng)
    for tag, own in zip(tags, outcomes_of(family.reported_response(copies)), strict=True):
        columns |= _summary_columns(f"y{tag}", summarise_chunks([own], levels), posterior)
    for share in shares:
        found = response_quantiles(family, w, eta, posterior.psi, copies, share)
        for tag, own in zip(tags, found, strict=True):
            columns[f"y{tag}_{quantile_name(share)}"] = family.reported_response(own)
    return columns


def forecast(
    asked: Quantities, quantiles: Word | None = None, exceed: float | None = None
) -> dict[str, Floats]:
    """Returns `linpred`, `mu` or the categories' `p`, and any other parameters, with intervals.

    `y` is a new response, and `quantiles` lists the shares at which its quantiles are wanted.
    `p_exceed` is the probability that the mean is above `exceed`.
    """
    posterior, model, levels = asked.posterior, asked.fit.model, asked.fit.levels
    shares = shares_in(quantiles) if quantiles else []
    if quantiles:
        require_quantiles(model, quantiles)
    if exceed is not None:
        asked.require_draws("exceed")
    family, means, pieces, lost = model.family, asked.named("mu"), [], []
    for rows in asked.predictors.chunks():
        own, found = asked.at(rows), dict[str, Floats]()
        with np.errstate(all="ignore"):
            for name, quantity in own.quantities.items():
                summary = quantity.summary(levels)
                found |= {name: summary.mean} | _summary_columns(name, summary, posterior)
            if not (family.categories or model.follow_up or family.is_working):
                w = asked.weights[rows]
                found |= _responses(posterior, own.of_response, w, levels, shares, asked.rng)
        if exceed is not None:
            for name in means:
                tag = "" if name == "mu" else "_" + name.partition("_")[2]
                found[f"p_exceed{tag}"] = (own.quantities[name].draws > exceed).mean(axis=1)
        pieces.append(found)
        lost.append(own.missing)
    missing = asked.note_missing(np.concatenate(lost))
    joined = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    return {name: np.where(missing, np.nan, values) for name, values in joined.items()}


def forecast_draws(asked: Quantities, kind: Word) -> dict[str, Floats]:
    """Returns the draws of some of the forecast's columns, by row and draw. `y` is a response."""
    posterior, model = asked.posterior, asked.fit.model
    asked.require_draws("predict_draws")
    if kind.text == "y" and (model.follow_up or model.family.is_working):
        cause = f"family={model.family.name} draws no new responses"
        raise BayesXError(cause, "Ask for mu, or for a hazard model use survival.", kind.span)
    names = [f"y{tag}" for tag in outcome_tags(model)] if kind.text == "y" else asked.named(kind)
    shape = len(names), len(asked.weights), posterior.size
    require_memory(2.0 * math.prod(shape), "the draws for all rows", "Ask for fewer rows at once.")
    draws, missing = np.empty(shape), np.empty(shape[1], bool)
    for rows in asked.predictors.chunks():
        own = asked.at(rows)
        if kind.text == "y":
            with np.errstate(all="ignore"):
                copies = simulated(posterior, own.of_response, asked.weights[rows], asked.rng)
            draws[:, rows] = outcomes_of(_as_in_data(model, copies))
        else:
            draws[:, rows] = [own.quantities[name].draws for name in names]
        missing[rows] = own.missing
    draws[:, asked.note_missing(missing)] = np.nan
    asked.note_rows_apart()
    return dict(zip(names, draws, strict=True))


def _as_in_data(model: Model, coded: Floats) -> Floats:
    """Returns a category as its number in the data, and successes as their count."""
    if categories := model.family.categories:
        return np.asarray(categories.levels)[coded.astype(int)]
    return model.family.reported_response(coded)


def with_columns(table: Table, columns: Mapping[str, Floats]) -> Table:
    """Adds predictions to a table. A variable that has one of their names gets the ending _data."""
    for name, values in columns.items():
        if name in table.columns:
            spare = (f"{name}_data{k or ''}" for k in range(len(table.columns) + 1))
            table = table.renamed(
                Word(name), Word(next(x for x in spare if x not in table.columns))
            )
        table = table.with_column(name, values)
    return table
