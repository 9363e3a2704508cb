"""The result tables of bayesreg and stepwisereg, and their files of draws."""

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.output.files.fitted_tables import fitted_samples, fitted_tables
from bayesx.output.files.layouts import (
    Named,
    coefficient_sheet,
    counted_from_one,
    draws_sheet,
    function_sheet,
    labelled,
    parameter_sheet,
    ratio_sheet,
)
from bayesx.output.files.sheet import Sheet
from bayesx.output.files.term_tables import term_tables
from bayesx.output.results import Results
from bayesx.posterior.checks.diagnostics import autocorrelations
from bayesx.posterior.estimates import family_parameters
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.groups import plain_linear_positions
from bayesx.posterior.prediction.fitted_rows import mixing_factors
from bayesx.posterior.statements import function_draws
from bayesx.posterior.summaries import summarise_chunks


def draw_tables(results: Results) -> Named:
    fit = results.fit
    for k, linear in enumerate(fit.linear_effects):
        predictor = fit.model.predictors[k]
        positions = [i - (not predictor.has_intercept) for i in plain_linear_positions(predictor)]
        for stem, place in results.linear_files(k).items():
            yield f"{stem}.res", coefficient_sheet(linear.taken(positions[place]))
        if fit.model.follow_up:
            yield f"hazardratios{results.mark(k)}.raw", ratio_sheet(linear)
    for effect in results.effects:
        yield from term_tables(results, effect)
    if fit.run and not fit.integration:
        yield "diagnostics.raw", diagnostics_sheet(results)
    yield from _totals(results)
    yield from _family_parameters(fit)
    yield from fitted_tables(results)


def sample_tables(results: Results) -> Named:
    for named in results.named_draws():
        yield f"{named.name}_sample.raw", draws_sheet(named.draws)
    yield from fitted_samples(results)


def autocorrelation_table(results: Results, most: int) -> dict[str, Floats]:
    """Returns a column for each parameter, and after each group their minimum, mean and maximum."""
    table = {"lag": np.arange(1.0, most + 1)}
    for named in results.named_draws():
        values = autocorrelations(named.draws, most)
        stem = "scale_1" if named.name == "scale" else named.name
        table |= {f"{stem}_{i}": column for i, column in enumerate(values.T, 1)}
        moving = values[:, ~np.isnan(values[0])] if np.isfinite(values[0]).any() else values
        for statistic in (np.min, np.mean, np.max):
            table[f"{named.name}_{statistic.__name__}"] = statistic(moving, axis=1)
    return table


def autocorrelation_tables(results: Results, most: int) -> Named:
    yield "autocor.raw", Sheet.of([], autocorrelation_table(results, most).items(), 6, blanks=1)


def diagnostics_sheet(results: Results) -> Sheet:
    tables = {named.name: results.diagnostics(named) for named in results.named_draws()}
    names = [f"{name}_{i}" for name, table in tables.items() for i in range(1, len(table) + 1)]
    header = "parameter rhat ess_bulk ess_tail mcse"
    return Sheet(header, np.vstack([*tables.values()]), np.full(4, 5), 1, labels=names)


def _family_parameters(fit: FittedModel) -> Named:
    for (name, draws), estimates in zip(
        fit.parameters.items(), family_parameters(fit), strict=True
    ):
        if name == "thresholds":
            yield "thresholds.raw", coefficient_sheet(estimates)
        elif name == "scale" and not fit.run:
            yield "scale.res", Sheet.of([], [("sigma2", draws[0])], 8, blanks=2)
        else:
            median = "pqu50" if name == "scale" else "pmed"
            sheet = parameter_sheet(draws[:, 0], fit.levels, median, extremes=False)
            yield f"{'b_pri' if name == 'b' else name}.res", sheet
    if factors := mixing_factors(fit.draws):
        number = [("nu", counted_from_one(len(factors[0])))]
        yield "nu.res", Sheet.of(number, zip(("pmean", "stddev"), factors, strict=True), 6)


def _totals(results: Results) -> Named:
    """Adds a random effect to the field on its regions, and a surface to its main effects."""
    for effect in results.effects:
        term, points = effect.term, effect.term.points
        peers = [each for each in results.effects if each.equation == effect.equation]
        if term.main_effects:
            name, by_label = f"{results.stem(effect)}_total.res", {e.term.label: e for e in peers}
            others = [
                (by_label[main], x) for main, x in zip(term.main_effects, points.T, strict=True)
            ]
        elif term.domain == "groups" and not effect.multiplier.name:
            name = f"{term.covariates[0]}_spatialtotal{results.mark(effect.equation)}.res"
            fields = (e for e in peers if e.term.domain == "regions" and not e.multiplier.variables)
            others = [(e, points) for e in fields if e.term.covariates == term.covariates]
        else:
            continue
        if others:
            draws = (function_draws(*pair) for pair in [(effect, points), *others])
            sums = (np.sum(parts, axis=0) for parts in zip(*draws, strict=True))
            sheet = function_sheet(term.keys(points), summarise_chunks(sums, results.fit.levels))
            yield name, labelled(term, sheet)
