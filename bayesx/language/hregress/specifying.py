"""From the statements of a closed model to a specification, its data, and its layout."""

from collections.abc import Sequence

import numpy as np

from bayesx.base.errors import BayesXError, Word, listing
from bayesx.base.notes import Caution
from bayesx.base.options import Options, resolve
from bayesx.data import expressions
from bayesx.data.table import Column, Table
from bayesx.language.dialects import BAYESREG
from bayesx.language.hregress.families import ZERO_LINKS
from bayesx.language.hregress.flattening import Flattening
from bayesx.language.hregress.layout import WrittenModel
from bayesx.language.hregress.merging import MergedTable, require_same_rows
from bayesx.language.hregress.statements import OF_ANY, OF_CLOSING, OF_FIRST, ClosedModel, Hregress
from bayesx.model.specification import Specification
from bayesx.model.terms.term_type import Sources
from bayesx.posterior.summaries import levels_of

_CHOSEN = "chosen rows"
"""The column that holds the condition. No variable can have this name."""
_WITH_DEVIANCE = "light", "full", "fulls"


def specified(model: ClosedModel, notes: list[str]) -> tuple[Specification, Table, WrittenModel]:
    require_same_rows(model.equations)
    ordered, first = _in_family_order(model), model.equations[0]
    merged, tables = MergedTable(first.chosen, notes), dict[str, Table]()
    for statement, _ in ordered:
        merged.add(statement, statement.response, None, "")
    equations, written = [], {}
    for k, (statement, left) in enumerate(ordered):
        flattening = Flattening(k, model.statements, merged, tables, notes)
        equation, written[statement] = flattening.flattened(statement, left)
        equations.append(equation)
    weighted = next((each for each in model.equations if each.weight), None)
    weight = (
        merged.add(weighted, weighted.weight, None, "") if weighted and weighted.weight else None
    )
    options = _options(model, notes)
    if weight and _weights_count_rows(model):
        options.values["weighttype"] = "frequency"
    maps = {name: own for each in model.statements for name, own in each.sources.maps.items()}
    asked = Specification(
        tuple(equations),
        model.recipe.family,
        weight,
        options,
        Sources(maps, tables),
        condition=expressions.Variable(Word(_CHOSEN)),
        statement="\n".join(each.text for each in model.statements),
        links={x.type: ZERO_LINKS[x.family] for x in model.equations if x.family in ZERO_LINKS},
        unit_power=0.5 if model.recipe.has_scale else 0.0,
        cluster_of=merged.cluster_of,
    )
    table = Table.of(
        merged.columns | {_CHOSEN: Column(first.chosen.astype(float))}, len(first.chosen)
    )
    in_order = tuple(written[each] for each in model.equations)
    return asked, table, WrittenModel(in_order, model.statements[-1].options["predict"])


def _in_family_order(model: ClosedModel) -> list[tuple[Hregress, Word]]:
    """Returns the equation of each predictor, with its left-hand side in a formula."""
    family, equations = model.recipe.family, model.equations
    if len(equations) == 1 or not family.parameter_names():
        return [(each, each.response) for each in equations]
    responses = [each.response.text for each in equations if each.type == "mu"][::-1]
    if family.support.outcomes == "one":
        responses = [equations[-1].response.text]
    for each in equations:
        if each.response.text not in responses:
            cause = f"the equation for {each.type} has the response {each.response.text}"
            remedy = f"The model's is {' or '.join(responses)}."
            raise BayesXError(cause, remedy, each.response.span)

    def parameter(statement: Hregress) -> str:
        if len(responses) == 2 and statement.type in ("mu", "sigma"):
            return f"{statement.type}{responses.index(statement.response.text) + 1}"
        return statement.type

    named = {parameter(each): each for each in equations}
    ordered = [(named[name], Word(name)) for name in family.parameter_names()]
    return [(x, x.response if k < len(responses) else left) for k, (x, left) in enumerate(ordered)]


def _weights_count_rows(model: ClosedModel) -> bool:
    """Weights are precisions under a constant variance, and trials for a logit or for counts."""
    family, first = model.recipe.family, model.equations[0]
    if family.weights_are == "trials":
        counts = np.nan_to_num(first.table[first.response])[first.chosen]
        return first.family != "binomial_logit" and counts.max(initial=0) <= 1
    return not (family.weights_are == "precisions" and model.recipe.has_scale)


def _options(model: ClosedModel, notes: list[str]) -> Options:
    """Returns the options of the fit, each from the statement that decides it."""
    options, statements = resolve(BAYESREG.options, (), "hregress"), model.statements
    for name in (*OF_FIRST, *OF_ANY, *OF_CLOSING):
        giving = [each for each in statements if name in each.options.given]
        deciding = statements[0] if name in OF_FIRST else statements[-1]
        if name in OF_ANY and giving:
            deciding = giving[-1]
        if deciding in giving:
            options.values[name] = deciding.options[name]
            options.given[name] = deciding.options.given[name]
        if any(each.options[name] != options[name] for each in giving):
            place = "first" if name in OF_FIRST else "last"
            notes.append(Caution(f"option {name} has no effect but in a model's {place} statement"))
    levels_of(options)
    options.values["predict"] = statements[-1].options["predict"] in _WITH_DEVIANCE
    _doubt_predictions(statements, notes)
    return options


def _doubt_predictions(statements: Sequence[Hregress], notes: list[str]) -> None:
    early = [each.title for each in statements[:-1] if each.options["predict"] in _WITH_DEVIANCE]
    if early and statements[-1].options["predict"] not in _WITH_DEVIANCE:
        advice = "Put it into the closing statement, or write predict=predictor."
        notes.append(Caution(f"option predict has no effect for {listing(early)}. {advice}"))
