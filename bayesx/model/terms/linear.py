"""Effects with a flat prior: the intercept, linear effects and factors."""

from collections.abc import Mapping, Sequence

import numpy as np

from bayesx.base.arrays import Floats, distinct_rows
from bayesx.base.errors import BayesXError
from bayesx.base.names import distinct_names
from bayesx.base.options import Option, Options, choice
from bayesx.data.text_format import label_of
from bayesx.model.bases.indicators import reference_among
from bayesx.model.bases.linear import Contrast, LinearBasis, LinearColumn
from bayesx.model.terms.term import Term

MOST_CATEGORIES = 2000

FACTOR_OPTIONS = (
    Option("reference", "text", "the category without a coefficient; else 1, or the smallest"),
    choice("coding", "the reference category is coded 0, or -1", "dummy", "effect"),
)


def linear_term(columns: Sequence[LinearColumn], data: Mapping[str, Floats], rows: int) -> Term:
    """Returns one term for all the columns, on the distinct combinations of their variables."""
    variables = tuple(dict.fromkeys(name for column in columns for name in column.needs))
    example, index = distinct_rows([data[name] for name in variables] or [np.zeros(rows)])
    values = np.array([data[name][example] for name in variables]).reshape(-1, len(example)).T
    basis = LinearBasis(tuple(columns), variables)
    return Term("linear effects" if variables else "const", "linear", basis, values, index, None)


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
