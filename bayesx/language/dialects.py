"""How bayesreg, remlreg and stepwisereg read a formula: from what is written to a specification.

The three differ in their engines, in their options, and in a few conventions of the original.
"""

from collections.abc import Sequence
from dataclasses import replace

from bayesx.base.errors import BayesXError, ParseError, Word, listing, unknown, unsupported
from bayesx.base.frozen import frozen
from bayesx.base.options import Option, Options, choice, flag, merged, resolve, unlisted
from bayesx.data.functions import FUNCTIONS
from bayesx.data.table import Table
from bayesx.inference.engine import NO_PRIOR, Engine
from bayesx.inference.mcmc.engine import MCMC
from bayesx.inference.reml.engine import REML
from bayesx.inference.selection.engine import SELECTION
from bayesx.language.commands import Formula
from bayesx.language.original import (
    MCMCREG_TERMS,
    UNSUPPORTED_FAMILIES,
    UNSUPPORTED_TERMS,
    file_tag,
    place_of,
)
from bayesx.language.parser import TILDE_HINT
from bayesx.language.tilde.nearest import nearest_family, nearest_function
from bayesx.model import terms
from bayesx.model.categories import with_implied_type
from bayesx.model.families import FAMILIES, SYNONYMS
from bayesx.model.families.choice import family_for_equations, forms_of, takes_equations
from bayesx.model.families.options import FAMILY_OPTIONS
from bayesx.model.formula import Equation, TermSpec
from bayesx.model.priors import HYPERPRIORS, described, hyperprior_options
from bayesx.model.specification import Specification, model_options
from bayesx.model.survival.follow_up import TIME_OPTIONS
from bayesx.model.terms.term_type import Sources
from bayesx.posterior.summaries import LEVEL_OPTIONS, levels_of

_CALLS_OF_R = ("s", "te", "ti", "t2", "I", "C", "poly", "scale", "strata")
_REPORT_OPTIONS = (*LEVEL_OPTIONS, flag("nographs", "Leaves out the script _graphics.prg."))
_DENSITIES = choice(
    "densities",
    "Says whether deviances and criteria omit the constants that BayesX omits, or have them all.",
    "bayesx",
    "full",
)
_PREDICTION_OPTIONS = (
    flag("predict", "Writes fitted values and leverages, and computes the deviance, pD and DIC."),
    flag("predictmu", "Does as predict, and writes the quantiles of every row's mean."),
    Option("predictuntil", "integer", "Limits predictmu to so many rows.", low=1),
)


