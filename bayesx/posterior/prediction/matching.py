"""The variables of new data, coded as in a fit. Categories are matched by their labels."""

from collections.abc import Iterable, Sequence

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word, counted
from bayesx.base.notes import Caution
from bayesx.data.table import Table, recoded
from bayesx.data.text_format import NUMBER, exact_text
from bayesx.model.bases.indicators import lookup
from bayesx.model.model import Model


def new_columns(
    model: Model, table: Table, names: Iterable[str], notes: list[str]
) -> dict[str, Floats]:
    """Returns the named columns. A label that the fit lacks gets a code beyond those of the fit."""
    columns = {}
    for name in names:
        if name not in table.columns and name in model.cluster_of:
            columns[name] = _of_cluster(model, table, name, notes)
            continue
        if name not in table.columns:
            raise BayesXError(f"the new data lack the variable {name}", "Add it, or rename one.")
        if np.isnan(table.columns[name]).all():
            columns[name] = table.columns[name]
        elif name in model.labels:
            columns[name] = _as_categories(model, table, name, notes)
        else:
            columns[name] = _as_numbers(table, name, notes)
    return columns


def _of_cluster(model: Model, table: Table, name: str, notes: list[str]) -> Floats:
    """Returns the value that a variable of a higher level has in each row's cluster, if known."""
    key, fitted = model.cluster_of[name], dict(model.variables)
    rows = lookup(fitted[key], new_columns(model, table, [key], notes)[key])
    if (rows < 0).any():
        notes.append(Caution(f"to predict for a new {key}, add its {name} to the new data"))
    return np.where(rows < 0, np.nan, fitted[name][rows])


def _numbers_named(labels: Sequence[str]) -> Floats | None:
    """Returns the numbers that the labels spell, if they all do, and no two spell the same."""
    if not all(NUMBER.fullmatch(label) for label in labels):
        return None
    numbers = np.array(labels, float)
    return numbers if len(np.unique(numbers)) == len(numbers) else None


def _as_numbers(table: Table, name: str, notes: list[str]) -> Floats:
    if name not in table.labels:
        return table.columns[name]
    if (numbers := _numbers_named(table.labels[name])) is not None:
        return np.r_[np.nan, numbers][np.nan_to_num(table.columns[name]).astype(int)]
    codes = table.numbers(Word(name))
    notes.append(
        Caution(
            f"the fit has no labels for {name}, so its ordered categories count as 1, 2, ...: "
            "they must be the same as in the fit, unused ones included"
        )
    )
    return codes


def _as_categories(model: Model, table: Table, name: str, notes: list[str]) -> Floats:
    known, values = model.labels[name], table.columns[name]
    ordered = model.kinds.get(name) == "ordered"
    if name in table.labels:
        codes = recoded(values, table.labels[name], known)
    elif (numbers := _numbers_named(known)) is not None:
        present, position = np.unique(values, return_inverse=True)
        spelled = dict(zip(numbers.tolist(), known, strict=True))
        labels = [spelled.get(number, exact_text(number)) for number in present.tolist()]
        codes = recoded(np.where(np.isnan(values), np.nan, position + 1), labels, known)
    elif ordered:
        return values  # the positions of the fit's own categories
    else:
        cause = f"{name} was a text in the fit, but holds numbers in the new data"
        raise BayesXError(
            cause, f"Give its labels, such as {known[0]}, or read it with text={name}."
        )
    if ordered and name in model.scored and (strangers := codes > len(known)).any():
        rows = counted(int(strangers.sum()), "row")
        notes.append(Caution(f"{rows} with a new category of {name}: no prediction"))
        return np.where(strangers, np.nan, codes)
    return codes
