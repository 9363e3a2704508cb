"""What is printed after a REML fit."""

from collections.abc import Iterator

import numpy as np

from bayesx.base.errors import counted
from bayesx.objects.console import aligned, cell
from bayesx.objects.summary import FACTORISATIONS, heading
from bayesx.results.estimate_tables import EstimateResults, p_values
from bayesx.results.fit import axis_tags

Rows = list[list[object]]


def summary_lines(results: EstimateResults, seconds: float) -> Iterator[str]:
    found = results.estimate
    yield heading(results.model)
    name = FACTORISATIONS.get(found.system.name, found.system.name)
    steps = counted(found.iterations, "iteration")
    if found.trouble:
        steps += ", not converged"
    yield f"REML, {steps}; {seconds:.1f} s; factorisation: {name}\n"
    yield from aligned(_linear_effects(results) + _variances(results), left=2)
    pairs = zip(
        ["-2 log-likelihood", "df", "AIC", "BIC", "GCV"], found.criteria.values(), strict=False
    )
    yield "\n  " + "   ".join(f"{name} {value:.6g}" for name, value in pairs)


def _linear_effects(results: EstimateResults) -> Rows:
    model, ends = results.model, [f"{percent:g}%" for percent in results.levels.percents[::4]]
    rows: Rows = [["", "linear effects", "mode", "se", *ends, "p"]]
    ratios: Rows = []
    for k, (_, names, summary) in enumerate(results.linear_effects()):
        prefix = "" if model.common else model.family.prefix(k)
        columns = summary.mean, summary.deviation, *summary.quantiles[::4], p_values(summary)
        for name, own in zip(names, np.transpose(columns), strict=True):
            rows.append(["", prefix + name, *(cell(value, 4) for value in own)])
            if model.family.timed and name != names[0]:
                mode, low, high = (cell(value, 4) for value in np.exp(own[[0, 2, 3]]))
                ratios.append(["", prefix + name, mode, "", low, high])
    return [*rows, [""], ["", "hazard ratios", "mode", "", *ends], *ratios] if ratios else rows


def _variances(results: EstimateResults) -> Rows:
    rows: Rows = []
    for function in results.effects:
        for axis, own in zip(axis_tags(function.term), function.variances, strict=True):
            figures = (cell(value, 4) for value in (own.variance, own.smoothing, function.freedom))
            label = function.label + axis.replace("_", ", along ", 1)
            rows.append([function.number, label, *figures, *["stopped"] * own.stopped])
    if results.model.family.dispersed_by_scale:
        rows.append(["", "scale", cell(results.estimate.scale, 4)])
    return [[""], ["no.", "variances", "variance", "lambda", "df"], *rows] if rows else []
