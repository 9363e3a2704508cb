"""From a formula with ~ to one with =, with the options and the variables that it implies."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import field, replace

import numpy as np

from bayesx.base.errors import BayesXError, ParseError, Word
from bayesx.base.frozen import frozen
from bayesx.base.options import Options, Setting, resolve
from bayesx.data.expressions import rows_where
from bayesx.data.table import Table
from bayesx.language.commands import Formula
from bayesx.language.dialects import Dialect
from bayesx.language.statements import statement_of
from bayesx.language.tilde.algebra import Expansion, Interaction, expanded
from bayesx.language.tilde.arithmetic import arguments_of, named_arguments, variable_for
from bayesx.language.tilde.groups import group_terms
from bayesx.language.tilde.left_sides import LeftSide, is_survival, left_side
from bayesx.language.tilde.linear import LinearTerms, covariate_for, span_of, without_factor
from bayesx.language.tilde.smooths import FunctionTerms, is_function_term, multiplied, with_option
from bayesx.language.tilde.syntax import (
    Application,
    Infix,
    Node,
    Symbol,
    TildeEquation,
    function_of,
    is_bar,
    symbols_in,
)
from bayesx.language.tilde.variables import FormulaVariables
from bayesx.model import terms
from bayesx.model.derived import Derived
from bayesx.model.formula import Equation, TermSpec
from bayesx.model.specification import ImpliedStatement, Specification
from bayesx.model.terms.term_type import Sources

_SAMPLING = {"chains": "4", "ess": "1000"}
_BURNIN = 1000


@frozen
class Surroundings:
    """What a formula is read against, besides its table."""

    maps: Collection[str] = ()
    target: str = "b"
    dataset: str = "d"
    """With `target`, the objects that the statement names."""
    renamed: Mapping[str, str] = field(default_factory=dict)
    first_categories: Mapping[str, str] = field(default_factory=dict)
    logicals: Collection[str] = ()
    """These three are those of `FormulaVariables`."""


@frozen
class Translation:
    dialect: Dialect
    formula: Formula
    """It has equations with =."""
    table: Table
    options: Options
    """Their notes include those of the translation."""
    statement: ImpliedStatement
    derived: tuple[Derived, ...] = ()

    def specification(self, sources: Sources, as_written: str) -> Specification:
        made = self.dialect.specify(self.formula, self.options, self.table, sources, as_written)
        return replace(made, derived=self.derived, implied=self.statement)


def translated(
    formula: Formula, table: Table, dialect: Dialect, around: Surroundings, owner: str
) -> Translation:
    """Returns any formula with =. `owner` is the command whose options it has."""
    derived, notes, tilde = list[Derived](), list[str](), formula.tilde
    if tilde:
        resolve(dialect.options, formula.settings, owner)
        variables = _variables(formula, table, around)
        formula = _with_defaults(_with_equals(formula, variables, around.maps), dialect)
        table, derived, notes = variables.table, variables.derived, variables.notes
    options = resolve(dialect.options, formula.settings, owner)
    options.notes += dict.fromkeys(notes)
    statement = statement_of(formula, derived, table, around.target, around.dataset)
    statement = replace(statement, formulas=tuple(each.text for each in tilde))
    return Translation(dialect, formula, table, options, statement, tuple(derived))


def _variables(formula: Formula, table: Table, around: Surroundings) -> FormulaVariables:
    rows = rows_where(formula.condition, table, np.random.default_rng(0))
    variables = FormulaVariables(
        table, around.renamed, around.first_categories, around.logicals, rows
    )
    nodes = [x for each in formula.tilde for term in expanded(each.right).terms for x in term]
    for symbol in (x for node in (formula.tilde[0].left, *nodes) for x in symbols_in(node)):
        if variables.has(symbol.text):
            rows &= ~np.isnan(table[variables.word(symbol)])
    if formula.weight:
        rows &= table[_renamed(formula.weight, variables)] > 0
    if not rows.any():
        remedy = "Check the condition, the weights, and which variables have missing values."
        raise BayesXError("no rows are left to fit", remedy)
    return variables


def _renamed(word: Word, variables: FormulaVariables) -> Word:
    return replace(word, text=variables.name_of(word.text)) if variables.has(word.text) else word


def _given(settings: Sequence[Setting]) -> dict[str, str]:
    return {each.name.text: each.value.text if each.value else "true" for each in settings}


def _with_equals(formula: Formula, variables: FormulaVariables, maps: Collection[str]) -> Formula:
    first, *others = formula.tilde
    usual = "cox" if is_survival(first.left) else "gaussian"
    family = _given(formula.settings).get("family", usual)
    left = left_side(first.left, family, variables)
    if left.weight and formula.weight:
        remedy = "Trials are the weight here. Keep one of them."
        raise ParseError("the weight is given twice", remedy, left.weight.span)
    if left.time and family not in ("cox", "multistate"):
        remedy = "Leave family out: the baseline is a P-spline, which includes Weibull's shapes."
        raise BayesXError(f"family={family} has no censoring", remedy, first.left.span)
    equations = [_equation(first, left, variables, maps)]
    for each in others:
        if isinstance(each.left, Symbol):  # a parameter, or another response
            own = LeftSide(_renamed(Word(each.left.text, each.left.span), variables))
        else:
            own = left_side(each.left, family, variables)
        equations.append(_equation(each, own, variables, maps))
    implied = (x for x in left.settings if x.name.text != "reference" or not others)
    given = _given(formula.settings).keys() & {"reference"}
    settings = [*formula.settings, *(each for each in implied if each.name.text not in given)]
    if "family" not in _given(settings):
        settings.insert(0, Setting(Word("family"), Word(family)))
    weight = left.weight or (_renamed(formula.weight, variables) if formula.weight else None)
    return Formula(tuple(equations), weight, formula.condition, tuple(settings))


def _with_defaults(formula: Formula, dialect: Dialect) -> Formula:
    """Adds the defaults of today, as far as they apply to the way in which the model is fitted."""
    given, defaults = _given(formula.settings), {}
    declared = {option.name for option in dialect.options}
    if dialect.engine.hyperpriors == "all":
        defaults["priors"] = "scaled"
    has_no_chain = given.get("method") == "laplace" or "true" in (
        given.get("modeonly"),
        given.get("prioronly"),
    )
    if "ess" in declared and not has_no_chain:
        burnin = min(_BURNIN, int(float(given.get("iterations", 2 * _BURNIN))) // 2)
        defaults |= _SAMPLING | {"burnin": str(burnin)}
    if "marginal" in declared:
        defaults["marginal"] = "laplace"
    if "densities" in declared:
        defaults["densities"] = "full"
    implied = (Setting(Word(k), Word(v)) for k, v in defaults.items() if k not in given)
    return replace(formula, settings=(*formula.settings, *implied))


def _equation(
    written: TildeEquation, left: LeftSide, variables: FormulaVariables, maps: Collection[str]
) -> Equation:
    found, functions = expanded(written.right), FunctionTerms(variables, maps)
    linear, specs, strata = LinearTerms(variables, found.has_intercept), list[TermSpec](), []
    for term in found.terms:
        if not any(map(_is_special, term)):
            specs += list(linear.specs(term, specs))
        elif len(term) > 1:
            specs.append(_varying(term, functions))
        elif isinstance(node := term[0], Infix):
            specs += group_terms(node, variables)
        elif isinstance(node, Application) and function_of(node) == "strata":
            named_arguments(node)
            (inner,) = arguments_of(node, "strata(g), or strata(interaction(a, b))", 1)
            strata.append(variable_for(without_factor(inner), variables))
        elif isinstance(node, Application):
            specs.append(functions.spec(node))
    _check_overlaps(found, specs)
    specs = [_beside_its_slope(spec, specs) for spec in specs]
    return Equation(left.response, _with_baseline(specs, left, strata), found.has_intercept)


def _is_special(node: Node) -> bool:
    return is_bar(node) or is_function_term(node) or function_of(node) == "strata"


def _varying(term: Interaction, functions: FunctionTerms) -> TermSpec:
    """Returns z:f(x), in which the effect of the number z varies with x."""
    calls = [node for node in term if isinstance(node, Application) and is_function_term(node)]
    others = [node for node in term if not _is_special(node)]
    if len(term) == 2 and len(calls) == len(others) == 1:
        multiplier = covariate_for(others[0], functions.variables)
        if len(multiplier.words) == 1 and not multiplier.codes:
            return multiplied(functions.spec(calls[0]), multiplier.words[0])
    remedy = "Write s(x, by=f) for a curve in each category, te(x, z) for a surface, or (x | g)."
    raise BayesXError("these terms cannot interact", remedy, span_of(term))


def _check_overlaps(found: Expansion, specs: Sequence[TermSpec]) -> None:
    """Refuses a line beside a curve that holds it, and an interaction without its main effects."""
    linear = {spec.product for spec in specs if spec.type is None}
    curves = {spec.product for spec in specs if spec.type_name.startswith("psplinerw")}
    for spec in specs:
        is_open = not any(each.name.text == "period" for each in spec.settings)
        if spec.type_name in ("psplinerw2", "rw2") and is_open and spec.product in linear:
            cause = f"the smooth of {spec.product} holds its linear effect"
            raise BayesXError(cause, "Leave the linear effect out.", spec.span)
    interactions = {term[0].span for term in found.terms if function_of(term[0]) == "ti"}
    for spec in (each for each in specs if each.span in interactions):
        names = {word.text for word in spec.variables}
        if len(names) > 1 and not (len(names) == 2 and names <= curves):
            remedy = "Write s(x) + s(z) + ti(x, z), or te(x, z) for all three."
            raise BayesXError(
                "ti() needs a smooth of each of its two covariates", remedy, spec.span
            )


def _beside_its_slope(spec: TermSpec, specs: Sequence[TermSpec]) -> TermSpec:
    """A varying coefficient leaves its level to the multiplier's linear effect, if there is one."""
    multiplier, kind = terms.split_variables(spec)[0], terms.PENALISED.get(spec.type_name)
    has_slope = any(each.type is None and each.product == multiplier for each in specs)
    return with_option(spec, "center") if kind and kind.has_level and has_slope else spec


def _with_baseline(
    specs: list[TermSpec], left: LeftSide, strata: list[Word]
) -> tuple[TermSpec, ...]:
    is_stated = any(terms.is_timed(x.type_name) and len(x.variables) == 1 for x in specs)
    if strata and (is_stated or not left.time or len(strata) > 1):
        remedy = "Write Surv(time, event) ~ strata(g), or baseline(time, by=g)."
        raise BayesXError("strata() splits the one baseline of Surv()", remedy, strata[-1].span)
    if is_stated or not left.time:
        return tuple(specs)
    baseline = TermSpec((left.time,), Word("baseline", left.time.span), span=left.time.span)
    return (with_option(baseline, "by", strata[0]) if strata else baseline, *specs)
