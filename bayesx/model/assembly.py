"""Puts one predictor together from a formula's terms."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bayesx.base.arrays import Bools, distinct, distinct_rows
from bayesx.base.errors import located
from bayesx.base.notes import Caution
from bayesx.base.options import Options
from bayesx.data.text_format import label_of
from bayesx.model import terms
from bayesx.model.categories import takes_categories
from bayesx.model.families.gaussian import inverse_gamma
from bayesx.model.formula import TermSpec
from bayesx.model.predictor import Predictor, carries_level
from bayesx.model.rows import Rows
from bayesx.model.terms.linear import Column, contrasts, linear_term
from bayesx.model.terms.shrinkage import shrinkage_term
from bayesx.model.terms.term import Request, Sources, Term, TermType, Variance


def _split(spec: TermSpec) -> tuple[str, tuple[str, ...]]:
    """The multiplier, if there is one, and the covariates."""
    names = tuple(variable.text for variable in spec.variables)
    varying = spec.type is not None and len(names) > max(terms.dimensions(spec.type.text))
    return (names[0], names[1:]) if varying else ("", names)


def _type_of(spec: TermSpec) -> TermType | None:
    return terms.PENALISED.get(spec.type.text) if spec.type else None


@dataclass
class Assembly:
    rows: Rows
    observed: Bools
    unit: float
    options: Options
    sources: Sources
    notes: list[str]
    equation: int
    mark: str
    fixed_slopes: bool = True
    """Whether a random slope brings a fixed one."""
    columns: list[Column] = field(default_factory=list)
    penalised: list[Term] = field(default_factory=list)
    shrunk: dict[str, list[tuple[Column, Options]]] = field(default_factory=dict)
    implied: list[tuple[Column, str]] = field(default_factory=list)
    """Linear effects that other terms need, each with the label of that term."""

    def predictor(self, formula: Sequence[tuple[TermSpec, Options]]) -> Predictor:
        self._offset = np.zeros(len(self.rows))
        # A surface is built after its main effects.
        for spec, options in sorted(
            formula, key=lambda pair: bool(_type_of(pair[0])) and len(_split(pair[0])[1]) > 1
        ):
            with located(spec.span):
                self._add(spec, options)
            self.notes += options.notes
        penalised = sorted(self.penalised, key=lambda term: term.order)
        for kind, members in self.shrunk.items():
            term = shrinkage_term(kind, members, self.rows.columns, self.notes)
            penalised.append(replace(term, equation=self.equation, mark=self.mark))
        self._add_implied(penalised)
        groups = [[Column(())], self.columns] if self.columns else [[Column(())]]
        linear = [linear_term(group, self.rows.columns, len(self.rows)) for group in groups]
        offsets = (s.variables[0].text for s, _ in formula if s.type and s.type.text == "offset")
        return Predictor((*linear, *penalised), self._offset, tuple(offsets))

    def _add(self, spec: TermSpec, options: Options) -> None:
        by, covariates = _split(spec)
        x, slope = self.rows.columns[covariates[-1]], Column((by,) if by else (), span=spec.span)
        product = Column((*slope.variables, *covariates), span=spec.span)
        if kind := _type_of(spec):
            self.penalised.append(self._penalised(spec, kind, options))
            if kind.view == "groups" and not by:
                options.forbid(["nofixed"], "to a random intercept")
            elif by and options.values.get("center"):
                self.implied.append((slope, spec.label))
            elif kind.view == "groups" and self.fixed_slopes and not options["nofixed"]:
                self.implied.append((replace(slope, listed=False), spec.label))
        elif spec.type is None or spec.type.text in ("linear", "catspecific"):
            self.columns.append(product)
        elif spec.type.text == "offset":
            self._offset += x
        elif spec.type.text == "factor":
            labels = self.sources.labels.get(covariates[0], ())
            coded = contrasts(covariates[0], x[self.observed], options, labels, spec.bare)
            if spec.bare:
                (base,) = np.setdiff1d(x[self.observed], [each.category for each in coded])
                reference = label_of(base, labels)
                self.notes.append(f"{covariates[0]} is a factor, with the reference {reference}")
            self.columns += [replace(slope, contrast=contrast) for contrast in coded]
            self.implied += [(slope, spec.label)] if by else []
        else:
            self.shrunk.setdefault(spec.type.text, []).append((product, options))

    def _penalised(self, spec: TermSpec, kind: TermType, options: Options) -> Term:
        by, covariates = _split(spec)
        columns = [self.rows.columns[name] for name in covariates]
        if len(columns) == 1:
            values, index = distinct(columns[0])
        else:
            example, index = distinct_rows(columns)
            values = np.column_stack([column[example] for column in columns])
        centred = kind.has_level and (not by or options["center"])
        curves = {
            (t.multiplier_name, *t.covariates): t
            for t in self.penalised
            if t.view == "curve" and t.shape.constant is not None
        }
        found = [curves[by, name] for name in covariates if (by, name) in curves]
        mains = tuple(found) if len(found) == 2 else ()
        surroundings = options, self.options, self.sources, self.notes
        request = Request(covariates, values, index, self.observed, centred, mains, *surroundings)
        variance = Variance(
            *inverse_gamma(options, "a", "b", self.unit),
            smoothing=options["lambda"] or kind.smoothing[bool(by)],
            fixed=options["constlambda"] or self.options["constlambda"],
        )
        shape = kind.build(request)
        if shape.cone is not None:
            self.notes.append(
                Caution(
                    f"{spec.label} is {options['monotone']} in every draw, so its bands cannot "
                    "show that an effect exists. For that, fit it without monotone."
                )
            )
        return Term(
            spec.label,
            shape,
            values,
            index,
            multiplier=self.rows.columns[by] if by else None,
            variance=variance,
            local=kind.local(options) if kind.local else None,
            view="curve" if kind.view == "surface" and len(columns) == 1 else kind.view,
            tag=kind.tag,
            covariates=covariates,
            multiplier_name=by,
            span=spec.span,
            equation=self.equation,
            mark=self.mark,
            order=kind.numbering[bool(by)],
            main_effects=tuple(main.label for main in mains),
            options=options,
            labels=self.sources.labels.get(covariates[0], ()) if takes_categories(spec) else (),
            dated=self.sources.kinds.get(covariates[0]) == "date",
        )

    def _add_implied(self, penalised: list[Term]) -> None:
        present = {column.variables for column in self.columns if not column.contrast}
        present |= {(term.multiplier_name,) for term in penalised if carries_level(term)}
        for column, label in sorted(self.implied, key=lambda pair: not pair[0].listed):
            if column.variables not in present:
                present.add(column.variables)
                self.columns.append(column)
                if column.listed:
                    self.notes.append(f"{label} brings the linear effect of {column.name} with it")
