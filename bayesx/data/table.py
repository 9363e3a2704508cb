"""Named columns of one length. A missing value is NaN; a text is coded 1, 2, ... by its label."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Literal, NamedTuple

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.base.errors import BayesXError, Word, unknown
from bayesx.base.frozen import frozen
from bayesx.base.resources import require_memory
from bayesx.data.dates import date_texts

CONSTANTS = ("_n", "_N", "_pi", "NA")

Kind = Literal["date", "ordered", "category"]
"""What the numbers of a column stand for.

A date counts the days since 1970-01-01. An ordered column has labels in an order of their own, and
its codes 1, 2, ... also serve where a number is needed. The numbers of a category name its groups.
"""


class Column(NamedTuple):
    values: Floats
    labels: tuple[str, ...] = ()
    kind: Kind | None = None


def is_variable_name(text: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d]\w*", text)) and text not in CONSTANTS


def coded(cells: Sequence[str | None]) -> tuple[Floats, tuple[str, ...]]:
    """The codes, and the labels in alphabetical order."""
    labels = sorted(set(filter(None, cells)))
    codes: dict[str | None, float] = {label: i for i, label in enumerate(labels, 1)}
    return np.array([codes.get(cell, np.nan) for cell in cells], float), tuple(labels)


def text_column(cells: Sequence[str]) -> Column:
    return Column(*coded(cells))


def recoded(codes: Floats, old: Sequence[str], new: Sequence[str]) -> Floats:
    """Labels that are not among the new ones get codes beyond them."""
    known = {label: i for i, label in enumerate(new, 1)}
    table = [known.setdefault(label, len(known) + 1) for label in old]
    return np.array([np.nan, *table])[np.nan_to_num(codes).astype(int)]


@frozen
class Table:
    """Never changed in place: a failed command keeps the old table, and fits share its columns."""

    columns: dict[str, Floats] = field(default_factory=dict)
    rows: int = 0
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Each column of text or of ordered categories has its labels here."""
    kinds: dict[str, Kind] = field(default_factory=dict)
    """Each column that is neither plain numbers nor plain text has its kind here."""

    @classmethod
    def of(cls, columns: Mapping[str, Column], rows: int) -> Table:
        return cls(
            {name: column.values for name, column in columns.items()},
            rows,
            {name: column.labels for name, column in columns.items() if column.labels},
            {name: column.kind for name, column in columns.items() if column.kind},
        )

    def __getitem__(self, name: Word) -> Floats:
        if name.text not in self.columns:
            raise unknown("variable", name, self.columns)
        return self.columns[name.text]

    def column(self, name: str) -> Column:
        return Column(self.columns[name], self.labels.get(name, ()), self.kinds.get(name))

    def check_new_name(self, name: Word) -> None:
        if name.text in self.columns:
            remedy = "Choose another name, or change its values with replace."
            raise BayesXError(f"variable {name.text} exists already", remedy, name.span)
        if not is_variable_name(name.text):
            remedy = f"Start with a letter or _, and avoid the constants {', '.join(CONSTANTS)}."
            raise BayesXError(f"'{name.text}' cannot name a variable", remedy, name.span)

    def cells(self, name: str) -> list[str | float | None]:
        values, labels = self.columns[name].tolist(), self.labels.get(name)
        return [labels[int(x) - 1] if x == x else None for x in values] if labels else values

    def shown(self, name: str) -> Sequence[str | float | None]:
        """The cells as people read them, with dates spelled out."""
        if self.kinds.get(name) == "date":
            return [None if text == "NA" else text for text in date_texts(self.columns[name])]
        return self.cells(name)

    def _like(self, columns: dict[str, Floats], rows: int) -> Table:
        labels = {k: v for k, v in self.labels.items() if k in columns}
        return Table(columns, rows, labels, {k: v for k, v in self.kinds.items() if k in columns})

    def is_text(self, name: str) -> bool:
        """Whether the column has labels whose codes mean nothing as numbers."""
        return name in self.labels and self.kinds.get(name) != "ordered"

    def with_column(
        self, name: str, values: Floats, labels: tuple[str, ...] = (), kind: Kind | None = None
    ) -> Table:
        texts = {k: v for k, v in (self.labels | {name: labels}).items() if v}
        kinds = {k: v for k, v in (self.kinds | {name: kind}).items() if v}
        return Table(self.columns | {name: values}, self.rows, texts, kinds)

    def select(self, names: Sequence[Word]) -> Table:
        return self._like({name.text: self[name] for name in names}, self.rows)

    def without(self, names: Sequence[Word]) -> Table:
        dropped = self.select(names).columns
        return self._like({k: v for k, v in self.columns.items() if k not in dropped}, self.rows)

    def renamed(self, old: Word, new: Word) -> Table:
        self.select([old])
        self.check_new_name(new)
        columns = {new.text if k == old.text else k: v for k, v in self.columns.items()}
        labels = {new.text if k == old.text else k: v for k, v in self.labels.items()}
        kinds = {new.text if k == old.text else k: v for k, v in self.kinds.items()}
        return Table(columns, self.rows, labels, kinds)

    def take(self, rows: Bools | Ints) -> Table:
        count = int(rows.sum()) if rows.dtype == bool else len(rows)
        return self._like({name: column[rows] for name, column in self.columns.items()}, count)

    def grown(self, rows: int) -> Table:
        require_memory(rows * (len(self.columns) + 1), f"{rows:,} rows", "Ask for fewer rows.")
        padding = np.full(rows - self.rows, np.nan)
        return self._like({k: np.concatenate([v, padding]) for k, v in self.columns.items()}, rows)

    def numbers(self, name: Word) -> Floats:
        if self.is_text(name.text):
            remedy = (
                f'Compare it, as in {name.text} = "{self.labels[name.text][0]}", or tabulate it.'
            )
            raise BayesXError(
                f"{name.text} holds text, where a number is needed", remedy, name.span
            )
        return self[name]

    def sorted_by(self, names: Sequence[Word], descending: bool) -> Table:
        """Stable; a missing value is the largest."""
        keys = [np.nan_to_num(self[name], nan=np.inf) for name in reversed(names)]
        return self.take(np.lexsort([-key for key in keys] if descending else keys))
