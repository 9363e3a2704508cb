"""The result tables of one penalised term, in a fit by bayesreg or stepwisereg."""

import numpy as np

from bayesx.model.priors.local import Shrinkage, SpikeAndSlab
from bayesx.output.files.layouts import (
    Named,
    coefficient_sheet,
    counted_from_one,
    function_sheet,
    knots_sheet,
    labelled,
    parameter_sheet,
    summary_sheet,
)
from bayesx.output.files.sheet import Sheet
from bayesx.output.results import Results
from bayesx.posterior.effects import Effect
from bayesx.posterior.estimates import extreme_values, shrunk_effects
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.statements import simultaneous_bands
from bayesx.posterior.summaries import Levels, summarise


def term_tables(results: Results, effect: Effect) -> Named:
    fit, term, stem = results.fit, effect.term, results.stem(effect)
    if effect.shrinkage:
        yield from _shrinkage(results, effect, effect.shrinkage)
        return
    yield (
        f"{stem}.res",
        labelled(term, function_sheet(term.keys(term.points), fit.functions[effect])),
    )
    if effect.fixed_slope is not None:
        slope = summarise(effect.fixed_slope, fit.levels)
        yield f"{stem}_fixed.res", summary_sheet([], slope.columns(), slope, numbered=False)
    if effect.sampled:
        yield from _hyperparameters(results, effect)
    if (knots := term.basis.chosen_knots) is not None:
        yield f"{stem}_knots.raw", knots_sheet(knots)
    if effect.local:
        yield from _local_variances(stem, effect, fit.levels)
    yield from _statements(stem, fit, effect)


def _hyperparameters(results: Results, effect: Effect) -> Named:
    levels = results.fit.levels
    for j, each in enumerate(effect.hyperparameters):
        name, sheet = (
            results.hyperparameter_stem(effect, each),
            parameter_sheet(effect.reported[:, j], levels),
        )
        if each.as_deviation:
            yield f"{name}_sd.res", parameter_sheet(np.sqrt(effect.reported[:, j]), levels)
        yield f"{name}_var.res" if each.is_variance else f"{name}.res", sheet
        if each.is_variance and effect.term.domain != "groups":
            yield f"{name}_lambda.res", parameter_sheet(effect.values[:, j], levels)


def _shrinkage(results: Results, effect: Effect, prior: Shrinkage) -> Named:
    fit = results.fit
    yield f"{results.coefficient_stem(effect)}.res", coefficient_sheet(shrunk_effects(fit, effect))
    common = ["w" if isinstance(prior, SpikeAndSlab) else "shrinkage"]
    for kind, draws in effect.local.items():
        names = common if kind == "shrinkage" and not prior.adaptive else prior.names
        ending = "var" if kind == "variance" else kind
        yield f"{results.stem(effect)}_{ending}.res", coefficient_sheet(fit.estimates(names, draws))


def _local_variances(name: str, effect: Effect, levels: Levels) -> Named:
    kind = "vvar" if "vvar" in effect.local else "tvar"
    summary = summarise(effect.local[kind], levels)
    number = counted_from_one(len(summary.mean))
    columns = {"pmean": summary.mean} | summary.quantile_columns()
    assert effect.prior.increments is not None
    if kind == "vvar":
        columns = {f"{name}_vvariance{k[1:]}": v for k, v in columns.items()}
        yield f"{name}_vvar.res", summary_sheet([(name, number)], columns, summary)
        yield f"{name}_vvar_var.res", parameter_sheet(effect.local["vvar_var"][:, 0], levels)
    elif effect.prior.increments.edges is None:
        columns = {k.replace("pqu", "qu"): v for k, v in columns.items()}
        number = number + effect.term.size - len(number)
        keys = [("intnr", number), ("paramnr", number)]
        yield f"{name}_tvar.res", summary_sheet(keys, columns, summary, numbered=False)
    else:
        yield f"{name}_tvar.res", summary_sheet([(f"{name}_tvariance", number)], columns, summary)


def _statements(name: str, fit: FittedModel, effect: Effect) -> Named:
    term = effect.term
    points, keys = term.points, term.keys(term.points)
    if term.asks("derivative"):
        yield (
            f"{name}_derivative.res",
            function_sheet(keys, fit.describe(effect, points, "derivative")),
        )
    if term.asks("marginal"):
        means = fit.marginal_effects(effect, points)
        for k, mean in enumerate(means, 1):
            tag = f"_{k}" if len(means) > 1 else ""
            columns = {"pmean": mean.mean} | mean.quantile_columns()
            yield f"{name}_marginal{tag}.raw", summary_sheet(keys, columns, mean)
    if term.asks("simultaneous"):
        bands = simultaneous_bands(effect, points, fit.functions[effect])
        yield f"{name}_simultaneous.raw", function_sheet(keys, bands)
    if term.asks("extremes"):
        yield f"{name}_extremes.raw", coefficient_sheet(extreme_values(fit, effect))
    if (table := fit.contours.get(fit.effects.index(effect))) is not None:
        columns = dict(zip(("contourprob", "mean(log)", "mean", "pseudo"), table.T, strict=True))
        orders = [("difforder", np.arange(float(len(table))))]
        yield f"{name}_contour.res", Sheet.of(orders, columns.items(), 6)
