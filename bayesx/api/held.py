"""What the methods of a Fit share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TypeAlias

import pandas as pd

from bayesx.api.calls import python_call, settings_of
from bayesx.api.frames import Data, answer_frame, frame_from, table_from
from bayesx.base.errors import BayesXError, Word, unknown
from bayesx.base.options import Option, Options, resolve
from bayesx.data.cells import variable_names
from bayesx.data.table import Table
from bayesx.output.results import Results
from bayesx.posterior.effects import Effect

Names: TypeAlias = str | Iterable[str] | None


def _listed(names: Iterable[str]) -> str | None:
    """Returns names as the option `exclude` has them, each in backticks for its blanks."""
    return " ".join(x if "`" in x else f"`{x}`" for x in map(str, names)) or None


class HeldFit:
    def __init__(self, results: Results, index: pd.Index | None = None) -> None:
        """Fits come from `fit`, `load` or `Session.fit`, and are not made directly."""
        self._results, self._fit, self._index = results, results.fit, index

    @contextmanager
    def _asking(
        self, command: str, declared: Sequence[Option], keywords: Mapping[str, object]
    ) -> Iterator[tuple[Options, list[str]]]:
        """Gives the checked options of a question, and a list for its notes."""
        given, remarks = dict(keywords), list[str]()
        if isinstance(names := given.get("exclude"), Iterable) and not isinstance(names, str):
            given["exclude"] = _listed(names)
        for name in (each for each in ("by", "time") if isinstance(given.get(each), str)):
            given[name] = self._variable(str(given[name])).text
        with python_call() as notes:
            try:
                yield resolve(declared, settings_of(given), command), remarks
            finally:
                notes += dict.fromkeys(remarks)

    @staticmethod
    def _variable(name: str) -> Word:
        """Returns the name that a column of a data frame has in the fit."""
        return Word(variable_names([name], [])[0])

    def _effects(self, name: str | int) -> list[Effect]:
        return self._results.effects_named(Word(str(name)))

    def _new_rows(self, data: Data, notes: list[str]) -> Table:
        model = self._fit.model
        used = model.table.columns.keys() - {model.response_name}
        return table_from(frame_from(data), used, notes, renames=not self._fit.formulas)

    def _profile(self, at: Mapping[str, object] | None, notes: list[str]) -> Table | None:
        """Returns one row with the values of some covariates."""
        if at is None:
            return None
        known = self._fit.model.table.columns
        for word in (each for each in map(self._variable, at) if each.text not in known):
            raise unknown("covariate", word, known)
        if (row := self._new_rows(dict(at), notes)).rows > 1:
            raise BayesXError("at takes one value for each covariate", "For several, use by=.")
        return row

    def _row_labels(self, positions: Iterable[int]) -> pd.Index:
        """Returns the labels of some of the data's rows; for a loaded fit, their positions."""
        return pd.Index(list(positions)) if self._index is None else self._index[list(positions)]

    def _by_row(self, table: Table) -> pd.DataFrame:
        """Returns a table whose column `row` counts the data's rows, under their labels."""
        frame = answer_frame(table)
        return frame.set_axis(self._row_labels(frame.pop("row").astype(int) - 1))
