"""The result tables of one penalised term."""

import numpy as np

from bayesx.model.terms.local import Shrinkage, SpikeAndSlab, Volatility
from bayesx.results import statements
from bayesx.results.fit import Effect, Fit, axis_tags
from bayesx.results.layouts import (
    Named,
    coefficient_sheet,
    counted_from_one,
    function_sheet,
    knots_sheet,
    labelled,
    parameter_sheet,
    summary_sheet,
)
from bayesx.results.sheet import Sheet
from bayesx.results.summaries import Levels, Summary, summarise, summarise_chunks


def term_tables(fit: Fit, effect: Effect, summary: Summary) -> Named:
    term, levels = effect.term, summary.levels
    if isinstance(term.local, Shrinkage):
        yield from _shrinkage(effect, term.local, levels)
        return
    yield f"{term.name}.res", labelled(term, function_sheet(term.keys(term.points), summary))
    if effect.fixed_slope is not None:
        slope = summarise(effect.fixed_slope, levels)
        yield f"{term.name}_fixed.res", summary_sheet([], slope.columns(), slope, numbered=False)
    for axis, variance, smoothing in zip(
        axis_tags(term), effect.variance.T, effect.smoothing.T, strict=True
    ):
        if effect.sampled:
            yield f"{term.name}{axis}_var.res", parameter_sheet(variance, levels)
        if effect.sampled and term.view != "groups":
            yield f"{term.name}{axis}_lambda.res", parameter_sheet(smoothing, levels)
    if term.shape.knots is not None:
        yield f"{term.name}_knots.raw", knots_sheet(term.shape.knots)
    if effect.local:
        yield from _local_variances(effect, levels)
    yield from _statements(fit, effect, summary)


def _shrinkage(effect: Effect, prior: Shrinkage, levels: Levels) -> Named:
    yield f"{effect.effects_name}.res", coefficient_sheet(effect.coefficients, prior.names, levels)
    common = ["w" if isinstance(prior, SpikeAndSlab) else "shrinkage"]
    for kind, draws in effect.local.items():
        names = common if kind == "shrinkage" and not prior.adaptive else prior.names
        stem = "var" if kind == "variance" else kind
        yield f"{effect.term.name}_{stem}.res", coefficient_sheet(draws, names, levels)


def _local_variances(effect: Effect, levels: Levels) -> Named:
    name = effect.term.name
    kind = "vvar" if isinstance(effect.term.local, Volatility) else "tvar"
    summary = summarise(effect.local[kind], levels)
    number, quantiles = counted_from_one(len(summary.mean)), summary.quantile_columns()
    assert effect.term.shape.increments is not None
    if kind == "vvar":
        columns = {
            f"{name}_vvariance{k[1:]}": v for k, v in ({"pmean": summary.mean} | quantiles).items()
        }
        yield f"{name}_vvar.res", summary_sheet([(name, number)], columns, summary)
        yield f"{name}_vvar_var.res", parameter_sheet(effect.local["vvar_var"][:, 0], levels)
    elif effect.term.shape.increments.edges is None:
        columns = {"pmean": summary.mean} | {
            k.replace("pqu", "qu"): v for k, v in quantiles.items()
        }
        number = number + effect.term.shape.size - len(number)
        keys = [("intnr", number), ("paramnr", number)]
        yield f"{name}_tvar.res", summary_sheet(keys, columns, summary, numbered=False)
    else:
        columns = {"pmean": summary.mean} | quantiles
        yield f"{name}_tvar.res", summary_sheet([(f"{name}_tvariance", number)], columns, summary)


def _statements(fit: Fit, effect: Effect, summary: Summary) -> Named:
    term, levels = effect.term, summary.levels
    name, points, keys = term.name, term.points, term.keys(term.points)
    if term.asks("derivative"):
        slopes = summarise_chunks(statements.function_draws(effect, points, True), levels)
        yield f"{name}_derivative.res", function_sheet(keys, slopes)
    if term.asks("marginal"):
        means = statements.marginal_effects(fit, effect, points, levels)
        for k, mean in enumerate(means, 1):
            columns = {"pmean": mean.mean} | mean.quantile_columns()
            yield (
                f"{name}_marginal{f'_{k}' * (len(means) > 1)}.raw",
                summary_sheet(keys, columns, mean),
            )
    if term.asks("simultaneous"):
        bands = statements.simultaneous_bands(effect, points, summary)
        yield f"{name}_simultaneous.raw", function_sheet(keys, bands)
    if term.asks("extremes"):
        draws = statements.extremes(effect)
        yield (
            f"{name}_extremes.raw",
            coefficient_sheet(np.column_stack([*draws.values()]), [*draws], levels),
        )
    if (table := fit.contours.get(effect.number)) is not None:
        columns = dict(zip(("contourprob", "mean(log)", "mean", "pseudo"), table.T, strict=True))
        yield (
            f"{name}_contour.res",
            Sheet.of([("difforder", np.arange(float(len(table))))], columns.items(), 6),
        )
