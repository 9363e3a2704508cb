"""Effects with a flat prior: the intercept, linear effects and factors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse, distinct_rows
from bayesx.base.errors import BayesXError, Span
from bayesx.base.names import distinct_names
from bayesx.base.options import Option, Options, choice
from bayesx.data.text_format import label_of
from bayesx.model.terms.indicators import reference_among
from bayesx.model.terms.term import Shape, Term

MOST_CATEGORIES = 2000

FACTOR_OPTIONS = (
    Option("reference", "text", "the category without a coefficient; else 1, or the smallest"),
    choice("coding", "the reference category is coded 0, or -1", "dummy", "effect"),
)


@dataclass(frozen=True)
class Contrast:
    variable: str
    category: float
    reference: float | None
    """The category coded -1, under effect coding."""
    label: str


@dataclass(frozen=True)
class Column:
    """The product of some variables and, for a factor, of a contrast."""

    variables: tuple[str, ...]
    contrast: Contrast | None = None
    listed: bool = True
    """False for the fixed part of a random slope, which has a result file of its own."""
    span: Span | None = None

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


@dataclass(frozen=True)
class LinearBasis:
    columns: tuple[Column, ...]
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


def linear_term(columns: Sequence[Column], data: Mapping[str, Floats], rows: int) -> Term:
    """One term for all the columns, on the distinct combinations of their variables."""
    variables = tuple(dict.fromkeys(name for column in columns for name in column.needs))
    example, index = distinct_rows([data[name] for name in variables] or [np.zeros(rows)])
    values = np.array([data[name][example] for name in variables]).reshape(-1, len(example)).T
    size = len(columns)
    shape = Shape(
        LinearBasis(tuple(columns), variables), sparse.csr_array((size, size)), np.eye(size)
    )
    return Term("linear effects" if variables else "const", shape, values, index)


def contrasts(
    variable: str, x: Floats, options: Options, labels: Sequence[str], bare: bool
) -> list[Contrast]:
    """The reference is the category 1, as in BayesX; for a `bare` variable it is the first."""
    categories = np.unique(x).tolist()
    if not 2 <= len(categories) <= MOST_CATEGORIES:
        raise BayesXError(
            f"a factor has 2 to {MOST_CATEGORIES} categories; {variable} has {len(categories)}",
            "Leave it out." if len(categories) == 1 else f"Use {variable}(random).",
        )
    reference = reference_among(
        categories, categories[0] if bare else 1.0, options, variable, labels
    )
    coded = reference if options["coding"] == "effect" else None
    names = distinct_names([label_of(category, labels) for category in categories], r"\s+")
    return [
        Contrast(variable, category, coded, name)
        for category, name in zip(categories, names, strict=True)
        if category != reference
    ]
