"""From a specification and a table to a model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Bools
from bayesx.base.errors import Word
from bayesx.data.table import Table
from bayesx.model import common_effects, terms
from bayesx.model.assembly import Assembly
from bayesx.model.families.family import Family
from bayesx.model.formula import TermSpec
from bayesx.model.model import Common, Model
from bayesx.model.predictor import Predictor
from bayesx.model.responses import check_categories, family_for, read_response
from bayesx.model.rows import Rows, complete_rows
from bayesx.model.specification import Specification
from bayesx.model.survival.follow_up import follow_up, time_variables
from bayesx.model.survival.ties import tie_warnings
from bayesx.model.weights import doubt_forecast_rows, doubt_shrinkage, read_weights


def build_model(asked: Specification, table: Table, chosen: Bools, notes: list[str]) -> Model:
    """Builds the model on the chosen rows. What the user should know is appended to `notes`."""
    named = _variables(asked, table, chosen)
    used = table.select(named)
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

    def predictor(formula: Sequence[TermSpec], on: Rows) -> Predictor:
        observed = np.resize(w > 0, len(on))
        assembly = Assembly(on, observed, family.unit, asked.options, asked.sources, notes)
        return assembly.predictor(formula)

    formulas, common = _formulas(asked, family), None
    if parts := common_effects.split(family, asked.terms, rows, y, w, asked.options):
        formulas, copies = [parts.own] * len(formulas), len(parts.rows) // len(rows)
        shared = predictor(parts.common, parts.rows)
        shared = replace(shared, offset=shared.offset + parts.offset)
        common = Common(
            Model(family, np.tile(y, copies), np.tile(w, copies), (shared,), variables),
            parts.loadings,
            (asked.options["naindicator"] or "").removesuffix(common_effects.SUFFIX),
        )
    predictors = tuple(predictor(formula, rows) for formula in formulas)
    if family.error_variance and family.weighting.meaning == "precisions":
        doubt_shrinkage(predictors[0], float(w[w > 0].mean()), notes)
    if times:
        notes += tie_warnings(times, y * (w > 0), predictors)
    notes[:] = dict.fromkeys(notes)
    weight_name = asked.weight.text if asked.weight else ""
    return Model(
        family, y, w, predictors, variables, common, times, used.labels, used.kinds, weight_name
    )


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


def _formulas(asked: Specification, family: Family) -> list[Sequence[TermSpec]]:
    """Returns the terms of each of the family's predictors."""
    first, *others = asked.equations
    if not others:
        return [first.terms] * len(family.predicted)
    if not family.optional_predictors():
        return [equation.terms for equation in asked.equations]
    by_parameter = {equation.response.text: equation.terms for equation in others}
    return [first.terms, *(by_parameter[each.name] for each in family.predicted[1:])]
