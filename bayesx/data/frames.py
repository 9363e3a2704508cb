"""Tables from and to data frames."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from bayesx.base.errors import DataError, counted
from bayesx.base.names import numbered_apart
from bayesx.base.notes import Caution
from bayesx.data import dates
from bayesx.data.cells import variable_names
from bayesx.data.numerals import LARGEST_EXACT
from bayesx.data.table import Column, Table, coded
from bayesx.data.text_format import exact_text

_NUMBERS = ("floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty")
_DAY = pd.Timedelta(days=1)


def as_pandas(data: Any) -> Any:
    """Returns a pandas DataFrame for one of polars or Arrow, or for a dictionary of columns."""
    library = type(data).__module__.partition(".")[0]
    if library == "polars" and hasattr(data, "lazy"):
        columns = data.lazy().collect().get_columns()
        return pd.DataFrame({series.name: _from_polars(series) for series in columns})
    if library == "pyarrow" and hasattr(data, "column_names"):
        return data.to_pandas()
    return data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)


def _from_polars(series: Any) -> Any:
    """An Enum keeps its order. Nothing here needs pyarrow."""
    if (order := getattr(series.dtype, "categories", None)) is not None and hasattr(order, "dtype"):
        return pd.Categorical(series.to_list(), order.to_list(), ordered=True)
    is_plain = series.dtype.is_float() or (series.dtype.is_integer() and not series.null_count())
    return series.to_numpy() if is_plain else pd.Series(series.to_list())


def column_names(frame: Any) -> dict[str, str]:
    """Returns the name that each column of a frame has in its table."""
    given = list(map(str, _variables_of(frame).columns))
    return dict(zip(given, variable_names(given, []), strict=True))


def first_categories(frame: Any) -> dict[str, str]:
    """Returns the first category of each categorical column, by its name in the table."""
    names = column_names(frame)
    return {
        names[str(name)]: _category_label(series.cat.categories[0]).strip()
        for name, series in _variables_of(frame).items()
        if isinstance(series.dtype, pd.CategoricalDtype) and len(series.cat.categories)
    }


def logical_columns(frame: Any) -> list[str]:
    """Returns the names in the table of the columns that hold truth values."""
    names, kinds = column_names(frame), ("b", "O")
    return [
        names[str(name)]
        for name, series in _variables_of(frame).items()
        if series.dtype.kind in kinds and pd.api.types.infer_dtype(series) == "boolean"
    ]


def _variables_of(frame: Any) -> Any:
    frame = pd.DataFrame(as_pandas(frame))
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    return frame.loc[:, [str(kind) != "geometry" for kind in frame.dtypes]]


def from_frame(
    frame: Any, notes: list[str], used: Collection[str] | None = None, renames: bool = True
) -> Table:
    """Makes a table of a frame's columns, and of the levels of its index that have names.

    With `used`, only those variables are remarked on, and an infinite value in one is an error.
    Any other infinite value is missing. Unless it `renames`, new names are not remarked on.
    """
    frame = _variables_of(frame)
    columns, given = {}, list(map(str, frame.columns))
    names = variable_names(given, notes if used is None else [])
    if used is not None and renames:
        variable_names([old for old, new in zip(given, names, strict=True) if new in used], notes)
    for name, (_, series) in zip(names, frame.items(), strict=True):
        remarks: list[str] = []
        columns[name] = column = _column(series, name, remarks)
        if (infinite := np.isinf(column.values)).any():
            if used is not None and name in used:
                cause = f"{name} is infinite in row {infinite.argmax() + 1}"
                raise DataError(cause, "Correct the value, or make it missing.")
            column.values[infinite] = np.nan
            count = counted(int(infinite.sum()), "infinite value")
            remarks.append(Caution(f"{name} has {count}, now missing"))
        if used is None or name in used:
            notes += remarks
    return Table.of(columns, len(frame))


def _column(series: Any, name: str, notes: list[str]) -> Column:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return _categories(series, name, notes)
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.start_time
    present = series.dropna()
    holds = pd.api.types.infer_dtype(present) if len(present) else "empty"
    if holds in _NUMBERS and not (holds == "integer" and (present.abs() >= LARGEST_EXACT).any()):
        return Column(series.to_numpy(float, na_value=np.nan, copy=True))
    if holds in ("timedelta", "timedelta64"):
        notes.append(f"{name} is a duration, in days")
        return Column((pd.to_timedelta(series) / _DAY).to_numpy(float, copy=True))
    positions, distinct = pd.factorize(series if holds != "mixed" else series.map(str, "ignore"))
    cells = [str(value).strip() or None for value in distinct]
    found = [dates.days(cell) if cell else np.nan for cell in cells]
    if None not in found:
        notes.append(f"{name} holds dates, counted in days since 1970-01-01")
        if doubt := dates.doubt_about_zones(filter(None, cells)):
            notes.append(Caution(f"{name} {doubt} with .dt.tz_localize(None)"))
        return Column(np.array([*found, np.nan], float)[positions], (), "date")
    if all(dates.spelling_of(cell) for cell in cells if cell):
        notes.append(Caution(f"{name} is text; for dates, convert it with pandas.to_datetime"))
    codes, labels = coded(cells)
    return Column(np.r_[codes, np.nan][positions], labels)


def _categories(series: Any, name: str, notes: list[str]) -> Column:
    """Ordered categories keep their order. Others keep their numbers, or are texts."""
    if series.cat.ordered:
        labels = map(_category_label, series.cat.categories)
        codes = series.cat.codes.to_numpy(float) + 1
        return Column(np.where(codes > 0, codes, np.nan), tuple(numbered_apart(labels)), "ordered")
    column = _column(series.astype(object), name, notes)
    return column if column.labels else column._replace(kind="category")


def _category_label(value: Any) -> str:
    """Numbers and the intervals of pandas.cut are spelled alike, be they integers or floats."""
    if isinstance(value, pd.Interval):
        ends = ", ".join(map(_category_label, (value.left, value.right)))
        return str(value)[0] + ends + str(value)[-1]
    return exact_text(value) if isinstance(value, float) else str(value)


def to_frame(table: Table, typed: bool = False) -> Any:
    """Dates and categories are the numbers that expressions see, unless `typed`."""
    columns: dict[str, Any] = {}
    for name, values in table.columns.items():
        kind = table.kinds.get(name) if typed else None
        if table.is_text(name):
            columns[name] = table.cells(name)
        elif kind == "date":
            columns[name] = dates.moments(values).astype("datetime64[us]")
        elif kind == "ordered":
            columns[name] = pd.Categorical(table.cells(name), table.labels[name], ordered=True)
        else:
            columns[name] = pd.Categorical(values) if kind == "category" else values
    return pd.DataFrame(columns)
