"""Variables that a formula computes from others. A fit computes them again for new rows."""

from collections.abc import Iterable, Sequence

import numpy as np

from bayesx.base.arrays import Bools
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.data.expressions import Expression, on_one_scale
from bayesx.data.table import Column, Table


@stored("derived variable")
@frozen
class Derived:
    name: str
    written: str
    """What the formula has in its place."""
    expression: Expression
    """Each row's value depends on that row alone."""
    inputs: tuple[str, ...]
    """The variables in the expression."""
    category: float | None = None
    """If it is the indicator of a category of its one input, this is the category's code."""

    def lacks_input(self, table: Table) -> Bools:
        missing = np.zeros(table.rows, bool)
        for name in self.inputs:
            missing |= np.isnan(table.columns[name])
        return missing

    def generated(self, table: Table) -> Column:
        """Returns what `generate` makes of the expression, in which NA can be compared."""
        return on_one_scale([self.expression], table, np.random.default_rng(0))[0]

    def column(self, table: Table) -> Column:
        """Returns the values, which are missing wherever an input is."""
        found = self.generated(table)
        return found._replace(values=np.where(self.lacks_input(table), np.nan, found.values))


def origins_of(names: Iterable[str], derived: Sequence[Derived]) -> list[str]:
    """Returns the variables of the data that some variables are, or are computed from."""
    inputs, found = {each.name: each.inputs for each in derived}, list[str]()
    for name in names:
        found += origins_of(inputs[name], derived) if name in inputs else [name]
    return list(dict.fromkeys(found))