@frozen
class Dialect:
    object_type: str
    engine: Engine
    report_options: tuple[Option, ...] = _REPORT_OPTIONS
    fixed_slopes: bool = True
    """Whether a random slope brings a fixed one."""
    all_predictors: bool = False
    """Whether thresholds and the other parameters of a family all have predictors."""
    category_equations: bool = False
    """Whether each category of a nominal response may have an equation of its own."""

    @property
    def options(self) -> tuple[Option, ...]:
        """The options of a fit."""
        families = self.engine.families
        every = merged(model_options(families), self.engine.options, self.report_options)
        forms = [form for name in families for form in forms_of(name)]
        idle = {x.name for x in FAMILY_OPTIONS} - {name for form in forms for name in form.uses}
        if not any(form.support.is_timed for form in forms):
            idle |= {option.name for option in TIME_OPTIONS}
        return unlisted(every, idle)

    @property
    def advice(self) -> str:
        """The remedy that sends a user of either door to this dialect."""
        return f'Use {self.object_type}; in Python, method="{self.engine.name}".'

    def has(self, type_name: str) -> bool:
        return self.engine.fits_term(type_name) and type_name not in MCMCREG_TERMS

    @property
    def types(self) -> dict[str, str]:
        return {name: text for name, text in terms.descriptions().items() if self.has(name)}

    def declared(self, type_name: str) -> tuple[Option, ...]:
        """Returns the options of a type of term."""
        own = unlisted(terms.options_of(type_name), self.engine.idle_term_options)
        if type_name in ("factor", "linear"):
            return (*own, *self.engine.linear_options)
        if type_name not in terms.PENALISED:
            return own
        names = {option.name for option in own}
        added = (o for o in self.engine.term_options if o.status != "refused" or o.name in names)
        return merged(own, self.hyperprior_options(), added)

    def hyperprior_options(self) -> list[Option]:
        """Returns the options on hyperpriors that mean something else in this engine."""
        declared = hyperprior_options()
        if self.engine.hyperpriors == "none":
            return [replace(option, status="inert", help=NO_PRIOR) for option in declared]
        if self.engine.hyperpriors == "stated":
            kinds = dict(list(HYPERPRIORS.items())[1:])
            text = f"Puts a prior on the variance, which has none by default. {described(kinds)}"
            return [replace(declared[0], choices=tuple(kinds), help=text)]
        return []

    def specify(
        self, formula: Formula, options: Options, table: Table, sources: Sources, statement: str
    ) -> Specification:
        """Checks a formula against the table, and completes it. `options` are those of the fit."""
        levels_of(options)
        if not options.values.get("predictmu"):
            options.forbid(["predictuntil"], "without predictmu")
        name = self._family_name(options.word("family"))
        if len(formula.equations) > 1:
            self.require_equations(options)
        left_sides = [equation.response for equation in formula.equations]
        link = options.word("link") if options["link"] else None
        family, links = family_for_equations(name, left_sides, link)
        if not self.engine.fits_family(family):
            cause = f"this form of family={name} cannot be fitted in this way"
            raise BayesXError(cause, BAYESREG.advice, options.span("family"))
        is_plain = family.support.kind in ("continuous", "counts", "successes")
        if len(left_sides) > 1 and is_plain and not takes_equations(name):
            cause = f"family={name} takes one equation"
            remedy = "Name a family with several parameters, categories or transitions."
            raise BayesXError(cause, remedy, left_sides[1].span)
        parameters = family.optional_predictors()
        responses = [left_sides[0].text, *(x.text for x in left_sides if x.text not in parameters)]
        equations = tuple(
            replace(equation, terms=self._terms(equation, responses, table))
            for equation in formula.equations
        )
        for equation in (each for each in equations if not each.has_intercept):
            self._check_without_intercept(equation, is_plain)
            options.forbid(["prioronly"], "without an intercept")
        return Specification(
            equations,
            family,
            formula.weight,
            options,
            sources,
            self.all_predictors,
            formula.condition,
            statement,
            links,
        )

    def _check_without_intercept(self, equation: Equation, is_plain_family: bool) -> None:
        span = equation.response.span
        if not is_plain_family or self.engine.hyperpriors == "none":
            cause = "categories, hazards and selections keep their intercept"
            raise BayesXError(cause, "Leave it in. For each category's level, use predict.", span)
        if all(spec.type_name == "offset" for spec in equation.terms):
            raise BayesXError("this predictor has nothing to estimate", "Keep its intercept.", span)

    def require_equations(self, options: Options) -> None:
        """Refuses several equations where this dialect has no use for them."""
        if self.category_equations:
            return
        if not self.has("baseline"):
            raise BayesXError("a selection takes one equation", "Use MCMC for several.")
        name = self._family_name(options.word("family"))
        if not (FAMILIES[name].support.kind == "transitions" or takes_equations(name)):
            cause = (
                "under REML, several equations are for transitions, or for a family's parameters"
            )
            raise BayesXError(cause, "Add family=multistate, or give one equation.")

    def _family_name(self, word: Word) -> str:
        families, name = self.engine.families, SYNONYMS.get(word.text, word.text)
        remedy = f"Choose from: {listing(families, 20)}."
        if name in families:
            return name
        if name in FAMILIES:
            able = next(each for each in DIALECTS.values() if name in each.engine.families)
            cause = f"family={word.text} cannot be fitted in this way"
            raise BayesXError(cause, f"{able.advice} {remedy}", word.span)
        if name in UNSUPPORTED_FAMILIES:
            raise unsupported(f"family={name}", word.span, remedy)
        if remedy := nearest_family(name):
            raise BayesXError(f"unknown family '{name}'", remedy, word.span)
        raise unknown("family", word, families)

    def _terms(
        self, equation: Equation, responses: list[str], table: Table
    ) -> tuple[TermSpec, ...]:
        specs = (
            spec for spec in equation.terms if spec.label != "const" or "const" in table.columns
        )
        for spec in equation.terms:
            _refuse_call(spec, table)
        completed = tuple(self._completed(with_implied_type(spec, table)) for spec in specs)
        _refuse_repeats(responses, completed)
        return tuple(_told_apart(spec, completed) for spec in completed)

    def _completed(self, spec: TermSpec) -> TermSpec:
        name = spec.type_name
        if spec.type is not None:
            self._check_type(spec, spec.type)
        options = resolve(self.declared(name), spec.settings, name)
        if not self.fixed_slopes and "nofixed" in options.values and "slopes" not in options.given:
            options.values["nofixed"] = True
        varying = bool(terms.split_variables(spec)[0])
        return replace(spec, options=options, priority=place_of(name, varying))

    def _check_type(self, spec: TermSpec, word: Word) -> None:
        name = word.text
        if name in MCMCREG_TERMS:
            remedy = "Use an mcmcreg object, or see `help terms`."
            if name == "pspline":
                remedy = "Write psplinerw2, or psplinerw1."
            raise BayesXError(f"term type {name} is for mcmcreg", remedy, word.span)
        if name not in terms.descriptions():
            if name in UNSUPPORTED_TERMS:
                raise unsupported(f"term type {name}", word.span, "`help terms` lists the types.")
            raise unknown("term type", word, self.types)
        if not self.has(name):
            able = next(each for each in DIALECTS.values() if each.has(name))
            cause = f"term type {name} cannot be fitted in this way"
            if not terms.has_one_variance(name):
                cause += ": it has more hyperparameters than one variance"
                raise BayesXError(cause, f"{able.advice} REML takes it too.", spec.span)
            raise BayesXError(cause, able.advice, spec.span)
        dimensions = terms.dimensions(name)
        most = max(dimensions) if name == "offset" else max(dimensions) + 1
        if len(spec.variables) > most:
            remedy = "Compute the product with generate first."
            raise BayesXError(f"{spec.label} has too many variables", remedy, spec.span)
        if len(spec.variables) < min(dimensions):
            variables = "time*region" if terms.PENALISED[name].domain == "spacetime" else "x*z"
            raise BayesXError(
                f"{name} takes two covariates", f"Write {variables}({name}).", spec.span
            )


