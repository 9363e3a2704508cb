"""Predictions for new rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import Word, counted
from bayesx.base.names import distinct_names
from bayesx.base.notes import Caution
from bayesx.data.table import Table
from bayesx.model.common_effects import UNAVAILABLE
from bayesx.model.families.outcomes import outcomes_of
from bayesx.model.model import Model
from bayesx.posterior.draws import Draws
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.prediction.matching import new_columns
from bayesx.posterior.prediction.new_rows import NewRows, PredictorParts, variables_of
from bayesx.posterior.prediction.quantiles import (
    quantile_name,
    require_quantiles,
    response_quantiles,
    shares_in,
)
from bayesx.posterior.summaries import Levels, Summary, chunks, summarise_chunks


def _stacked(parts: list[PredictorParts]) -> PredictorParts:
    """Joins the parts of several predictors along a new first axis."""
    return PredictorParts(
        *(np.array(np.broadcast_arrays(*each)) for each in zip(*parts, strict=True))
    )


class _CommonEffects:
    """The effects that all predictors share, on a copy of the rows for each category or on one."""

    def __init__(
        self, posterior: Draws, table: Table, rng: np.random.Generator, notes: list[str]
    ) -> None:
        model, common = posterior.model, posterior.model.common
        assert common is not None and model.family.categories is not None
        predictor, known = common.model.predictors[0], dict(model.variables)
        codes = [""]
        if model.family.support.kind == "choices":
            codes = [f"{code:g}" for code in model.family.categories.levels]
        self._loadings, self._copies = common.loadings, []
        self._offsets = np.zeros((len(codes), table.rows, 1))
        for k, code in enumerate(codes):
            names = {n: n + code if n + code in known else n for n in variables_of(predictor)}
            found = new_columns(model, table, names.values(), notes)
            own = {short: found[name] for short, name in names.items()}
            self._copies.append(
                NewRows(posterior, len(model.predictors), own, table.rows, rng, notes)
            )
            if common.unavailable:
                (closed,) = new_columns(model, table, [common.unavailable + code], notes).values()
                self._offsets[k, :, 0] = UNAVAILABLE * closed

    def added_to(self, own: PredictorParts, rows: slice) -> PredictorParts:
        shared = _stacked([copy.parts(rows) for copy in self._copies])
        shared = shared._replace(estimated=shared.estimated + self._offsets[:, rows])
        pairs = zip(own, shared, strict=True)
        return PredictorParts(
            *(part + np.tensordot(self._loadings, more, 1) for part, more in pairs)
        )


def new_predictors(
    posterior: Draws, table: Table, rng: np.random.Generator, notes: list[str]
) -> Iterator[tuple[slice, PredictorParts]]:
    """Yields the predictors for a few of a table's rows at a time, by predictor, row and draw."""
    model, own = posterior.model, []
    for k, predictor in enumerate(model.predictors):
        columns = new_columns(model, table, variables_of(predictor), notes)
        own.append(NewRows(posterior, k, columns, table.rows, rng, notes))
    common = _CommonEffects(posterior, table, rng, notes) if model.common else None
    for rows in chunks(table.rows, posterior.size * len(own)):
        parts = _stacked([each.parts(rows) for each in own])
        yield rows, common.added_to(parts, rows) if common else parts


def simulated(posterior: Draws, eta: Floats, w: Floats, rng: np.random.Generator) -> Floats:
    """Draws responses as the family codes them, by row and draw."""
    family = posterior.model.family
    largest = np.array([each.link.largest for each in family.predicted])
    return family.simulate(rng, w[:, None], np.minimum(eta, largest[:, None, None]), posterior.psi)


def interval_columns(name: str, summary: Summary) -> dict[str, Floats]:
    return {f"{name}_{k}": v for k, v in summary.quantile_columns().items() if k != "pmed"}


