"""The result tables of each equation."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.language.hregress.layout import WrittenEquation, WrittenTerm
from bayesx.model.priors.supplied import GridHyperparameter
from bayesx.output.files.draw_tables import diagnostics_sheet
from bayesx.output.files.equations.fitted import fitted_results
from bayesx.output.files.equations.names import LINEAR, EquationFiles, Files, part_of, shrunk_part
from bayesx.output.files.layouts import coefficient_sheet, labelled, parameter_sheet, summary_sheet
from bayesx.output.files.sheet import Sheet
from bayesx.posterior.effects import Effect
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.statements import function_draws, mean_effect, stretched
from bayesx.posterior.summaries import Summary, summarise, summarise_chunks


def equation_results(files: EquationFiles) -> Files:
    fit = files.results.fit
    for equation in files.equations:
        names, _, draws = files.linear(equation)
        if names:
            yield (
                files.path(equation, LINEAR, ".res"),
                coefficient_sheet(fit.estimates(names, draws)),
            )
        for effect in files.shrunk(equation):
            for ending, own in shrunk_draws(effect).items():
                names = [column.name for column in effect.term.linear_columns]
                path = files.path(equation, shrunk_part(effect.term.type), f"{ending}.res")
                yield path, coefficient_sheet(fit.estimates(names, own))
        for term in equation.terms:
            yield from _term(files, equation, term)
    if (scale := scale_draws(fit)) is not None:
        yield files.common("scale.res"), parameter_sheet(scale, fit.levels, "pqu50", extremes=False)
    if fit.run:
        yield files.common("diagnostics.raw"), diagnostics_sheet(files.results)
    yield from fitted_results(files)


def scale_draws(fit: FittedModel) -> Floats | None:
    """Returns the draws of a constant variance, or of a quantile regression's sigma."""
    return fit.draws.psi[0] if len(fit.draws.psi) else None


def shrunk_draws(effect: Effect) -> dict[str, Floats]:
    """Returns the draws of shrunk effects and of their prior, by the ending of their files."""
    shape, local = effect.coefficients.shape, effect.local
    endings = {"variance": "_var", "shrinkage": "_shrinkage"}
    return {"": effect.coefficients} | {endings[k]: np.broadcast_to(local[k], shape) for k in local}


def _moments(summary: Summary, tag: str = "") -> dict[str, Floats]:
    columns = {"pmean": summary.mean, "pstd": summary.deviation} | summary.quantile_columns()
    return {name + tag: column for name, column in columns.items()}


def _bands(
    draws: Callable[[], Iterable[Floats]], pointwise: Summary, tag: str
) -> dict[str, Floats]:
    """Returns the simultaneous bands, which are stretched about the mean."""
    bands = pointwise
    if pointwise.deviation.any():
        bands = stretched(draws(), pointwise, pointwise.mean, 1.0)
    columns = bands.columns().items()
    return {f"{name}{tag}_sim": x for name, x in columns if name not in ("pmean", "pmed")}


def _keys(effect: Effect, written: WrittenTerm) -> list[tuple[str, Floats]]:
    term = effect.term
    return term.basis.keys(written.variables[-len(term.covariates) :], term.points)


def _term(files: EquationFiles, equation: WrittenEquation, written: WrittenTerm) -> Files:
    fit, effect = files.results.fit, files.effect(equation, written)
    term, path = effect.term, partial(files.path, equation, part_of(written))
    summary, keys = fit.functions[effect], _keys(effect, written)
    bands = _bands(partial(function_draws, effect, term.points), summary, "")
    columns = _moments(summary) | summary.columns() | bands
    if term.domain == "groups":
        whole = partial(files.totals, equation, written)
        total = summarise_chunks(whole(), fit.levels) if written.level else summary
        columns = {f"{name}_tot": column for name, column in total.columns().items()}
        columns |= _bands(whole, total, "tot") | summary.columns() | bands
    else:
        coefficients = summarise(effect.coefficients, fit.levels)
        yield path("_param.res"), summary_sheet([], _moments(coefficients), coefficients)
    if term.asks("meaneffect"):
        columns |= _moments(mean_effect(fit.draws, effect, fit.levels), "_mu")
    yield path(".res"), labelled(term, summary_sheet(keys, columns, summary))
    if term.asks("derivative"):
        slopes = fit.describe(effect, term.points, "derivative")
        yield path("_derivative.res"), summary_sheet(keys, slopes.columns(), slopes)

    variance = parameter_sheet(effect.reported[:, 0], fit.levels, extremes=False)
    variance = replace(variance, header=variance.header.replace("pstddev", "pstd"))
    yield path(".res", "variance_of_"), variance
    for each, draws in zip(effect.hyperparameters, effect.reported.T, strict=True):
        if isinstance(each, GridHyperparameter):
            grid = np.array(each.grid)
            shares = [(each.name, grid), ("freq", (draws == grid[:, None]).mean(axis=1))]
            yield path(f"_{each.name}.res", "anisotropy_of_"), Sheet.of([], shares, 6)