def _refuse_call(spec: TermSpec, table: Table) -> None:
    """A term such as s(x) or log(x) reads as the variable s of the type x."""
    name, types = spec.variables[-1].text, terms.descriptions()
    if spec.type is None or name in table.columns or spec.type_name in types:
        return
    if name in (*_CALLS_OF_R, *FUNCTIONS, *types) or nearest_function(name):
        remedy = TILDE_HINT
        if name in types or name == "s":
            remedy += f" With =, write {spec.type_name}({'psplinerw2' if name == 's' else name})."
        raise ParseError(f"{name}() is no term of a formula with =", remedy, spec.span)


def _file_key(spec: TermSpec) -> tuple[str, ...]:
    return file_tag(spec.type_name), spec.product, spec.by.text if spec.by else ""


def _period(spec: TermSpec) -> str | None:
    """Returns the period of a cyclic function. A season has a type of its own."""
    return None if spec.type_name == "season" else spec.options.values.get("period")


def _told_apart(spec: TermSpec, specs: Sequence[TermSpec]) -> TermSpec:
    """Qualifies a cyclic function beside another of its covariate, such as a trend."""
    has_twin = any(other is not spec and _file_key(other) == _file_key(spec) for other in specs)
    return replace(spec, is_qualified=True) if has_twin and _period(spec) else spec


def _refuse_repeats(responses: list[str], specs: Sequence[TermSpec]) -> None:
    """Two terms repeat each other if they are the same linear effect, or would share a file."""
    seen: dict[tuple[object, ...], str] = {}
    for spec in specs:
        names, kind = [variable.text for variable in spec.variables], spec.type_name
        for response in set(responses) & {word.text for word in terms.variables_in(spec)}:
            cause = f"the response {response} is also a covariate"
            raise BayesXError(cause, "Leave the term out.", spec.span)
        key: tuple[object, ...] = (kind if kind in ("offset", "factor") else "linear", *names)
        if kind in terms.PENALISED:  # z*x(psplinerw2) and the surface z*x share a tag
            key = (*_file_key(spec), max(terms.dimensions(kind)), _period(spec))
        if key in seen:
            raise BayesXError(f"{spec.label} repeats {seen[key]}", "Keep one of them.", spec.span)
        seen[key] = spec.label
        for slope in terms.slopes_in(spec):
            key = (*_file_key(replace(spec, variables=(slope, spec.variables[-1]))), 1, None)
            own = f"the slope of {slope.text} in {spec.label}"
            if key in seen:
                raise BayesXError(f"{own} repeats {seen[key]}", "Keep one of them.", slope.span)
            seen[key] = own


BAYESREG = Dialect(
    "bayesreg", MCMC, (*_REPORT_OPTIONS, *_PREDICTION_OPTIONS, _DENSITIES), category_equations=True
)
REMLREG = Dialect(
    "remlreg", REML, (*_REPORT_OPTIONS, _DENSITIES), fixed_slopes=False, all_predictors=True
)
STEPWISEREG = Dialect("stepwisereg", SELECTION)
DIALECTS = {dialect.engine.name: dialect for dialect in (BAYESREG, REMLREG, STEPWISEREG)}
