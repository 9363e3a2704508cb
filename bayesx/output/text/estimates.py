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
from bayesx.posterior.smooth_tests import smooth_tests
from bayesx.posterior.summaries import Estimates, Spread, normal_on_links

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
        rows += _deviations_at_optimum(results) + _variances_at_optimum(results)
        return rows + (_tests(results) if fit.optimum.spreads else [])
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


def _interval_heads(fit: FittedModel) -> list[str]:
    """Early stored fits have no intervals."""
    return _heads(fit)[2:4] if fit.optimum and fit.optimum.spreads else []


def _interval(fit: FittedModel, value: Floats, spread: Spread) -> list[str]:
    ends = normal_on_links(value, [spread], fit.levels).quantiles[::4, 0]
    return [] if np.isnan(ends).any() else [cell(end, 4) for end in ends]


def _deviations_at_optimum(results: Results) -> TextRows:
    fit, rows = results.fit, TextRows()
    for effect, number in results.numbers.items():
        for j, (label, value) in enumerate(_quoted(effect) if _has_deviations(effect) else ()):
            spread, variance = fit.spreads(effect)[j], ""
            if effect.hyperparameters[j].is_variance:
                spread, variance = spread.of_root(), cell(value[0] ** 2, 4)
            edf = "" if j else cell(fit.edf(effect), 4)
            ends = ["stopped"] if fit.stopped(effect)[j] else _interval(fit, value, spread)
            rows.append([number, label, cell(value[0], 4), variance, edf, *ends])
    heads = ["no.", "hyperparameters", "estimate", "variance", "df", *_interval_heads(fit)]
    return _section(heads, rows)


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
            label, value = _hyperparameter_label(effect, each), effect.reported[:, j]
            figures = ["", ""]
            if each.is_variance:
                figures = [cell(effect.values[0, j], 4), cell(fit.edf(effect), 4)]
            ends = _interval(fit, value, fit.spreads(effect)[j])
            ends = ["stopped"] if fit.stopped(effect)[j] else ends
            rows.append([number, label, cell(value[0], 4), *figures, *ends])
    others = TextRows()
    for table in family_parameters(fit):
        (cells,) = _cells(fit, table)
        ends = [] if np.isnan(table.summary.deviation[0]) else cells[2:4]
        own = rows if fit.model.family.dispersion else others
        own.append(["", table.names[0], cells[0], "", "", *ends])
    ends = _interval_heads(fit)
    variances = _section(["no.", "variances", "variance", "lambda", "df", *ends], rows)
    return variances + _section(["", "response", "estimate", "", "", *ends], others)


def _tests(results: Results) -> TextRows:
    found = {each.effect: each for each in smooth_tests(results.fit)}
    rows: TextRows = [
        [number, effect.label, *(cell(figure, 4) for figure in found[effect][1:])]
        for effect, number in results.numbers.items()
        if effect in found
    ]
    return _section(["no.", "tests of smooth terms", "df", "ref. df", "chi2", "p"], rows)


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
