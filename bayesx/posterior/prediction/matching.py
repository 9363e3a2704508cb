"""The variables of new data, coded as in a fit. Categories are matched by their labels."""

from collections.abc import Iterable, Sequence

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word, counted
from bayesx.base.notes import Caution
from bayesx.data.table import Table, coded, recoded
from bayesx.data.text_format import NUMBER, exact_text
from bayesx.model.bases.indicators import lookup
from bayesx.model.model import Model


def new_columns(
    model: Model, table: Table, names: Iterable[str], notes: list[str]
) -> dict[str, Floats]:
    """Returns the named columns. A label that the fit lacks gets a code beyond those of the fit."""
    columns = {}
    for name in names:
        table = with_derived(model, table, name, notes)
        if name not in table.columns and name in model.cluster_of:
            columns[name] = _of_cluster(model, table, name, notes)
            continue
        if name not in table.columns:
            raise _lacking(name)
        if np.isnan(table.columns[name]).all():
            columns[name] = table.columns[name]
        elif name in model.labels:
            columns[name] = _as_categories(model, table, name, notes)
        else:
            columns[name] = _as_numbers(table, name, notes)
    return columns


def can_derive(model: Model, table: Table, name: str) -> bool:
    return all(each in table.columns for each in model.origins([name]))


def with_derived(model: Model, table: Table, name: str, notes: list[str]) -> Table:
    """Computes a variable as the formula has, unless the table has it in place of its inputs."""
    derived = next((each for each in model.derived if each.name == name), None)
    if derived is None or (name in table.columns and not can_derive(model, table, name)):
        return table
    if derived.category is not None:
        ((factor, codes),) = new_columns(model, table, derived.inputs, notes).items()
        is_known = np.isin(codes, model.table.columns[factor][model.observed])
        if count := int((~is_known & ~np.isnan(codes)).sum()):
            rows = counted(count, "row")
            notes.append(Caution(f"{rows} with a new category of {factor}: no prediction"))
        return table.with_column(name, np.where(is_known, codes == derived.category, np.nan))
    inputs = table
    for each in derived.inputs:
        inputs = _coded_alike(model, with_derived(model, inputs, each, notes), each, notes)
    column = derived.column(inputs)
    if count := int((np.isnan(column.values) & ~derived.lacks_input(inputs)).sum()):
        notes.append(Caution(f"{derived.written} is not finite in {counted(count, 'row')}"))
    return table.with_column(name, *column)


def _coded_alike(model: Model, table: Table, name: str, notes: list[str]) -> Table:
    """Gives a variable the fit's labels and kind, so that an expression reads it as it did."""
    if name not in table.columns:
        raise _lacking(name)
    if name not in model.labels:
        return table.with_column(name, _as_numbers(table, name, notes), (), model.kinds.get(name))
    codes, known = _as_categories(model, table, name, notes), model.labels[name]
    if model.kinds.get(name) == "ordered":
        return table.with_column(
            name, np.where(codes > len(known), np.nan, codes), known, "ordered"
        )
    return table if name in table.labels else table.with_column(name, *_with_texts(table, name))


def _with_texts(table: Table, name: str) -> tuple[Floats, tuple[str, ...]]:
    return coded([None if x != x else exact_text(x) for x in table.columns[name].tolist()])


def _lacking(name: str) -> BayesXError:
    remedy = "Add it, or rename one. To predict without its terms, exclude it."
    return BayesXError(f"the new data lack the variable {name}", remedy)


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
