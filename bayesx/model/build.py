"""From a formula and a table to a model."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError, Word, listing, located, unknown, unsupported
from bayesx.base.notes import Caution
from bayesx.base.options import Option, Options, flag, inert, offered, resolve
from bayesx.data.table import Table
from bayesx.model import categories, common_effects, terms
from bayesx.model.assembly import Assembly
from bayesx.model.families import families_for, family_named
from bayesx.model.families.family import Family, Responses
from bayesx.model.families.hazard import Multistate
from bayesx.model.families.options import FAMILY_OPTIONS
from bayesx.model.formula import Equation, Formula, TermSpec
from bayesx.model.model import Common, Model
from bayesx.model.predictor import Predictor
from bayesx.model.rows import Rows, complete_rows
from bayesx.model.survival.follow_up import TIME_OPTIONS, follow_up, time_variables
from bayesx.model.survival.ties import tie_warnings
from bayesx.model.terms.pspline import KNOTS
from bayesx.model.terms.term import Sources, equation_tag
from bayesx.model.weights import (
    WEIGHT_TYPE,
    doubt_forecast_rows,
    doubt_shrinkage,
    read_weights,
    weighting_of,
)


def model_options(method: str) -> tuple[Option, ...]:
    return (
        Option("family", "text", "response distribution", "binomial", choices=families_for(method)),
        *FAMILY_OPTIONS,
        WEIGHT_TYPE,
        *TIME_OPTIONS,
        flag("constlambda", "hold every term's lambda at its start value"),
        Option("maxint", "integer", "most groups of values in rw1 and rw2", 150, low=1),
        KNOTS,
        inert("noconst", "flag", "the model keeps its intercept, as in BayesX 3.0.2"),
    )


@dataclass(frozen=True)
class Specification:
    equations: Sequence[Equation]
    """One for all predictors, or one for each."""
    weight: Word | None
    options: Options
    """Holds `model_options`."""
    dialect: terms.Dialect
    sources: Sources = field(default_factory=Sources)


def build_model(asked: Specification, table: Table, chosen: Bools, notes: list[str]) -> Model:
    """What the user should know is appended to `notes`."""
    kind = family_named(asked.options.word("family"), asked.dialect.method)
    formulas = [read_terms(equation, table, asked) for equation in asked.equations]
    named = list(
        {equation.response.text: equation.response for equation in asked.equations}.values()
    )
    named += [
        variable for formula in formulas for spec, _ in formula for variable in spec.variables
    ]
    named += [asked.weight] if asked.weight else []
    named += time_variables(asked.options, kind.name, asked.equations)
    if kind.by_category:
        named = common_effects.spelled_out(named, asked.options, table, chosen)
    used = table.select(named)
    asked = replace(asked, sources=replace(asked.sources, labels=used.labels, kinds=used.kinds))
    _check_categories(asked, formulas, kind, named, used, notes)
    rows = complete_rows(table, chosen, named, notes)
    w = read_weights(asked.weight, asked.options, rows, notes)
    if asked.weight:
        doubt_forecast_rows(table, chosen, named[0], asked.weight, notes)
    times, y = (
        follow_up(asked.equations, asked.options, rows, w)
        if kind.timed
        else (None, _response(kind, asked, rows, w))
    )
    if times:
        asked = replace(asked, sources=replace(asked.sources, first_entry=times.start))
    weighting = weighting_of(kind, asked.options)
    data = Responses(y[w > 0], w[w > 0], notes, weighting)
    family = _family(kind, asked, data)
    y = family.coded_rows(y, w)
    variables = tuple((word.text, rows.columns[word.text]) for word in named)

    def predictor(formula: Formula, on: Rows, equation: int, mark: str) -> Predictor:
        shared = np.resize(w > 0, len(on)), family.unit, asked.options, asked.sources, notes
        return Assembly(on, *shared, equation, mark, asked.dialect.method != "reml").predictor(
            formula
        )

    marks, common = [equation_tag(k) for k in range(len(family.categories) or 1)], None
    if asked.dialect.method == "reml" and not kind.timed:
        marks = common_effects.marks(family)
        if parts := common_effects.split(family, formulas[0], rows, y, w, asked.options):
            formulas, copies = [parts.own], len(parts.rows) // len(rows)
            shared = (
                replace(
                    each := predictor(parts.common, parts.rows, 0, ""),
                    offset=each.offset + parts.offset,
                ),
            )
            common = Common(
                Model(family, np.tile(y, copies), np.tile(w, copies), shared, variables),
                parts.loadings,
                (asked.options["naindicator"] or "").removesuffix(common_effects.SUFFIX),
            )
    formulas *= len(marks) // len(formulas)
    predictors = tuple(predictor(formulas[k], rows, k, mark) for k, mark in enumerate(marks))
    if family.quadratic:
        doubt_shrinkage(predictors[0], data.row_weight, notes)
    if times:
        notes += tie_warnings(times, y * (w > 0), predictors)
    notes[:] = dict.fromkeys(notes)
    return Model(family, y, w, predictors, variables, common, times, used.labels, used.kinds)


def _check_categories(
    asked: Specification,
    formulas: list[Formula],
    kind: type[Family],
    named: list[Word],
    table: Table,
    notes: list[str],
) -> None:
    response = asked.equations[0].response.text
    in_terms = {id(word) for formula in formulas for spec, _ in formula for word in spec.variables}
    others = [word for word in named if id(word) not in in_terms]
    nominal = "reference" in kind.uses and not kind.by_category
    if kind.ordered and table.is_text(response):
        raise BayesXError(
            f"{response} holds text, whose categories have no order",
            "Number them in their order, or in Python make them an ordered Categorical.",
            asked.equations[0].response.span,
        )
    if nominal or kind.ordered:
        others = [word for word in others if word.text != response]
    categories.require_numbers(others, table, notes)
    categories.code_reference(asked.options, response, table)
    for formula in formulas:
        categories.check_terms(formula, table, notes)


def read_terms(equation: Equation, table: Table, asked: Specification) -> Formula:
    specs = [spec for spec in equation.terms if spec.label != "const" or "const" in table.columns]
    specs = [categories.with_implied_type(spec, table) for spec in specs]
    found = [(spec, _term_options(spec, asked.dialect)) for spec in specs]
    _refuse_repeats([each.response.text for each in asked.equations], specs)
    return found


def _term_options(spec: TermSpec, dialect: terms.Dialect) -> Options:
    if spec.type is None:
        return resolve(dialect.declared("linear"), (), "linear")
    name = spec.type.text
    if name in terms.UNSUPPORTED:
        raise unsupported(f"term type {name}", spec.type.span, "`help terms` lists the types.")
    if name not in terms.DESCRIPTIONS:
        raise unknown("term type", spec.type, dialect.types)
    if not dialect.has(name):
        able = {"catspecific": "remlreg", "psplineinteract": "stepwisereg"}.get(name, "bayesreg")
        raise BayesXError(
            f"term type {name} cannot be fitted in this way", f"Use {able}.", spec.span
        )
    dimensions = terms.dimensions(name)
    if len(spec.variables) > max(dimensions) + (name != "offset"):
        remedy = "Compute the product with generate first."
        raise BayesXError(f"{spec.label} has too many variables", remedy, spec.span)
    if len(spec.variables) < min(dimensions):
        raise BayesXError(f"{name} takes two covariates", f"Write x*z({name}).", spec.span)
    return resolve(dialect.declared(name), spec.settings, name)


def _refuse_repeats(responses: list[str], specs: list[TermSpec]) -> None:
    seen: dict[tuple[str, ...], str] = {}
    for spec in specs:
        names = [variable.text for variable in spec.variables]
        for response in set(responses) & set(names):
            cause = f"the response {response} is also a covariate"
            raise BayesXError(cause, "Leave the term out.", spec.span)
        kind = spec.type.text if spec.type else ""
        kind = "" if kind in (*terms.shrinkage.OPTIONS, "linear", "catspecific") else kind
        key = (terms.PENALISED[kind].tag if kind in terms.PENALISED else kind, *names)
        if kind in terms.PENALISED:  # z*x(psplinerw2) and the surface z*x share a tag
            key = (*key, str(max(terms.dimensions(kind))))
        if key in seen:
            raise BayesXError(f"{spec.label} repeats {seen[key]}", "Keep one of them.", spec.span)
        seen[key] = spec.label


def _response(kind: type[Family], asked: Specification, rows: Rows, w: Floats) -> Floats:
    """Equations with responses of their own give each category's indicator; 0 is the reference."""
    responses = [equation.response for equation in asked.equations]
    if len({response.text for response in responses}) == 1:
        y = rows.columns[responses[0].text]
        expected = f"{kind.support} under family={kind.name}"
        remedy = "Correct the value, or choose another family."
        if labels := asked.sources.labels.get(name := responses[0].text):
            remedy = (
                "Its ordered categories count as 1, 2, ... Make a number of it, as in: "
                f'generate x = ({name} = "{labels[-1]}")'
            )
        weighting = weighting_of(kind, asked.options)
        if asked.weight and weighting == "trials":
            remedy += " If the weights are no trials, add weighttype=survey or frequency."
        each = np.ones(len(w)) if weighting == "frequencies" else w
        rows.require(kind.in_support(y, each) | (w == 0), responses[0], expected, remedy)
        return y
    asked.options.forbid(["reference"], "to indicators: the reference has 0 in all of them")
    y = np.zeros(len(rows))
    for category, response in enumerate(responses, 1):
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


