"""The columns of linear effects and of factors."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import Span
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.model.bases.basis import Basis


@stored("contrast")
@frozen
class Contrast:
    variable: str
    category: float
    reference: float | None
    """The category coded -1, under effect coding."""
    label: str


@stored("linear column")
@frozen
class LinearColumn:
    """The product of some variables and, for a factor, of a contrast."""

    variables: tuple[str, ...]
    contrast: Contrast | None = None
    of_random_slope: bool = False
    """Whether it is there only as the fixed part of a random slope."""
    span: Span | None = None
    normal: tuple[float, float] | None = None
    """The mean and the standard deviation of its prior, unless that is flat."""
    is_stated: bool = False
    """Whether the user has chosen those."""

    @property
    def name(self) -> str:
        if self.contrast is None:
            return "_".join(self.variables) or "const"
        return "_".join([*self.variables, self.contrast.variable, self.contrast.label])

    @property
    def needs(self) -> tuple[str, ...]:
        return (*self.variables, self.contrast.variable) if self.contrast else self.variables

    def evaluate(self, data: Mapping[str, Floats], rows: int) -> Floats:
        values = np.ones(rows)
        if contrast := self.contrast:
            categories = data[contrast.variable]
            values = (categories == contrast.category) * 1.0 - (categories == contrast.reference)
        for name in self.variables:
            values *= data[name]
        return values


@stored("linear columns")
@frozen(eq=False)
class LinearBasis(Basis):
    columns: tuple[LinearColumn, ...]
    variables: tuple[str, ...]

    def __call__(self, x: Floats) -> Sparse:
        """`x` has a column for each variable."""
        data = dict(zip(self.variables, x.T, strict=True))
        rows, entries = [], []
        for column in self.columns:
            values = column.evaluate(data, len(x))
            rows.append(np.flatnonzero(values).astype(np.int32))
            entries.append(values[rows[-1]])
        starts = np.cumsum([0, *map(len, rows)])
        stored = np.concatenate(entries), np.concatenate(rows), starts
        return sparse.csc_array(stored, (len(x), len(self.columns))).tocsr()
