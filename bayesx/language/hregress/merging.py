"""Brings the variables of all statements into one table, with a row for each observation."""

from collections.abc import Sequence

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.base.errors import BayesXError, DataError, Word, counted, listing
from bayesx.base.notes import Caution
from bayesx.data.table import Column, Table, recoded
from bayesx.data.text_format import label_of
from bayesx.language.hregress.statements import Hregress
from bayesx.model.bases.indicators import lookup


def _column(table: Table, word: Word, rows: Ints | None = None) -> Column:
    """Returns a variable, or its values in some rows. The row -1 stands for a missing value."""
    values = table[word] if rows is None else np.where(rows < 0, np.nan, table[word][rows])
    return Column(values, table.labels.get(word.text, ()), table.kinds.get(word.text))


def _codes(column: Column, like: Column) -> Floats:
    """Returns a column's values, with any texts coded as in another."""
    return recoded(column.values, column.labels, like.labels) if column.labels else column.values


def _differences(one: Column, other: Column, rows: Bools) -> Bools:
    if bool(one.labels) != bool(other.labels):
        return rows
    codes = _codes(other, one)
    return rows & (one.values != codes) & ~(np.isnan(one.values) & np.isnan(codes))


def require_same_rows(equations: Sequence[Hregress]) -> None:
    """Refuses equations that are not known to describe the same observations in the same order."""
    for later, second in enumerate(equations):
        for first in equations[:later]:
            if trouble := _mismatch(first, second):
                raise DataError(
                    f"the equations for {first.title} and for {second.title} {trouble}",
                    "Give all equations the same rows, in the same order, and the same weight.",
                    second.response.span,
                )


def _mismatch(first: Hregress, second: Hregress) -> str:
    if first.table.rows != second.table.rows:
        return f"have datasets of {first.table.rows} and of {second.table.rows} rows"
    if (differ := first.chosen != second.chosen).any():
        return f"choose different rows: their conditions differ in row {differ.argmax() + 1}"
    for word in (first.response, second.response):
        if all(word.text in each.table.columns for each in (first, second)):
            one, other = _column(first.table, word), _column(second.table, word)
            if (differ := _differences(one, other, first.chosen)).any():
                return f"have different values of {word.text} in row {differ.argmax() + 1}"
    ones = Column(np.ones(first.table.rows))
    weights = [_column(x.table, x.weight) if x.weight else ones for x in (first, second)]
    if (differ := _differences(weights[0], weights[1], first.chosen)).any():
        return f"have different weights in row {differ.argmax() + 1}"
    return ""


class MergedTable:
    """A variable keeps its name, unless another with other values has taken that."""

    def __init__(self, chosen: Bools, notes: list[str]) -> None:
        self.chosen, self._notes = chosen, notes
        self.columns: dict[str, Column] = {}
        self.cluster_of: dict[str, str] = {}

    def add(self, statement: Hregress, word: Word, rows: Ints | None, cluster: str) -> Word:
        """Takes in a variable of a statement, and returns its name here.

        For a higher level, `rows` has each observation's row there, and `cluster` names its key.
        """
        column, name, number = _column(statement.table, word, rows), word.text, 1
        while name in self.columns and _differences(self.columns[name], column, self.chosen).any():
            number += 1
            name = f"{word.text}_{number}"
        if name not in self.columns:
            self.columns[name] = column
            if cluster:
                self.cluster_of[name] = cluster
            if name != word.text:
                self._notes.append(
                    f"the equation for {statement.title} has a {word.text} of its own, which "
                    f"summaries and predictions call {name}"
                )
        return Word(name, word.span)

    def rows_in(self, level: Hregress, cluster: str) -> Ints:
        """Returns the row of each observation's cluster in the dataset of a higher level."""
        keys, own, name = (
            self.columns[cluster],
            _column(level.table, level.response),
            level.response,
        )
        if bool(keys.labels) != bool(own.labels):
            cause = f"{name.text} holds text in one dataset, and numbers in the other"
            raise DataError(cause, f"Read both with text={name.text}.", name.span)
        if level.weight:
            cause = "the equation of a random effect takes no weight"
            raise BayesXError(cause, "Leave it out.", level.weight.span)
        offered = np.flatnonzero(level.chosen & ~np.isnan(own.values))
        values, counts = np.unique(own.values[offered], return_counts=True)
        if len(repeated := values[counts > 1]):
            twice = listing(label_of(code, own.labels) for code in repeated)
            cause = f"the dataset of the level has more than one row for {name.text} = {twice}"
            raise DataError(cause, "Give it one row for each cluster.", name.span)
        codes, wanted = _codes(own, keys)[offered], self.chosen & ~np.isnan(keys.values)
        if len(lacking := np.setdiff1d(keys.values[wanted], codes)):
            absent = listing(label_of(code, keys.labels) for code in lacking)
            cause = f"the dataset of the level has no row for {name.text} = {absent}"
            raise DataError(cause, "Add those clusters, or leave their rows out.", name.span)
        if idle := len(np.setdiff1d(codes, keys.values[wanted])):
            self._notes.append(
                Caution(f"{counted(idle, 'cluster')} of {name.text} left out: no data")
            )
        return np.where(wanted, offered[lookup(codes, keys.values)], -1)
