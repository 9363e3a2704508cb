"""The result tables of remlreg."""

from collections.abc import Mapping

import numpy as np

from bayesx.output.criteria import criteria_of
from bayesx.output.files.layouts import (
    Named,
    knots_sheet,
    labelled,
    named_sheet,
    ratio_sheet,
    summary_sheet,
)
from bayesx.output.files.sheet import Sheet
from bayesx.output.results import Results
from bayesx.posterior.effects import Effect
from bayesx.posterior.prediction.fitted_rows import predictors_at_mode


def mode_tables(results: Results) -> Named:
    fit = results.fit
    for k, linear in enumerate(fit.linear_effects):
        mark = "" if fit.model.common else results.mark(k)
        columns = results.columns(linear.summary) | {"pvalue": linear.summary.p_values}
        yield f"FixedEffects{mark}.res", named_sheet(linear.names, columns, linear.summary)
        if fit.model.follow_up:
            yield f"hazardratios{mark}.raw", ratio_sheet(linear)
    for effect in results.effects:
        yield from _effect_tables(results, effect)
    for name, value in fit.parameters.items():
        yield f"{name}.res", _row({name: value[0, 0]})
    yield "modelfit.raw", _row(criteria_of(fit))
    yield "predict.raw", _predictions(results)


def _row(values: Mapping[str, float]) -> Sheet:
    return Sheet.of([], ((name, np.array([value], float)) for name, value in values.items()), 8, 2)


def _effect_tables(results: Results, effect: Effect) -> Named:
    fit, term, stem = results.fit, effect.term, results.stem(effect)
    summary, keys = fit.functions[effect], term.keys(term.points)
    yield f"{stem}.res", labelled(term, summary_sheet(keys, results.columns(summary), summary))
    for j, each in enumerate(effect.hyperparameters):
        name, stopped = results.hyperparameter_stem(effect, each), fit.stopped(effect)[j]
        if each.as_deviation:
            yield (
                f"{name}_sd.res",
                _row({"pmode": effect.reported[0, j] ** 0.5, "stopped": stopped}),
            )
        if each.is_variance:
            figures = {"variance": effect.reported[0, j], "smoothpar": effect.values[0, j]}
            yield f"{name}_var.res", _row(figures | {"df": fit.edf(effect), "stopped": stopped})
        else:
            yield f"{name}.res", _row({"pmode": effect.reported[0, j], "stopped": stopped})
    if (knots := term.basis.chosen_knots) is not None:
        yield f"{stem}_knots.raw", knots_sheet(knots)
    if term.asks("derivative"):
        slopes = fit.describe(effect, term.points, "derivative")
        yield f"{stem}_derivative.res", summary_sheet(keys, results.columns(slopes), slopes)


def _predictions(results: Results) -> Sheet:
    """For ordered categories, BayesX's eta is the threshold less the effects."""
    model, eta = results.model, predictors_at_mode(results.fit.draws)
    with np.errstate(all="ignore"):
        mu = results.mu(eta, results.fit.draws.psi[:, 0], model.predicted_weights)
    if model.family.support.kind == "ordinal":
        eta = -eta
    columns = []
    for k, own in enumerate(eta):
        tag = results.mark(k).removeprefix("_")
        columns.append((f"eta{tag}", own))
        if k < len(mu):
            columns.append((f"mu{tag}", mu[k]))
    return Sheet.of([], columns, 8, 1)
