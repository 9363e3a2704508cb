"""Puts one predictor together from a formula's terms."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints, distinct, distinct_rows
from bayesx.base.errors import BayesXError, located
from bayesx.base.notes import Caution
from bayesx.base.options import Options, resolve
from bayesx.data.text_format import label_of
from bayesx.model import terms
from bayesx.model.bases.linear import LinearColumn
from bayesx.model.formula import Equation, TermSpec
from bayesx.model.predictor import Predictor
from bayesx.model.priors.defaults import SCALED_SLOPE, asks_scaled_priors, spread_of, widenings
from bayesx.model.rows import Rows
from bayesx.model.terms.by_category import by_category
from bayesx.model.terms.centring import recentred, without_carrier
from bayesx.model.terms.linear import FACTOR_OPTIONS, contrasts, linear_term, stated_normal
from bayesx.model.terms.shrinkage import shrinkage_term
from bayesx.model.terms.term import BY_CATEGORY, Multiplier, Term
from bayesx.model.terms.term_type import Sources, TermRequest, TermType, Units


def _is_surface(spec: TermSpec) -> bool:
    return spec.type_name in terms.PENALISED and len(terms.split_variables(spec)[1]) > 1


@dataclass
class Assembly:
    """Collects the terms of one predictor, on some rows."""

    rows: Rows
    observed: Bools
    units: Units
    options: Options
    sources: Sources
    notes: list[str]
    columns: list[LinearColumn] = field(default_factory=list)
    penalised: list[tuple[int, Term]] = field(default_factory=list)
    """Each has its priority."""
    shrunk: dict[str, list[tuple[LinearColumn, Options]]] = field(default_factory=dict)
    implied: list[tuple[LinearColumn, str]] = field(default_factory=list)
    """Linear effects that other terms need, each with the label of that term."""
    splits: list[tuple[TermSpec, str]] = field(default_factory=list)
    """The terms with `by` that need its main effect, each with any multiplier of that."""

    def predictor(self, equation: Equation) -> Predictor:
        formula, self._offset = equation.terms, np.zeros(len(self.rows))
        for spec in sorted(formula, key=_is_surface):  # a surface is built after its main effects
            with located(spec.span):
                self._add(spec)
            self.notes += spec.options.notes
        penalised = [term for _, term in sorted(self.penalised, key=lambda pair: pair[0])]
        for kind, members in self.shrunk.items():
            penalised.append(shrinkage_term(kind, members, self.rows.columns, self.notes))
        self._add_main_effects(penalised)
        self._add_implied(penalised)
        self._note_lone_interactions(penalised)
        if asks_scaled_priors(self.options) and equation.has_intercept:  # else they hold the level
            self.columns = list(map(self._with_wide_prior, self.columns, self._widenings()))
        groups = [[LinearColumn(())], self.columns] if self.columns else [[LinearColumn(())]]
        linear = [linear_term(group, self.rows.columns, len(self.rows)) for group in groups]
        if not equation.has_intercept:
            self._note_missing_level(linear[1:], penalised)
        offsets = (spec.variables[0].text for spec in formula if spec.type_name == "offset")
        whole = Predictor(
            (*linear, *penalised), self._offset, tuple(offsets), equation.has_intercept
        )
        placed = (
            without_carrier(term)
            if term.centrings and whole.carrier(term.multiplier_name) is None
            else term
            for term in whole.terms
        )
        return replace(whole, terms=tuple(placed))

    def _note_missing_level(self, linear: list[Term], penalised: list[Term]) -> None:
        """Without an intercept, a factor may hold the level. A centred function cannot."""
        plain = [term for term in penalised if not term.multiplier_name]
        centred = [term for term in plain if term.centrings]
        has_level = any(term.constant is not None and not term.centrings for term in plain)
        if centred and not (has_level or any(map(_spans_a_constant, linear))):
            self.notes.append(
                Caution(
                    f"{centred[0].label} is centred, so without an intercept it cannot give the "
                    "level of the response. Keep the intercept, unless that level is known to be 0."
                )
            )

    def _add(self, spec: TermSpec) -> None:
        by, covariates = terms.split_variables(spec)
        normal = stated_normal(spec.options)
        slope = LinearColumn(
            (by,) if by else (), span=spec.span, normal=normal, is_stated=bool(normal)
        )
        product = replace(slope, variables=(*slope.variables, *covariates))
        if spec.type_name in terms.PENALISED:
            made = self._penalised(spec, terms.PENALISED[spec.type_name])
            self.penalised += [(spec.priority, term) for term in made]
            self._imply_slopes(made[0])
            if made[0].category and (not by or made[0].asks("center")):
                self.splits.append((spec, by))
        elif spec.type_name in ("linear", "catspecific"):
            self.columns.append(product)
        elif spec.type_name == "offset":
            self._offset += self.rows.columns[covariates[0]]
        elif spec.type_name == "factor":
            self._add_factor(spec, covariates[0], slope)
        else:
            self.shrunk.setdefault(spec.type_name, []).append((product, spec.options))

    def _add_factor(self, spec: TermSpec, name: str, slope: LinearColumn) -> None:
        x, labels = self.rows.columns[name][self.observed], self.sources.labels.get(name, ())
        coded = contrasts(name, x, spec.options, labels, spec.bare)
        if spec.bare:
            (base,) = np.setdiff1d(x, [each.category for each in coded])
            self.notes.append(f"{name} is a factor, with the reference {label_of(base, labels)}")
        self.columns += [replace(slope, contrast=contrast) for contrast in coded]
        if slope.variables:
            self.implied.append((replace(slope, normal=None, is_stated=False), spec.label))

    def _penalised(self, spec: TermSpec, kind: TermType) -> list[Term]:
        by, covariates = terms.split_variables(spec)
        if spec.by and spec.by.text in (by, *covariates):
            raise BayesXError("by repeats a variable of the term", "Name another.", spec.by.span)
        if spec.by and kind.nests:
            covariates = *covariates, spec.by.text
        columns = [self.rows.columns[name] for name in covariates]
        if len(columns) == 1:
            values, index = distinct(columns[0])
        else:
            example, index = distinct_rows(columns)
            values = np.column_stack([column[example] for column in columns])
        names = [by, *(word.text for word in terms.slopes_in(spec))]
        request = TermRequest(
            kind,
            spec,
            covariates,
            values,
            index,
            tuple(Multiplier(name, self.rows.columns.get(name)) for name in names),
            self.observed,
            () if spec.by else self._main_effects(by, covariates),
            self.units,
            self.options,
            self.sources,
            self.notes,
            self.rows.positions,
        )
        term = kind.build(request)
        if spec.is_qualified:
            term = replace(term, tag="period" + re.sub(r"\W", "p", spec.options["period"]))
        if spec.centring:
            term = recentred(term, spec.centring, self._rows_of_level(spec.cluster))
        if term.prior and term.prior.cone is not None:
            self.notes.append(
                Caution(
                    f"{spec.label} is {spec.options['monotone']} in every draw, so its bands "
                    "cannot show that an effect exists. For that, fit it without the constraint."
                )
            )
        if spec.by and not kind.nests:
            return by_category(term, request, self.rows.columns[spec.by.text])
        if not kind.nests:
            spec.options.forbid(["shared"], "without by")
        return [term]

    def _rows_of_level(self, cluster: str) -> Ints | slice:
        """Returns one row of each cluster; or without clusters, all rows."""
        return distinct_rows([self.rows.columns[cluster]])[0] if cluster else slice(None)

    def _main_effects(self, by: str, covariates: tuple[str, ...]) -> tuple[Term, ...]:
        """Returns the curves of a surface's two covariates, if the predictor has both."""
        curves = {
            (term.multiplier_name, *term.covariates): term
            for _, term in self.penalised
            if term.domain == "line" and term.constant is not None and not term.cycle
        }
        found = tuple(curves[by, name] for name in covariates if (by, name) in curves)
        return found if len(found) == 2 else ()

    def _imply_slopes(self, term: Term) -> None:
        """A centred varying coefficient needs a linear effect, and a random slope brings one."""
        names = list(dict.fromkeys(each.name for each in term.multipliers if each.name))
        if term.domain == "groups" and not names:
            term.options.forbid(["nofixed"], "to a random intercept")
        for name in names:
            slope = LinearColumn((name,), span=term.span)
            if term.asks("center"):
                self.implied.append((slope, term.label))
            elif term.domain == "groups" and not term.asks("nofixed"):
                self.implied.append(
                    (replace(slope, of_random_slope=len(term.multipliers) == 1), term.label)
                )

    def _add_main_effects(self, penalised: list[Term]) -> None:
        """Centred functions by category need the categories' levels, as a factor or otherwise."""
        for spec, multiplier in self.splits:
            assert spec.by is not None
            name, variables = spec.by.text, (multiplier,) if multiplier else ()
            is_binary = len(np.unique(self.rows.columns[name][self.observed])) == 2
            is_linear = any(
                column.needs == (*variables, name) and (column.contrast or is_binary)
                for column in self.columns
            )
            is_penalised = any(
                (term.covariates, term.multiplier_name) == ((name,), multiplier)
                and term.domain in BY_CATEGORY
                for term in penalised
            )
            if not (is_linear or is_penalised):
                self.notes.append(f"{spec.label} brings the main effect of {name} with it")
                factor = replace(spec, options=resolve(FACTOR_OPTIONS, (), "factor"), bare=True)
                with located(spec.span):
                    self._add_factor(factor, name, LinearColumn(variables, span=spec.span))

    def _note_lone_interactions(self, penalised: list[Term]) -> None:
        """The constraints of a space-time term leave out what its main effects would hold."""
        others = {name for column in self.columns for name in column.needs}
        others |= {term.covariates[0] for term in penalised if len(term.covariates) == 1}
        for term in (each for each in penalised if each.domain == "spacetime"):
            (time, region), kinds = term.covariates, term.options
            lacking = [time] if kinds["space"] == "icar" else []
            lacking += [region] if kinds["time"] in ("rw1", "rw2") else []
            if lacking := [name for name in lacking if name not in others]:
                label = term.category.whole if term.category else term.label
                what = (
                    f"{label} holds no main effect of {' or '.join(lacking)}, nor does another term"
                )
                self.notes.append(
                    Caution(f"{what}. The usual ones are {time}(rw1) and {region}(bym2).")
                )

    def _widenings(self) -> Floats:
        if len(self.columns) < 2:
            return np.ones(len(self.columns))
        term = linear_term(self.columns, self.rows.columns, len(self.rows))
        counts = np.bincount(term.index[self.observed], minlength=len(term.values))
        return widenings(term.basis(term.values), counts / counts.sum())

    def _with_wide_prior(self, column: LinearColumn, widening: float) -> LinearColumn:
        """A contrast may be as large as a covariate's effect over one standard deviation."""
        if column.normal:
            return column
        values = replace(column, contrast=None).evaluate(self.rows.columns, len(self.rows))
        deviation = (
            SCALED_SLOPE * math.sqrt(self.units.predictor) / spread_of(values[self.observed])
        )
        return replace(column, normal=(0.0, float(widening) * deviation))

    def _add_implied(self, penalised: list[Term]) -> None:
        present = {column.variables for column in self.columns if not column.contrast}
        present |= {(term.multiplier_name,) for term in penalised if term.carries_level}
        for column, label in sorted(self.implied, key=lambda pair: pair[0].of_random_slope):
            if column.variables not in present:
                present.add(column.variables)
                self.columns.append(column)
                if not column.of_random_slope:
                    self.notes.append(f"{label} brings the linear effect of {column.name} with it")


def _spans_a_constant(linear: Term) -> bool:
    basis = linear.basis(linear.values)
    coefficients = np.linalg.lstsq((basis.T @ basis).toarray(), basis.sum(axis=0))[0]
    return bool(np.allclose(basis @ coefficients, 1, atol=1e-4))