def _family(kind: type[Family], asked: Specification, data: Responses) -> Family:
    options, response = asked.options, asked.equations[0].response
    for option in offered(FAMILY_OPTIONS):
        if option.name in options.given and option.name not in kind.uses:
            data.notes.append(
                Caution(f"option {option.name} has no effect under family={kind.name}")
            )
    with located(response.span):
        family = kind(options, data)
    family.weighting, family.counts_copies = data.weighting, options["weighttype"] != "family"
    if isinstance(family, Multistate):
        family.names = tuple(equation.response.text for equation in asked.equations)
        family.categories = tuple(range(1, len(family.names) + 1))
    family.labels = asked.sources.labels.get(response.text, ())
    sides = family.open_sides(family.coded_rows(data.y, data.w), data.w, 0)
    if family.unit == 0 or abs(sides.mean()) == 1:
        cause = f"the response {response.text} is constant"
        raise BayesXError(cause, "Check the variable and the if condition.", response.span)
    count, categories = len(asked.equations), family.categories
    if count > 1 and not categories:
        remedy = "Use regress, or family=multinomial, multinomialprobit or multistate."
        raise BayesXError(f"family={kind.name} takes one equation", remedy, options.span("family"))
    if count not in (1, len(categories)):
        codes = listing(f"{category:g}" for category in categories)
        raise BayesXError(
            f"there are {count} equations for the categories {codes}",
            "Give one for each category but the reference, in ascending order.",
        )
    return family