def _new_weights(model: Model, table: Table, notes: list[str]) -> Floats:
    """Returns the weight of each new response. A frequency says nothing about a single one."""
    w, weight, meaning = (
        np.full(table.rows, np.nan),
        model.weight_name,
        model.family.weighting.meaning,
    )
    if not weight or meaning == "frequencies":
        return np.ones(table.rows)
    if weight in table.columns:
        w = table.numbers(Word(weight))
    if meaning == "precisions" and np.isnan(w).any():
        rows = counted(int(np.isnan(w).sum()), "row")
        typical = f"the fit's median, {model.typical_weight:.4g}"
        notes.append(Caution(f"{rows} without the weight {weight}: a new response has {typical}"))
    return np.where(w > 0, w, model.typical_weight)


def _outcome_tags(model: Model) -> list[str]:
    return [f"_{name}" for name in model.family.outcomes] or [""]


def _column_names(model: Model) -> tuple[list[str], list[str]]:
    """Returns the names of the predictors, and those of the means or probabilities."""
    count = len(model.predictors)
    tags = model.family.tags or ([f"_{k + 1}" for k in range(count)] if count > 1 else [""])
    means = [f"mu{tag}" for tag in (tags if model.follow_up else _outcome_tags(model))]
    if categories := model.family.categories:
        means = [f"p_{name}" for name in distinct_names(categories.names, r"\W")]
    return [f"linpred{tag}" for tag in tags], means


def _summaries(
    fit: FittedModel, posterior: Draws, parts: PredictorParts, w: Floats
) -> Iterator[tuple[str, Summary]]:
    """Summarises each predictor, mean and parameter.

    A normal approximation has its estimates at its mode.
    """
    family, (predictor_names, mean_names) = posterior.model.family, _column_names(posterior.model)
    centre, whole = parts.estimated.mean(axis=-1, keepdims=True), parts.whole
    levels = fit.levels
    for name, draws, estimate in zip(predictor_names, whole, centre, strict=True):
        yield name, replace(summarise_chunks([draws], levels), mean=estimate[:, 0])

    def quantities(eta: Floats, psi: Floats = posterior.psi) -> dict[str, Floats]:
        means = dict(zip(mean_names, family.mean(eta, psi, w[:, None]), strict=True))
        return means | family.parameter_values(eta, psi)

    found = at_estimate = quantities(whole)
    if posterior.approximate:
        at_estimate = quantities(centre + parts.unseen, fit.draws.psi)
    elif parts.absorbed.any():
        at_estimate = quantities(parts.of_response)
    for name, draws in found.items():
        yield name, replace(summarise_chunks([draws], levels), mean=at_estimate[name].mean(axis=-1))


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
        _outcome_tags(posterior.model),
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
    fit: FittedModel, table: Table, seed: int, notes: list[str], quantiles: Word | None = None
) -> dict[str, Floats]:
    """Returns `linpred`, `mu` or the categories' `p`, and any other parameters, with intervals.

    `y` is a new response, and `quantiles` lists the shares at which its quantiles are wanted.
    """
    rng, model, levels = np.random.default_rng(seed), fit.model, fit.levels
    shares = shares_in(quantiles) if quantiles else []
    if quantiles:
        require_quantiles(model, quantiles)
    posterior, family = fit.sample(rng), model.family
    pieces, lost, w = list[dict[str, Floats]](), [], _new_weights(model, table, notes)
    for rows, parts in new_predictors(posterior, table, rng, notes):
        lost.append(np.isnan(parts.estimated[:, :, 0]).any(axis=0))
        parts = parts._replace(estimated=np.nan_to_num(parts.estimated))
        pieces.append(found := dict[str, Floats]())
        with np.errstate(all="ignore"):
            for name, summary in _summaries(fit, posterior, parts, w[rows]):
                found |= {name: summary.mean} | _summary_columns(name, summary, posterior)
            if not (family.categories or model.follow_up or family.is_working):
                found |= _responses(posterior, parts.of_response, w[rows], levels, shares, rng)
    if (missing := np.concatenate(lost)).any():
        notes.append(Caution(f"the prediction is missing in {counted(int(missing.sum()), 'row')}"))
    joined = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    return {name: np.where(missing, np.nan, values) for name, values in joined.items()}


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
