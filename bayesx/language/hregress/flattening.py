"""Turns an equation and those of its random effects into the terms of one predictor.

A random effect with the mean eta is that predictor plus a plain random effect. So the terms of a
higher level join those of the observations, each evaluated at the observation's cluster.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Ints
from bayesx.base.errors import BayesXError, Word, unknown
from bayesx.base.notes import Alarm, Caution
from bayesx.data.table import Table
from bayesx.language.hregress.families import LEVEL
from bayesx.language.hregress.layout import WrittenEquation, WrittenLinear, WrittenTerm
from bayesx.language.hregress.merging import MergedTable
from bayesx.language.hregress.statements import Hregress
from bayesx.language.hregress.terms import translated
from bayesx.model import terms
from bayesx.model.formula import Equation, TermSpec
from bayesx.model.terms.supplied import MATRIX_OPTIONS, SECOND_MATRIX_OPTIONS

_MATRICES = (*(each.name for each in (*MATRIX_OPTIONS, *SECOND_MATRIX_OPTIONS)), "knotdata")


class _Level(NamedTuple):
    """How an equation reaches the observations."""

    rows: Ints | None = None
    """Each observation's row in its dataset. The observations' own equation needs none."""
    cluster: str = ""
    multiplier: Word | None = None


@dataclass
class Flattening:
    """Collects the terms of one predictor."""

    predictor: int
    statements: tuple[Hregress, ...]
    merged: MergedTable
    tables: dict[str, Table]
    """It receives the matrices that terms name, under keys that tell them apart."""
    notes: list[str]
    _specs: list[TermSpec] = field(default_factory=list)
    _owners: dict[tuple[str, ...], Hregress] = field(default_factory=dict)
    """The equation that has each term."""

    def flattened(self, statement: Hregress, left: Word) -> tuple[Equation, WrittenEquation]:
        written = self._equation(statement, _Level())
        uncentred = (spec for spec in self._specs if spec.options.values.get("nocenter"))
        has_level = any(
            x.type_name in ("pspline", "spatial") and len(x.variables) == 1 for x in uncentred
        )
        if not ((has_intercept := ("linear",) in self._owners) or has_level):
            advice = "Write const among its terms, unless that is meant."
            self.notes.append(
                Alarm(f"the equation for {statement.title} has no intercept. {advice}")
            )
        return Equation(left, tuple(self._specs), has_intercept), written

    def _equation(self, statement: Hregress, level: _Level) -> WrittenEquation:
        def named(word: Word) -> Word:
            return self.merged.add(statement, word, level.rows, level.cluster)

        words = [word for spec in statement.terms if not _is_const(spec) for word in spec.variables]
        words = [statement.response, *words, *filter(None, [statement.weight])]
        variables = tuple((word.text, named(word).text) for word in words)
        linear, shrunk, offsets, functions = [], dict[str, None](), [], []
        for position, written in enumerate(statement.terms):
            own = () if _is_const(written) else tuple(map(named, written.variables))
            spec = self._on_observations(replace(written, variables=own), level)
            if not self._take(statement, written, spec):
                continue
            needs = tuple(word.text for word in spec.variables)
            if spec.type_name in ("linear", "factor"):
                linear.append(WrittenLinear("_".join(x.text for x in written.variables), needs))
            elif spec.type_name == "offset":
                offsets.append(needs[0])
            elif spec.type_name in terms.PENALISED:
                by = terms.split_variables(replace(spec, variables=own))[0]
                names = tuple(word.text for word in written.variables)
                functions.append(
                    (position, WrittenTerm(written.type_name, names, by, spec.priority))
                )
            else:
                shrunk[spec.type_name] = None
            if needs:
                self._specs.append(self._with_matrices(spec, statement, level))
        return WrittenEquation(
            self.statements.index(statement),
            statement.family,
            statement.type,
            statement.response.text,
            level.rows is not None,
            self.predictor,
            level.multiplier.text if level.multiplier else "",
            variables,
            tuple(linear),
            tuple(shrunk),
            tuple(offsets),
            tuple(self._with_level(term, statement.levels.get(i)) for i, term in functions),
            statement.options["predict"],
        )

    def _functions(self) -> list[TermSpec]:
        return [spec for spec in self._specs if spec.type_name in terms.PENALISED]

    def _with_level(self, term: WrittenTerm, statement: Hregress | None) -> WrittenTerm:
        if statement is None:
            return term
        *multiplier, cluster = self._functions()[term.order].variables
        rows = self.merged.rows_in(statement, cluster.text)
        level = _Level(rows, cluster.text, multiplier[0] if multiplier else None)
        return replace(term, level=self._equation(statement, level))

    def _on_observations(self, written: TermSpec, level: _Level) -> TermSpec:
        spec = replace(translated(written), priority=len(self._functions()), cluster=level.cluster)
        if level.multiplier is None:
            return spec
        if spec.type_name == "offset" or terms.split_variables(spec)[0]:
            raise BayesXError(
                f"the equation of a random slope cannot hold {written.label}",
                f"Generate its product with {level.multiplier.text}, for the main equation.",
                written.span,
            )
        return replace(spec, variables=(level.multiplier, *spec.variables))

    def _take(self, statement: Hregress, written: TermSpec, spec: TermSpec) -> bool:
        """Notes that the equation has a term. False if another level has that linear effect."""
        key = (spec.type_name, *(word.text for word in spec.variables))
        is_shrunk = spec.type_name in ("ridge", "lasso")
        if is_shrunk and self._owners.setdefault(key[:1], statement) is not statement:
            cause = f"{spec.type_name} effects are in two levels of one predictor"
            raise BayesXError(cause, "Put them into one equation.", written.span)
        if statement.family != LEVEL and statement.response.text in key[1:]:
            cause = f"the response {statement.response.text} is also a covariate"
            raise BayesXError(cause, "Leave the term out.", written.span)
        if (owner := self._owners.get(key)) is None:
            self._owners[key] = statement
            return True
        if owner is statement or spec.type_name != "linear":
            raise BayesXError(
                f"{written.label} is in the predictor twice", "Keep one.", written.span
            )
        self.notes.append(
            Caution(
                f"{written.label} of the equation for {statement.response.text} is left out: the "
                f"equation for {owner.response.text} has it too, and only one is identified"
            )
        )
        return False

    def _with_matrices(self, spec: TermSpec, statement: Hregress, level: _Level) -> TermSpec:
        values = spec.options.values
        for option in (name for name in _MATRICES if values.get(name)):
            word, tables = spec.options.word(option), statement.sources.tables
            if word.text not in tables:
                raise unknown("dataset", word, tables)
            table = tables[word.text]
            if option.startswith("designmatdata"):
                table = _on_all_rows(table, statement, word)
                table = table if level.rows is None else table.take(level.rows)
            self.tables[key := f"matrix {len(self.tables)}"] = table
            values = values | {option: key}
        return replace(spec, options=replace(spec.options, values=values))


def _is_const(spec: TermSpec) -> bool:
    return spec.label == "const"


def _on_all_rows(design: Table, statement: Hregress, word: Word) -> Table:
    """A design has a row for each of the dataset's rows, or for each that the condition chooses."""
    if design.rows == statement.table.rows:
        return design
    if design.rows != statement.chosen.sum():
        cause = f"{word.text} has {design.rows} rows, but the data have {statement.table.rows}"
        raise BayesXError(cause, "Give the design a row for each row of the data.", word.span)
    return design.take(np.cumsum(statement.chosen) - 1)
