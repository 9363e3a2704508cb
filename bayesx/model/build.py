"""From a formula and a table to a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bayesx.base.arrays import Bools, Floats, distinct
from bayesx.base.errors import BayesXError, Word, counted, located, unknown, unsupported
from bayesx.base.options import Option, Options, flag, inert, positive, resolve
from bayesx.data.table import Table
from bayesx.geo.regions import RegionMap
from bayesx.model import terms
from bayesx.model.families import FAMILIES, family_named
from bayesx.model.families.family import Family
from bayesx.model.formula import Equation, TermSpec
from bayesx.model.model import Model, ScalePrior, carries_level
from bayesx.model.rows import Rows, complete_rows
from bayesx.model.terms.linear import Column, contrasts, linear_term
from bayesx.model.terms.pspline import KNOTS
from bayesx.model.terms.term import Request, Term, TermType, Variance

MODEL_OPTIONS = (
    Option("family", "text", "response distribution", "binomial", choices=tuple(FAMILIES)),
    Option("aresp", "number", "shape of the scale's inverse gamma prior", 0.001, low=-1),
    Option("bresp", "number", "scale of the scale's inverse gamma prior", 0.001, low=0),
    flag("uniformprior", "a flat prior on the error standard deviation instead"),
    flag("constscale", "hold the error variance at the value of scale"),
    positive("scale", "the error variance under constscale", 1.0),
    flag("constlambda", "hold every term's lambda at its start value"),
    Option("maxint", "integer", "most groups of values in rw1 and rw2", 150, low=1),
    KNOTS,
    inert("noconst", "flag", "the model keeps its intercept, as in BayesX 3.0.2"),
)


def build_model(
    equation: Equation,
    weight: Word | None,
    options: Options,
    table: Table,
    chosen: Bools,
    maps: Mapping[str, RegionMap],
    notes: list[str],
) -> Model:
    """`options` holds MODEL_OPTIONS. What the user should know is appended to `notes`."""
    family = family_named(options.word("family"))
    specs = [s for s in equation.terms if s.label != "const" or "const" in table.columns]
    settings = [_term_options(spec) for spec in specs]
    _refuse_repeats(equation.response, specs)
    named = [equation.response, *(v for spec in specs for v in spec.variables)]
    named += [weight] if weight else []
    rows = complete_rows(table, chosen, named, notes)
    y, w = _response(family, equation.response, weight, rows, notes)
    unit = family.prior_unit(y[w > 0], w[w > 0])
    if unit == 0:
        cause = f"the response {equation.response.text} is constant"
        raise BayesXError(cause, "Check the variable and the if condition.", equation.response.span)

    predictor = _Predictor(rows, w > 0, unit, options, maps, notes, np.zeros(len(rows)))
    for spec, own in zip(specs, settings, strict=True):
        with located(spec.span):
            predictor.add(spec, own)
        notes += own.notes
    variables = tuple((word.text, rows.columns[word.text]) for word in named)
    scale = _scale_prior(family, options, unit, notes)
    return Model(family, y, w, predictor.offset, predictor.finish(), scale, variables)


def _term_options(spec: TermSpec) -> Options:
    if spec.type is None:
        return Options()
    name = spec.type.text
    if name in terms.UNSUPPORTED:
        raise unsupported(f"term type {name}", spec.type.span, "`help terms` lists the types.")
    if name not in terms.DESCRIPTIONS:
        raise unknown("term type", spec.type, terms.DESCRIPTIONS)
    if len(spec.variables) > (1 if name == "offset" else 2):
        remedy = "Compute the product with generate first."
        raise BayesXError(f"{spec.label} has too many variables", remedy, spec.span)
    return resolve(terms.declared_options(name), spec.settings, name)


def _refuse_repeats(response: Word, specs: list[TermSpec]) -> None:
    seen: dict[tuple[str, ...], str] = {}
    for spec in specs:
        names = [variable.text for variable in spec.variables]
        if response.text in names:
            cause = f"the response {response.text} is also a covariate"
            raise BayesXError(cause, "Leave the term out.", spec.span)
        kind = spec.type.text if spec.type else ""
        key = (terms.PENALISED[kind].tag if kind in terms.PENALISED else kind, *names)
        if key in seen:
            raise BayesXError(f"{spec.label} repeats {seen[key]}", "Keep one of them.", spec.span)
        seen[key] = spec.label


def _response(
    family: Family, response: Word, weight: Word | None, rows: Rows, notes: list[str]
) -> tuple[Floats, Floats]:
    y, w = rows.columns[response.text], np.ones(len(rows))
    if weight:
        w = rows.columns[weight.text]
        rows.require(w >= 0, weight, "0 or more", "Correct the weight, or drop the row.")
        if not w.any():
            raise BayesXError("every weight is 0", "Give the rows to fit a weight.", weight.span)
        if idle := int((w == 0).sum()):
            notes.append(f"{counted(idle, 'row')} of weight 0: predicted, but not fitted")
    expected = f"{family.support} under family={family.name}"
    valid = family.in_support(y, w) | (w == 0)
    rows.require(valid, response, expected, "Correct the value, or choose another family.")
    notes += family.remarks(y[w > 0], w[w > 0])
    return y, w


def _inverse_gamma(options: Options, a: str, b: str, unit: float) -> tuple[float, float]:
    if options["uniformprior"]:
        options.forbid([a, b], "with uniformprior")
        return -0.5, 0.0
    return options[a], options[b] * unit


def _scale_prior(family: Family, options: Options, unit: float, notes: list[str]) -> ScalePrior:
    if not family.has_scale:
        unused = ["aresp", "bresp", "uniformprior", "constscale", "scale"]
        for name in filter(options.given.__contains__, unused):
            notes.append(f"option {name} has no effect: {family.name} has no scale")
        return ScalePrior(known=1.0)
    if options["constscale"]:
        options.forbid(["aresp", "bresp", "uniformprior"], "with constscale")
        return ScalePrior(known=options["scale"])
    options.forbid(["scale"], "without constscale")
    return ScalePrior(*_inverse_gamma(options, "aresp", "bresp", unit))


@dataclass
class _Predictor:
    """Collects the terms of a formula."""

    rows: Rows
    observed: Bools
    unit: float
    options: Options
    maps: Mapping[str, RegionMap]
    notes: list[str]
    offset: Floats
    columns: list[Column] = field(default_factory=list)
    penalised: list[tuple[int, Term]] = field(default_factory=list)
    implied: list[tuple[Column, str]] = field(default_factory=list)
    """Linear effects that other terms need, each with the label of that term."""

    def add(self, spec: TermSpec, options: Options) -> None:
        names = tuple(variable.text for variable in spec.variables)
        x, multipliers = self.rows.columns[names[-1]], names[:-1]
        slope = Column(multipliers, span=spec.span)
        if spec.type is None:
            self.columns.append(Column(names, span=spec.span))
        elif spec.type.text == "offset":
            self.offset = self.offset + x
        elif spec.type.text == "factor":
            coded = contrasts(names[-1], x[self.observed], options)
            self.columns += [replace(slope, contrast=contrast) for contrast in coded]
            self.implied += [(slope, spec.label)] if multipliers else []
        else:
            kind = terms.PENALISED[spec.type.text]
            term = self._penalised(spec, kind, options)
            self.penalised.append((kind.numbering[len(multipliers)], term))
            if not multipliers:
                options.forbid(["nofixed"], "to a random intercept")
            elif options.values.get("center"):
                self.implied.append((slope, spec.label))
            elif options.values.get("nofixed") is False:
                self.implied.append((replace(slope, listed=False), spec.label))

    def _penalised(self, spec: TermSpec, kind: TermType, options: Options) -> Term:
        covariate, varying = spec.variables[-1].text, len(spec.variables) > 1
        values, index = distinct(self.rows.columns[covariate])
        centred = kind.has_level and (not varying or options["center"])
        shape = kind.build(
            Request(
                covariate,
                values,
                index,
                self.observed,
                centred,
                options,
                self.options,
                self.maps,
                self.notes,
            )
        )
        variance = Variance(
            *_inverse_gamma(options, "a", "b", self.unit),
            smoothing=options["lambda"] or kind.smoothing[varying],
            fixed=options["constlambda"] or self.options["constlambda"],
        )
        by = spec.variables[0].text if varying else ""
        multiplier = self.rows.columns[by] if varying else None
        return Term(
            spec.label, shape, values, index, multiplier, variance, kind, covariate, by, spec.span
        )

    def finish(self) -> tuple[Term, ...]:
        penalised = [term for _, term in sorted(self.penalised, key=lambda pair: pair[0])]
        present = {column.variables for column in self.columns if not column.contrast}
        present |= {(term.multiplier_name,) for term in penalised if carries_level(term)}
        for column, label in sorted(self.implied, key=lambda pair: not pair[0].listed):
            if column.variables not in present:
                present.add(column.variables)
                self.columns.append(column)
                if column.listed:
                    self.notes.append(f"{label} brings the linear effect of {column.name} with it")
        groups = [[Column(())], self.columns] if self.columns else [[Column(())]]
        linear = [linear_term(group, self.rows.columns, len(self.rows)) for group in groups]
        return (*linear, *penalised)
