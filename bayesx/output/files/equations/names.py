"""Where the files of each equation go, and which of the fit's draws belong to it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.frozen import frozen
from bayesx.language.hregress.layout import WrittenEquation, WrittenModel, WrittenTerm
from bayesx.model.bases.linear import LinearColumn
from bayesx.output.files.sheet import Sheet
from bayesx.output.results import Results
from bayesx.posterior.effects import Effect
from bayesx.posterior.summaries import chunks

Files = Iterator[tuple[Path, Sheet | str]]
LINEAR = "LinearEffects"
_PARTS = {
    "spatial": "spatial_MRF",
    "random": "random",
    "hrandom": "random",
    "kriging": "2dim_kriging",
    "geokriging": "geokriging",
}


def part_of(term: WrittenTerm) -> str:
    """Returns a term's part of its files' names."""
    kind = _PARTS.get(term.type, f"nonlinear_{term.type}")
    return f"{kind}_effect_of_{'_'.join(term.variables)}"


def _stem(equation: WrittenEquation) -> str:
    if equation.is_level:
        return f"RANDOM_EFFECTS_{equation.type}"
    return f"MAIN_{equation.type}_REGRESSION_{equation.response}"


def _parts(equation: WrittenEquation) -> list[str]:
    linear = [LINEAR] if equation.linear else []
    return [*linear, *map(shrunk_part, equation.shrunk), *map(part_of, equation.terms), "predict"]


def shrunk_part(type_name: str) -> str:
    return f"{LINEAR}_{type_name}penalty"


@frozen
class EquationFiles:
    results: Results
    prefix: Path
    elsewhere: Mapping[int, Path]
    """Other prefixes, by the number of an equation's statement."""

    @property
    def layout(self) -> WrittenModel:
        return self.results.fit.layout

    @cached_property
    def equations(self) -> list[WrittenEquation]:
        """All of them, in the order of their statements."""
        every = (each for equation in self.layout.equations for each in equation.with_levels())
        return sorted(every, key=lambda each: each.number)

    def common(self, ending: str) -> Path:
        """Returns the path of a file of the whole model."""
        return self.prefix.with_name(f"{self.prefix.name}_{ending}")

    def _start(self, equation: WrittenEquation) -> Path:
        prefix = self.elsewhere.get(equation.number, self.prefix)
        return prefix.with_name(f"{prefix.name}_{_stem(equation)}")

    def path(self, equation: WrittenEquation, part: str, ending: str, before: str = "") -> Path:
        """A level whose file a later level would overwrite gets its response into the name."""
        start, later = self._start(equation), self.equations[self.equations.index(equation) + 1 :]
        rivals = [each for each in later if self._start(each) == start and part in _parts(each)]
        own = f"_{equation.response}" if rivals else ""
        if any(each.response == equation.response for each in rivals):
            own += f"_{equation.number + 1}"
        return start.with_name(f"{start.name}{own}_{before}{part}{ending}")

    # ---- The draws ----

    def _effects(self, equation: WrittenEquation) -> list[Effect]:
        return [each for each in self.results.fit.effects if each.equation == equation.predictor]

    def effect(self, equation: WrittenEquation, term: WrittenTerm) -> Effect:
        return self._effects(equation)[term.order]

    def shrunk(self, equation: WrittenEquation) -> list[Effect]:
        return [each for each in self._effects(equation) if each.term.type in equation.shrunk]

    def linear(self, equation: WrittenEquation) -> tuple[list[str], list[LinearColumn], Floats]:
        """Returns the names, the columns and the draws of the linear effects, as written."""
        columns = self.results.model.predictors[equation.predictor].columns
        found = {
            i: column.name if column.contrast else written.name
            for written in equation.linear
            for i, column in enumerate(columns)
            if column.needs == written.needs
        }
        draws = self.results.fit.draws.predictors[equation.predictor].coefficients
        return list(found.values()), [columns[i] for i in found], draws[:, list(found)]

    def predictor(self, equation: WrittenEquation, rows: Ints) -> Floats:
        """Returns the draws of one equation's own predictor in some rows, one draw to a column."""
        data = {name: column[rows] for name, column in self.results.model.variables}
        _, columns, draws = self.linear(equation)
        for effect in self.shrunk(equation):
            columns, draws = (
                [*columns, *effect.term.linear_columns],
                np.c_[draws, effect.coefficients],
            )
        total = np.zeros((len(rows), len(draws)))
        for column, own in zip(columns, draws.T, strict=True):
            if equation.multiplier:  # it stands first in every product, and is not of this level
                column = replace(column, variables=column.variables[1:])
            total += np.outer(column.evaluate(data, len(rows)), own)
        for name in equation.offsets:
            total += data[name][:, None]
        for term in equation.terms:
            function = self._function(equation, term, rows)
            total += function * data[term.multiplier][:, None] if term.multiplier else function
        return total

    def _function(self, equation: WrittenEquation, written: WrittenTerm, rows: Ints) -> Floats:
        effect = self.effect(equation, written)
        term = effect.term
        function = term.basis(term.values[term.index[rows]]) @ effect.coefficients.T
        return function + self.predictor(written.level, rows) if written.level else function

    def rows_of_clusters(self, effect: Effect) -> Ints:
        """Returns a row of each cluster of a random effect."""
        return np.unique(effect.term.index, return_index=True)[1]

    def totals(self, equation: WrittenEquation, term: WrittenTerm) -> Iterator[Floats]:
        """Yields a random effect with the predictor of its level, a few clusters at a time."""
        rows = self.rows_of_clusters(self.effect(equation, term))
        for part in chunks(len(rows), self.results.fit.draws.size):
            yield self._function(equation, term, rows[part])
