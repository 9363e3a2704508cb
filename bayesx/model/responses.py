"""Reads the response from the rows, and sets the family up for it."""

from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word, listing, located
from bayesx.base.notes import Caution
from bayesx.base.options import offered
from bayesx.data.table import Table
from bayesx.model import categories
from bayesx.model.families.family import Family
from bayesx.model.families.options import FAMILY_OPTIONS
from bayesx.model.families.outcomes import joined
from bayesx.model.families.parameters import Responses
from bayesx.model.rows import Rows
from bayesx.model.specification import Specification
from bayesx.model.weights import weighting_of

_ROUNDING = 0.0005 + 1e-9
"""By so much each share may be off, as one with three decimals is."""


def check_categories(
    asked: Specification, named: list[Word], table: Table, notes: list[str]
) -> None:
    """Refuses texts where numbers are needed, and finds the codes of reference categories."""
    response, kind = asked.responses[0], asked.family.support.kind
    in_terms = {id(word) for spec in asked.terms for word in (*spec.variables, spec.by)}
    others = [word for word in named if id(word) not in in_terms]
    if kind == "ordinal" and table.is_text(response.text):
        raise BayesXError(
            f"{response.text} holds text, whose categories have no order",
            "Number them in their order, or in Python make them an ordered Categorical.",
            response.span,
        )
    if kind in ("nominal", "ordinal"):
        others = [word for word in others if word.text != response.text]
    categories.require_numbers(others, table, notes)
    categories.code_reference(asked.options, response.text, table)
    categories.check_terms(asked.terms, table, notes)


def read_response(asked: Specification, rows: Rows, w: Floats) -> Floats:
    """Returns the response, once every fitted row is known to be in the family's support."""
    if asked.family.support.outcomes != "one":
        return _from_outcomes(asked, rows, w)
    if len({response.text for response in asked.responses}) > 1:
        return _from_indicators(asked, rows, w)
    return _in_support(asked, asked.responses[0], rows, w)


def _from_outcomes(asked: Specification, rows: Rows, w: Floats) -> Floats:
    outcomes = [_in_support(asked, response, rows, w) for response in asked.responses]
    if asked.family.support.outcomes == "shares":
        total = Word(" + ".join(word.text for word in asked.responses), asked.responses[-1].span)
        summed = replace(rows, columns={total.text: np.round(np.sum(outcomes, axis=0), 12)})
        whole = np.abs(summed.columns[total.text] - 1) <= _ROUNDING * len(outcomes)
        remedy = "Give every share an equation, and divide them by their sum."
        summed.require(whole | (w == 0), total, "1", remedy)
    return joined(*outcomes)


def _in_support(asked: Specification, response: Word, rows: Rows, w: Floats) -> Floats:
    family = asked.family
    y, meaning = rows.columns[response.text], weighting_of(family, asked.options).meaning
    remedy = "Correct the value, or choose another family."
    if labels := asked.sources.labels.get(response.text):
        remedy = (
            "Its ordered categories count as 1, 2, ... Make a number of it, as in: "
            f'generate x = ({response.text} = "{labels[-1]}")'
        )
    if asked.weight and meaning == "trials":
        remedy += " If the weights are no trials, add weighttype=survey or frequency."
    valid = family.support.contains(y, np.ones(len(w)) if meaning == "frequencies" else w)
    expected = f"{family.support.description} under family={family.name}"
    rows.require(valid | (w == 0), response, expected, remedy)
    return y


def _from_indicators(asked: Specification, rows: Rows, w: Floats) -> Floats:
    """Equations with responses of their own give each category's indicator; 0 is the reference."""
    asked.options.forbid(["reference"], "to indicators: the reference has 0 in all of them")
    y = np.zeros(len(rows))
    for category, response in enumerate(asked.responses, 1):
        marks = rows.columns[response.text] * (w > 0)
        remedy = "Give each equation the 0/1 indicator of its category."
        rows.require((marks == 0) | (marks == 1), response, "0 or 1", remedy)
        rows.require(marks * y == 0, response, "0, as an earlier response is 1", remedy)
        if not marks.any():
            raise BayesXError(
                f"{response.text} is never 1", "Leave its equation out.", response.span
            )
        y += category * marks
    if y[w > 0].all():
        cause = "no row is in the reference category, with 0 in every response"
        raise BayesXError(cause, "Leave out the equation of one category.")
    return y


def family_for(asked: Specification, y: Floats, w: Floats, notes: list[str]) -> Family:
    """Returns the family with its parameters, for the responses and weights of the fitted rows."""
    kind, options, response = asked.family, asked.options, asked.responses[0]
    for option in offered(FAMILY_OPTIONS):
        if option.name in options.given and option.name not in kind.uses:
            notes.append(Caution(f"option {option.name} has no effect under family={kind.name}"))
    labels = asked.sources.labels.get(response.text, ())
    left_sides = tuple(equation.response.text for equation in asked.equations)
    weighting = weighting_of(kind, options)
    data = Responses(y, w, weighting, notes, labels, left_sides, asked.links, asked.unit_power)
    with located(response.span):
        family = kind.for_data(options, data)
    if _is_constant(family, y, w):
        cause = f"the response {response.text} is constant"
        raise BayesXError(cause, "Check the variable and the if condition.", response.span)
    _check_equations(asked, family)
    return family.with_all_predictors() if asked.all_predictors else family


def _is_constant(family: Family, y: Floats, w: Floats) -> bool:
    """Whether the response leaves no dispersion, or pushes the intercept to infinity."""
    if family.unit == 0 or (family.dispersion and family.estimation != "known" and np.ptp(y) == 0):
        return True
    return bool(abs(family.open_sides(family.coded(y, w), w, 0).mean()) == 1)


def _check_equations(asked: Specification, family: Family) -> None:
    """There must be one equation, or one for each predictor."""
    count, predictors = len(asked.equations), len(family.predicted)
    if count == 1 or family.support.kind == "transitions":
        return
    if family.categories and family.support.kind != "ordinal":
        if count != predictors:
            codes = listing(f"{code:g}" for code in family.categories.levels[:-1])
            raise BayesXError(
                f"there are {count} equations for the categories {codes}",
                "Give one for each category but the reference, in ascending order.",
            )
    elif not (family.optional_predictors() or family.outcomes):
        remedy = "Use regress, or a family with several parameters, categories or transitions."
        cause = f"family={family.name} takes one equation"
        raise BayesXError(cause, remedy, asked.options.span("family"))
