"""Named numeric columns of one length. A missing value is NaN."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.base.errors import BayesXError, Word, unknown
from bayesx.base.resources import require_memory

CONSTANTS = ("_n", "_N", "_pi", "NA")


def is_variable_name(text: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d]\w*", text)) and text not in CONSTANTS


@dataclass(frozen=True)
class Table:
    """Never changed in place: a failed command keeps the old table, and fits share its columns."""

    columns: dict[str, Floats] = field(default_factory=dict)
    rows: int = 0

    def __getitem__(self, name: Word) -> Floats:
        if name.text not in self.columns:
            raise unknown("variable", name, self.columns)
        return self.columns[name.text]

    def check_new_name(self, name: Word) -> None:
        if name.text in self.columns:
            remedy = "Choose another name, or change its values with replace."
            raise BayesXError(f"variable {name.text} exists already", remedy, name.span)
        if not is_variable_name(name.text):
            remedy = f"Start with a letter or _, and avoid the constants {', '.join(CONSTANTS)}."
            raise BayesXError(f"'{name.text}' cannot name a variable", remedy, name.span)

    def with_column(self, name: str, values: Floats) -> Table:
        return Table(self.columns | {name: values}, self.rows)

    def select(self, names: Sequence[Word]) -> Table:
        return Table({name.text: self[name] for name in names}, self.rows)

    def without(self, names: Sequence[Word]) -> Table:
        dropped = self.select(names).columns
        return Table({k: v for k, v in self.columns.items() if k not in dropped}, self.rows)

    def renamed(self, old: Word, new: Word) -> Table:
        self.select([old])
        self.check_new_name(new)
        columns = {new.text if k == old.text else k: v for k, v in self.columns.items()}
        return Table(columns, self.rows)

    def take(self, rows: Bools | Ints) -> Table:
        count = int(rows.sum()) if rows.dtype == bool else len(rows)
        return Table({name: column[rows] for name, column in self.columns.items()}, count)

    def grown(self, rows: int) -> Table:
        require_memory(rows * (len(self.columns) + 1), f"{rows:,} rows", "Ask for fewer rows.")
        padding = np.full(rows - self.rows, np.nan)
        return Table({k: np.concatenate([v, padding]) for k, v in self.columns.items()}, rows)

    def sorted_by(self, names: Sequence[Word], descending: bool) -> Table:
        """Stable; a missing value is the largest."""
        keys = [np.nan_to_num(self[name], nan=np.inf) for name in reversed(names)]
        return self.take(np.lexsort([-key for key in keys] if descending else keys))
