"""Chooses and checks the rows that a model uses."""

from collections.abc import Sequence

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.base.errors import DataError, Word, counted, listing
from bayesx.base.frozen import frozen
from bayesx.base.notes import Caution
from bayesx.data.table import Table
from bayesx.data.text_format import exact_text

_LARGEST = 1e100


@frozen
class Rows:
    columns: dict[str, Floats]
    positions: Ints
    """Where the rows are in the dataset."""

    def __len__(self) -> int:
        return len(self.positions)

    def require(self, valid: Bools, variable: Word, expected: str, remedy: str) -> None:
        if valid.all():
            return
        first, others = int(valid.argmin()), int((~valid).sum()) - 1
        raise DataError(
            f"{variable.text} is {exact_text(self.columns[variable.text][first])} in row "
            f"{self.positions[first] + 1}, but must be {expected}"
            + (f" (and likewise in {counted(others, 'more row')})" if others else ""),
            remedy,
            variable.span,
        )


def complete_rows(table: Table, chosen: Bools, variables: Sequence[Word], notes: list[str]) -> Rows:
    """The chosen rows in which none of the variables is missing."""
    columns = table.select(variables).columns
    missing = {name: np.isnan(column) & chosen for name, column in columns.items()}
    kept = chosen & ~np.any(list(missing.values()), axis=0)
    where = listing(f"{name}: {rows.sum()}" for name, rows in missing.items() if rows.any())
    if not chosen.any():
        raise DataError("no rows are left to fit", "Check the dataset and the if condition.")
    if not kept.any():
        cause = f"every row has a missing value ({where})"
        raise DataError(cause, "Leave out the variables that are mostly missing.")
    if dropped := int(chosen.sum() - kept.sum()):
        notes.append(Caution(f"{counted(dropped, 'row')} left out for missing values ({where})"))
    if not kept.all():
        columns = {name: column[kept] for name, column in columns.items()}
    rows = Rows(columns, np.flatnonzero(kept))
    for variable in variables:
        small = np.abs(columns[variable.text]) < _LARGEST
        rows.require(small, variable, f"smaller than {_LARGEST:g}", "Rescale it, or drop the row.")
    return rows
