"""Predictions for new rows."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import Word, counted
from bayesx.base.names import distinct_names
from bayesx.base.notes import Caution
from bayesx.data.table import Table
from bayesx.data.text_format import label_of
from bayesx.model.common_effects import UNAVAILABLE
from bayesx.model.families.categorical import Categorical
from bayesx.model.model import Model
from bayesx.results.matching import new_columns
from bayesx.results.new_rows import NewRows, Parts, variables_of
from bayesx.results.posterior import Posterior
from bayesx.results.summaries import Levels, Summary, chunks, summarise_chunks


def _stacked(parts: list[Parts]) -> Parts:
    """With one more axis in front."""
    return Parts(*(np.array(np.broadcast_arrays(*each)) for each in zip(*parts, strict=True)))


class _CommonEffects:
    """The effects that all predictors share, on a copy of the rows for each category or on one."""

    def __init__(
        self, posterior: Posterior, table: Table, rng: np.random.Generator, notes: list[str]
    ) -> None:
        model, common = posterior.model, posterior.model.common
        assert common is not None and isinstance(model.family, Categorical)
        predictor, known = common.model.predictors[0], dict(model.variables)
        codes = [f"{code:g}" for code in model.family.levels] if model.family.by_category else [""]
        self._loadings, self._copies = common.loadings, []
        self._offsets = np.zeros((len(codes), table.rows, 1))
        for k, code in enumerate(codes):
            names = {n: n + code if n + code in known else n for n in variables_of(predictor)}
            found = new_columns(model, table, names.values(), notes)
            own = {short: found[name] for short, name in names.items()}
            draws = posterior.coefficients[-1]
            self._copies.append(NewRows(posterior, predictor, draws, own, table.rows, rng, notes))
            if common.unavailable:
                (closed,) = new_columns(model, table, [common.unavailable + code], notes).values()
                self._offsets[k, :, 0] = UNAVAILABLE * closed

    def added_to(self, own: Parts, rows: slice) -> Parts:
        shared = _stacked([copy.parts(rows) for copy in self._copies])
        shared = shared._replace(estimated=shared.estimated + self._offsets[:, rows])
        pairs = zip(own, shared, strict=True)
        return Parts(*(part + np.tensordot(self._loadings, more, 1) for part, more in pairs))


def predictor_draws(
    posterior: Posterior, table: Table, rng: np.random.Generator, notes: list[str]
) -> Iterator[tuple[slice, Parts]]:
    """A few rows at a time, by predictor, row and draw."""
    model, own = posterior.model, []
    for predictor, draws in zip(model.predictors, posterior.coefficients, strict=False):
        columns = new_columns(model, table, variables_of(predictor), notes)
        own.append(NewRows(posterior, predictor, draws, columns, table.rows, rng, notes))
    common = _CommonEffects(posterior, table, rng, notes) if model.common else None
    for rows in chunks(table.rows, posterior.size * len(own)):
        parts = _stacked([each.parts(rows) for each in own])
        yield rows, common.added_to(parts, rows) if common else parts


def simulated(posterior: Posterior, eta: Floats, w: Floats, rng: np.random.Generator) -> Floats:
    """Responses as the family codes them, by row and draw."""
    family = posterior.model.family
    if isinstance(family, Categorical):
        below = posterior.means(eta)[:-1].cumsum(axis=0) < rng.random(eta.shape[1:])
        return below.sum(axis=0) * 1.0
    eta = np.minimum(eta[0], family.largest_predictor)
    return family.simulate(rng, w[:, None], eta, posterior.psi)


def interval_columns(name: str, summary: Summary) -> dict[str, Floats]:
    return {f"{name}_{k}": v for k, v in summary.quantile_columns().items() if k != "pmed"}


def _new_weights(model: Model, table: Table, weight: str | None, notes: list[str]) -> Floats:
    """The weight of each new response. A frequency says nothing about a single one."""
    w = np.full(table.rows, np.nan)
    if weight is None or model.family.weighting == "frequencies":
        return np.ones(table.rows)
    if weight in table.columns:
        w = table.numbers(Word(weight))
    if model.family.weighting == "precisions" and np.isnan(w).any():
        rows = counted(int(np.isnan(w).sum()), "row")
        typical = f"the fit's median, {model.typical_weight:.4g}"
        notes.append(Caution(f"{rows} without the weight {weight}: a new response has {typical}"))
    return np.where(w > 0, w, model.typical_weight)


def _column_names(model: Model) -> tuple[list[str], list[str]]:
    """The names of the predictors, and those of the means or probabilities."""
    family, count = model.family, len(model.predictors)
    tags = [f"_{k + 1}" for k in range(count)] if count > 1 else [""]
    means = [f"mu{tag}" for tag in tags]
    if isinstance(family, Categorical):
        labels = [label_of(code, family.labels) for code in family.levels]
        means = [f"p_{name}" for name in distinct_names(labels, r"\W")]
    return [f"linpred{tag}" for tag in tags], means


def _summaries(
    posterior: Posterior, parts: Parts, w: Floats, levels: Levels
) -> Iterator[tuple[str, Summary]]:
    """Each predictor and each mean. Under a normal approximation the estimates are at its mode."""
    predictor_names, mean_names = _column_names(posterior.model)
    centre, whole = parts.estimated.mean(axis=-1, keepdims=True), parts.whole
    for name, draws, estimate in zip(predictor_names, whole, centre, strict=True):
        yield name, replace(summarise_chunks([draws], levels), mean=estimate[:, 0])
    means = at_estimate = posterior.means(whole, w[:, None])
    if posterior.normal:
        at_estimate = posterior.means(centre + parts.unseen, w[:, None])
    elif parts.absorbed.any():
        at_estimate = posterior.means(parts.of_response, w[:, None])
    for name, draws, estimate in zip(mean_names, means, at_estimate, strict=True):
        yield name, replace(summarise_chunks([draws], levels), mean=estimate.mean(axis=-1))


def forecast(
    posterior: Posterior,
    table: Table,
    weight: str | None,
    levels: Levels,
    rng: np.random.Generator,
    notes: list[str],
) -> Mapping[str, Floats]:
    """`linpred`, and `mu` or the categories' `p`, with intervals; `y` is a new response."""
    family, pieces, lost = posterior.model.family, dict[str, list[Summary]](), []
    w = _new_weights(posterior.model, table, weight, notes)
    for rows, parts in predictor_draws(posterior, table, rng, notes):
        lost.append(np.isnan(parts.estimated[:, :, 0]).any(axis=0))
        parts = parts._replace(estimated=np.nan_to_num(parts.estimated))
        with np.errstate(all="ignore"):
            found = dict(_summaries(posterior, parts, w[rows], levels))
            if not (isinstance(family, Categorical) or family.timed):
                copies = simulated(posterior, parts.of_response, w[rows], rng)
                found["y"] = summarise_chunks([family.reported_response(copies)], levels)
        for name, summary in found.items():
            pieces.setdefault(name, []).append(summary)
    columns, missing = dict[str, Floats](), np.concatenate(lost)
    for name, own in pieces.items():
        summary = Summary.joined(own)
        if name != "y":
            columns[name] = summary.mean
        if posterior.size > 1:
            columns |= interval_columns(name, summary)
    if missing.any():
        notes.append(Caution(f"the prediction is missing in {counted(int(missing.sum()), 'row')}"))
    return {name: np.where(missing, np.nan, values) for name, values in columns.items()}
