"""Compiled log densities, each written once for a single row. `passes` makes the loops.

A row function takes the row's numbers `y`, as its family's `row_density` lists them, and the values
`x` of all parameters on their usual links. It returns the log density, then for each parameter the
terms that depend on it, and then each parameter's score. Terms in `y` alone are left out. A loop
uses one parameter's results, and the compiler drops whatever those do not need.
"""

from typing import NamedTuple

from bayesx.base.arrays import Floats, Ints

Numbers = tuple[float, ...]
RowTerms = tuple[float, Numbers, Numbers]


class RowDensity(NamedTuple):
    """What a family says about its compiled density."""

    function: str
    """A module of this package and a row function in it, such as `counts.negative_binomial`."""
    numbers: tuple[Floats | float, ...]
    """The function's `y`: up to four numbers, each with a value for every row or one for all."""
    scale: float = 1.0
    """The function takes the second parameter's predictor times this."""
    classes: Ints | None = None
    """If the constants differ between classes of rows, as thresholds do: each row's class."""
    is_complete: bool = True
    """If not, the function has only the terms of the first parameter."""
