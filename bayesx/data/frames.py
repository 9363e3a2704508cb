"""Tables from and to pandas."""

from typing import Any

import numpy as np
import pandas as pd

from bayesx.base.errors import DataError
from bayesx.data.cells import LARGEST_EXACT, days, variable_names
from bayesx.data.table import Table, coded


def from_frame(frame: Any, notes: list[str]) -> Table:
    """Ordered categories become 1, 2, ...; dates become days since 1970-01-01."""
    frame = pd.DataFrame(frame)
    frame = frame.loc[:, [str(kind) != "geometry" for kind in frame.dtypes]]
    columns, labels, types = {}, {}, pd.api.types
    for name, (_, series) in zip(
        variable_names(list(map(str, frame.columns)), notes), frame.items(), strict=True
    ):
        if isinstance(series.dtype, pd.CategoricalDtype):
            series = (
                series.cat.codes.where(series.notna()) + 1
                if series.cat.ordered
                else series.astype(object)
            )
        present = series.dropna().infer_objects()
        if types.is_numeric_dtype(present) and not (
            types.is_integer_dtype(present) and (present.abs() >= LARGEST_EXACT).any()
        ):
            columns[name] = series.to_numpy(float, na_value=np.nan, copy=True)
            if np.isinf(columns[name]).any():
                cause = f"{name} is infinite in row {np.isinf(columns[name]).argmax() + 1}"
                raise DataError(cause, "Correct the value, or make it missing.")
            continue
        cells = [
            None if gap else str(x).strip() or None
            for x, gap in zip(series, series.isna(), strict=True)
        ]
        dates = {cell: days(cell) for cell in set(filter(None, cells))}
        if None in dates.values():
            columns[name], labels[name] = coded(cells)
        else:
            columns[name] = np.array([dates.get(cell or "") for cell in cells], float)
            notes += [f"{name} counts the days since 1970-01-01"] * bool(dates)
    return Table(columns, len(frame), labels)


def to_frame(table: Table) -> Any:
    return pd.DataFrame(
        {
            name: table.cells(name) if name in table.labels else column
            for name, column in table.columns.items()
        }
    )
