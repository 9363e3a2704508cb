"""From a specification and a table to a model."""

from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Bools
from bayesx.base.errors import Word
from bayesx.data.table import Table
from bayesx.model import common_effects, terms
from bayesx.model.assembly import Assembly
from bayesx.model.families.family import Family
from bayesx.model.formula import Equation
from bayesx.model.model import Common, Model
from bayesx.model.predictor import Predictor
from bayesx.model.responses import check_categories, family_for, read_response
from bayesx.model.rows import Rows, complete_rows
from bayesx.model.specification import Specification
from bayesx.model.survival.follow_up import follow_up, time_variables
from bayesx.model.survival.ties import tie_warnings
from bayesx.model.terms.term_type import Units
from bayesx.model.weights import doubt_forecast_rows, doubt_shrinkage, read_weights


def build_model(asked: Specification, table: Table, chosen: Bools, notes: list[str]) -> Model:
    """Builds the model on the chosen rows. What the user should know is appended to `notes`."""
    named = _variables(asked, table, chosen)
    inputs = [Word(name) for each in asked.derived for name in each.inputs]
    used = table.select([*named, *inputs])
    asked = replace(asked, sources=replace(asked.sources, labels=used.labels, kinds=used.kinds))
    check_categories(asked, named, used, notes)
    rows = complete_rows(table, chosen, named, notes)
    w = read_weights(asked.weight, asked.options, rows, notes)
    if asked.weight:
        doubt_forecast_rows(table, chosen, named[0], asked.weight, notes)
    times = None
    if asked.family.support.is_timed:
        times, y = follow_up(asked.equations, asked.options, rows, w)
        asked = replace(asked, sources=replace(asked.sources, first_entry=times.start))
    else:
        y = read_response(asked, rows, w)
    family = family_for(asked, y[w > 0], w[w > 0], notes)
    y = family.coded(y, w)
    variables = tuple((word.text, rows.columns[word.text]) for word in named)

    def predictor(equation: Equation, on: Rows, unit: float) -> Predictor:
        observed = np.resize(w > 0, len(on))
        units = Units(unit, float(family.prior_scale(family.start)))
        assembly = Assembly(on, observed, units, asked.options, asked.sources, notes)
        return assembly.predictor(equation)

    equations, common = _equations(asked, family), None
    if parts := common_effects.split(family, asked.terms, rows, y, w, asked.options):
        first, copies = equations[0], len(parts.rows) // len(rows)
        equations = [replace(first, terms=tuple(parts.own))] * len(equations)
        shared = predictor(replace(first, terms=tuple(parts.common)), parts.rows, family.unit)
        shared = replace(shared, offset=shared.offset + parts.offset)
        common = Common(
            Model(family, np.tile(y, copies), np.tile(w, copies), (shared,), variables),
            parts.loadings,
            (asked.options["naindicator"] or "").removesuffix(common_effects.SUFFIX),
        )
    predictors = tuple(predictor(own, rows, family.unit_of(k)) for k, own in enumerate(equations))
    if family.error_variance and family.weighting.meaning == "precisions":
        doubt_shrinkage(predictors[0], float(w[w > 0].mean()), notes)
    if times:
        notes += tie_warnings(times, y * (w > 0), predictors)
    notes[:] = dict.fromkeys(notes)
    weight_name = asked.weight.text if asked.weight else ""
    described = used.labels, used.kinds, weight_name, dict(asked.cluster_of)
    model = Model(family, y, w, predictors, variables, common, times, *described)
    kept = {word.text: used[word][rows.positions] for word in inputs}
    return replace(model, derived=asked.derived, inputs=kept, positions=rows.positions)


def _variables(asked: Specification, table: Table, chosen: Bools) -> list[Word]:
    """Returns the responses, and every other variable as often as the specification names it."""
    named = list({response.text: response for response in asked.responses}.values())
    named += [word for spec in asked.terms for word in terms.variables_in(spec)]
    if asked.weight:
        named.append(asked.weight)
    named += time_variables(asked.options, asked.family, asked.equations)
    if asked.family.support.kind == "choices":
        return common_effects.spelled_out(named, asked.options, table, chosen)
    return named


def _equations(asked: Specification, family: Family) -> list[Equation]:
    """Returns the equation of each of the family's predictors."""
    first, *others = asked.equations
    if family.optional_predictors():
        named = {equation.response.text: equation for equation in others}
        titles = (each.title for each in family.predicted[1:])
        return [first, *(named.get(title, Equation(Word(title), ())) for title in titles)]
    return list(asked.equations) if others else [first] * len(family.predicted)
