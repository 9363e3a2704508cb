"""The tables of estimates in a printed summary."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.output.results import Results
from bayesx.output.text.tables import cell, digits_for
from bayesx.posterior.effects import Effect
from bayesx.posterior.estimates import (
    extreme_values,
    family_parameters,
    hyperparameters,
    shrunk_effects,
)
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.summaries import Estimates

TextRows = list[list[object]]
_MOST_SHRUNK = 15


def _heads(fit: FittedModel) -> list[str]:
    percents = [f"{percent:g}%" for percent in fit.levels.percents]
    if fit.normal:
        return ["mode", "se", percents[0], percents[4], "p"]
    return ["mean", "sd", *percents[::2]] if fit.has_intervals else ["mode"]


def _cells(fit: FittedModel, estimates: Estimates) -> list[list[str]]:
    """Returns the figures under `_heads`, with a row for each parameter."""
    summary = estimates.summary
    if fit.normal:
        columns = summary.mean, summary.deviation, *summary.quantiles[::4], summary.p_values
        return [[cell(value, 4) for value in row] for row in np.transpose(columns)]
    figures = np.transpose([summary.mean, summary.deviation, *summary.quantiles[::2]])
    digits = digits_for(summary.mean, summary.deviation) - 2
    return [
        [cell(value, int(own)) for value in row] if varies else [cell(row[0])]
        for row, own, varies in zip(figures, digits, estimates.varies, strict=True)
    ]


def _rows(fit: FittedModel, tables: Iterable[Estimates]) -> TextRows:
    return [
        ["", label, *cells]
        for table in tables
        for label, cells in zip(table.labels, _cells(fit, table), strict=True)
    ]


def _section(heads: Sequence[object], rows: TextRows) -> TextRows:
    return [[""], list(heads), *rows] if rows else []


def estimate_rows(results: Results) -> TextRows:
    """Returns all the tables as one, so that their columns line up."""
    fit = results.fit
    rows: TextRows = [["", "linear effects", *_heads(fit)], *_rows(fit, fit.linear_effects)]
    if fit.model.follow_up:
        rows += _hazard_ratios(fit)
    if fit.optimum:
        return rows + _deviations_at_optimum(results) + _variances_at_optimum(results)
    if fit.search is None:
        rows += _variances(results) + _deviations(results)
    for effect, number in results.numbers.items():
        if effect.shrinkage:
            rows += _shrunk_effects(fit, effect, number)
        elif effect.term.asks("extremes"):
            heads = [number, effect.label, *_heads(fit)]
            rows += _section(heads, _rows(fit, [extreme_values(fit, effect)]))
    return rows + _section(["", "response", *_heads(fit)], _rows(fit, family_parameters(fit)))


def _hazard_ratios(fit: FittedModel) -> TextRows:
    heads: list[object] = ["", "hazard ratios", *_heads(fit)]
    with_effects = (k for k, each in enumerate(fit.model.predictors) if len(each.columns) > 1)
    rows = _rows(fit, map(fit.ratios, with_effects))
    if fit.normal:  # the standard error and the test are those of the logarithm
        heads, *rows = ([*row[:3], "", *row[4:6]] for row in [heads, *rows])
    return _section(heads, rows)


def _hyperparameter_label(effect: Effect, hyperparameter: Hyperparameter) -> str:
    if hyperparameter.axis:
        return f"{effect.label}, along {hyperparameter.axis}"
    if hyperparameter.name == "variance":
        return effect.label
    return f"{effect.label}, {hyperparameter.name}"


def _has_deviations(effect: Effect) -> bool:
    return any(each.as_deviation for each in effect.hyperparameters)


def _quoted(effect: Effect) -> Iterator[tuple[str, Floats]]:
    """Yields a term's hyperparameters with their labels, and each variance as its root."""
    for each, draws in zip(effect.hyperparameters, effect.reported.T, strict=True):
        name = ("sd" if each.is_variance else each.name) + (
            f" along {each.axis}" if each.axis else ""
        )
        yield f"{effect.subject_of(each)}, {name}", np.sqrt(draws) if each.is_variance else draws


def _deviations(results: Results) -> TextRows:
    fit, rows = results.fit, TextRows()
    for effect, number in results.numbers.items():
        for label, draws in _quoted(effect) if _has_deviations(effect) else ():
            rows.append([number, label, *_cells(fit, fit.estimates([label], draws[:, None]))[0]])
    return _section(["no.", "hyperparameters", *_heads(fit)], rows)


def _deviations_at_optimum(results: Results) -> TextRows:
    fit, rows = results.fit, TextRows()
    for effect, number in results.numbers.items():
        for j, (label, value) in enumerate(_quoted(effect) if _has_deviations(effect) else ()):
            own = effect.hyperparameters[j]
            rows.append(
                [
                    number,
                    label,
                    cell(value[0], 4),
                    cell(value[0] ** 2, 4) if own.is_variance else "",
                ]
            )
            rows[-1].append("" if j else cell(fit.edf(effect), 4))
            if fit.stopped(effect)[j]:
                rows[-1].append("stopped")
    return _section(["no.", "hyperparameters", "estimate", "variance", "df"], rows)


def _variances(results: Results) -> TextRows:
    fit, rows = results.fit, TextRows()
    for effect, number in results.numbers.items():
        if effect.shrinkage or not effect.hyperparameters or _has_deviations(effect):
            continue
        held = "" if effect.sampled else f", lambda={effect.values[0, 0]:g}"
        figures = _cells(fit, hyperparameters(fit, effect))
        for each, cells in zip(effect.hyperparameters, figures, strict=True):
            rows.append([number, _hyperparameter_label(effect, each) + held, *cells])
    return _section(["no.", "variances", *_heads(fit)], rows)


def _variances_at_optimum(results: Results) -> TextRows:
    fit, rows = results.fit, TextRows()
    for effect, number in results.numbers.items():
        for j, each in enumerate(() if _has_deviations(effect) else effect.hyperparameters):
            row = [number, _hyperparameter_label(effect, each), cell(effect.reported[0, j], 4)]
            if each.is_variance:
                row += [cell(effect.values[0, j], 4), cell(fit.edf(effect), 4)]
            if fit.stopped(effect)[j]:
                row.append("stopped")
            rows.append(row)
    for name, value in fit.parameters.items():
        rows.append(["", name, cell(value[0, 0], 4)])
    return _section(["no.", "variances", "variance", "lambda", "df"], rows)


def _shrunk_effects(fit: FittedModel, effect: Effect, number: int) -> TextRows:
    """Lists the largest effects, with their chance of inclusion if the prior has a spike."""
    estimates, heads = shrunk_effects(fit, effect), [number, effect.label, *_heads(fit)]
    largest = np.argsort(-np.abs(estimates.summary.mean), kind="stable").tolist()
    shown = sorted(largest[:_MOST_SHRUNK])
    rows = _rows(fit, [replace(estimates.taken(shown), prefix="")])
    if (included := effect.local.get("indicator")) is not None:
        heads.append("included")
        for row, share in zip(rows, included[:, shown].mean(axis=0), strict=True):
            row.append(f"{share:.2f}")
    if len(largest) > _MOST_SHRUNK:
        rows.append(["", f"and {len(largest) - _MOST_SHRUNK} smaller"])
    return _section(heads, rows)
