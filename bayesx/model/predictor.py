"""One structured additive predictor, and how it is put together from a formula's terms."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayesx.base.arrays import Bools, Floats, distinct
from bayesx.base.options import Options
from bayesx.geo.regions import RegionMap
from bayesx.model import terms
from bayesx.model.families.gaussian import inverse_gamma
from bayesx.model.formula import TermSpec
from bayesx.model.rows import Rows
from bayesx.model.terms.linear import Column, LinearBasis, contrasts, linear_term
from bayesx.model.terms.term import Request, Term, TermType, Variance


@dataclass(frozen=True)
class Predictor:
    terms: tuple[Term, ...]
    """The intercept; the linear effects, if any; then the others in BayesX's order."""
    offset: Floats

    @cached_property
    def slices(self) -> list[slice]:
        """Each term's place in the vector of all coefficients."""
        ends = np.cumsum([term.shape.size for term in self.terms]).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    @property
    def size(self) -> int:
        return self.slices[-1].stop

    @cached_property
    def columns(self) -> list[Column]:
        """The intercept and the linear effects, which are the first coefficients."""
        bases = (term.shape.basis for term in self.terms)
        return [c for basis in bases if isinstance(basis, LinearBasis) for c in basis.columns]

    def slope_position(self, variable: str) -> int | None:
        """Where a variable's linear effect is; for no variable, the intercept."""
        wanted = (variable,) if variable else ()
        return next(
            (i for i, c in enumerate(self.columns) if c.needs == wanted and not c.contrast), None
        )

    def carrier(self, variable: str) -> Floats | None:
        """Unpenalised coefficients whose predictor is the variable itself, or 1 for no variable."""
        coefficients = np.zeros(self.size)
        if (position := self.slope_position(variable)) is not None:
            coefficients[position] = 1
            return coefficients
        for term, place in zip(self.terms, self.slices, strict=True):
            if term.multiplier_name == variable and _carries_level(term):
                coefficients[place] = term.shape.constant
                return coefficients
        return None


def _carries_level(term: Term) -> bool:
    """Whether the term is free to add any constant to its function."""
    roles = {level.role for level in term.shape.levels}
    return term.shape.constant is not None and roles <= {"unobserved"}


@dataclass
class PredictorBuilder:
    """Collects the terms of a formula."""

    rows: Rows
    observed: Bools
    unit: float
    options: Options
    maps: Mapping[str, RegionMap]
    notes: list[str]
    offset: Floats
    equation: int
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
            *inverse_gamma(options, "a", "b", self.unit),
            smoothing=options["lambda"] or kind.smoothing[varying],
            fixed=options["constlambda"] or self.options["constlambda"],
        )
        by = spec.variables[0].text if varying else ""
        multiplier = self.rows.columns[by] if varying else None
        return Term(
            spec.label,
            shape,
            values,
            index,
            multiplier,
            variance,
            kind,
            covariate,
            by,
            spec.span,
            self.equation,
            options,
        )

    def finish(self) -> Predictor:
        penalised = [term for _, term in sorted(self.penalised, key=lambda pair: pair[0])]
        present = {column.variables for column in self.columns if not column.contrast}
        present |= {(term.multiplier_name,) for term in penalised if _carries_level(term)}
        for column, label in sorted(self.implied, key=lambda pair: not pair[0].listed):
            if column.variables not in present:
                present.add(column.variables)
                self.columns.append(column)
                if column.listed:
                    self.notes.append(f"{label} brings the linear effect of {column.name} with it")
        groups = [[Column(())], self.columns] if self.columns else [[Column(())]]
        linear = [linear_term(group, self.rows.columns, len(self.rows)) for group in groups]
        return Predictor((*linear, *penalised), self.offset)
