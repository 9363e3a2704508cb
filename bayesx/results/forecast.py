"""Predictions for new rows."""

import re
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word, counted
from bayesx.data.table import Table, recoded
from bayesx.data.text_format import label_of
from bayesx.model.common_effects import UNAVAILABLE
from bayesx.model.families.categorical import Categorical
from bayesx.model.model import Model
from bayesx.results.posterior import NewRows, Posterior, variables_of
from bayesx.results.summaries import Levels, Summary, chunks, summarise_chunks


def new_columns(model: Model, table: Table, names: list[str]) -> dict[str, Floats]:
    """With texts coded as in the fit."""
    columns = {}
    for name in names:
        if name not in table.columns:
            raise BayesXError(f"the new data lack the variable {name}", "Add it, or rename one.")
        if name not in model.labels or np.isnan(table.columns[name]).all():
            columns[name] = table.numbers(Word(name))
        elif name in table.labels:
            columns[name] = recoded(table.columns[name], table.labels[name], model.labels[name])
        else:
            cause = f"{name} was a text in the fit, but holds numbers in the new data"
            raise BayesXError(cause, f"Read it with text={name}.")
    return columns


def _common(
    posterior: Posterior, table: Table, rng: np.random.Generator, notes: list[str]
) -> Callable[[slice], Floats]:
    model, common = posterior.model, posterior.model.common
    assert common is not None and isinstance(model.family, Categorical)
    predictor, known, copies = common.model.predictors[0], dict(model.variables), []
    codes = [f"{code:g}" for code in model.family.levels] if model.family.by_category else [""]
    for code in codes:
        names = {n: n + code if n + code in known else n for n in variables_of(predictor)}
        closed = [common.unavailable + code] * bool(common.unavailable)
        found = new_columns(model, table, [*names.values(), *closed])
        own = {short: found[name] for short, name in names.items()}
        rows = NewRows(
            posterior, predictor, posterior.coefficients[-1], own, table.rows, rng, notes
        )
        copies.append(
            (rows, UNAVAILABLE * sum((found[name] for name in closed), np.zeros(table.rows)))
        )
    return lambda at: np.tensordot(
        common.loadings, [r.draws(at) + x[at, None] for r, x in copies], 1
    )


def predictor_draws(
    posterior: Posterior, table: Table, rng: np.random.Generator, notes: list[str]
) -> Iterator[tuple[slice, Floats]]:
    """A few rows at a time, by predictor, row and draw."""
    model, own = posterior.model, []
    for predictor, draws in zip(model.predictors, posterior.coefficients, strict=False):
        columns = new_columns(model, table, variables_of(predictor))
        own.append(NewRows(posterior, predictor, draws, columns, table.rows, rng, notes))
    common = _common(posterior, table, rng, notes) if model.common else lambda _: 0.0
    for rows in chunks(table.rows, posterior.size * len(own)):
        yield rows, np.array([each.draws(rows) for each in own]) + common(rows)


def simulated(posterior: Posterior, eta: Floats, w: Floats, rng: np.random.Generator) -> Floats:
    """Responses as the family codes them, by row and draw."""
    family = posterior.model.family
    if isinstance(family, Categorical):
        below = posterior.means(eta)[:-1].cumsum(axis=0) < rng.random(eta.shape[1:])
        return below.sum(axis=0) * 1.0
    return family.simulate(rng, w[:, None], eta[0], posterior.psi)


def interval_columns(name: str, summary: Summary) -> dict[str, Floats]:
    return {f"{name}_{k}": v for k, v in summary.quantile_columns().items() if k != "pmed"}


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
    categories = family.levels if isinstance(family, Categorical) else ()
    tags = [
        f"_{k + 1}" if len(posterior.model.predictors) > 1 else ""
        for k in range(len(posterior.model.predictors))
    ]
    w = table.numbers(Word(weight)) if weight in table.columns else np.ones(table.rows)
    w = np.where(w > 0, w, 1)
    for rows, eta in predictor_draws(posterior, table, rng, notes):
        lost.append(np.isnan(eta[:, :, 0]).any(axis=0))
        eta = np.nan_to_num(eta)
        draws = {f"linpred{tag}": own for tag, own in zip(tags, eta, strict=True)}
        names = [f"p_{label_of(code, family.labels)}" for code in categories] or [
            f"mu{tag}" for tag in tags
        ]
        with np.errstate(all="ignore"):
            draws |= dict(zip(names, posterior.means(eta), strict=True))
            if not (len(categories) or family.timed):
                draws["y"] = family.reported_response(
                    simulated(posterior, np.clip(eta, None, family.largest_predictor), w[rows], rng)
                )
            for name, values in draws.items():
                pieces.setdefault(name, []).append(summarise_chunks([values], levels))
    columns, missing = dict[str, Floats](), np.concatenate(lost)
    for name, parts in pieces.items():
        summary = Summary.joined(parts)
        columns |= {name: summary.mean} if name != "y" else {}
        columns |= interval_columns(name, summary) if posterior.size > 1 else {}
    if missing.any():
        notes.append(f"the prediction is missing in {counted(int(missing.sum()), 'row')}")
    return {re.sub(r"\W", "_", name): np.where(missing, np.nan, x) for name, x in columns.items()}
