"""Categorical models in which some effects are common to all predictors.

In an ordinal model those are all but the `catspecific` ones. In a conditional logit model they are
the effects of covariates that have a value for each category.
"""

from dataclasses import dataclass, replace

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError, Word
from bayesx.base.options import Options
from bayesx.data.table import Table
from bayesx.model.families.categorical import MOST_CATEGORIES, Categorical
from bayesx.model.families.family import Family
from bayesx.model.formula import Formula, TermSpec
from bayesx.model.rows import Rows
from bayesx.model.terms.term import equation_tag

SUFFIX = "_catspecific"
UNAVAILABLE = -200.0
"""As an offset, it leaves a category a probability of 0 to rounding."""


@dataclass(frozen=True)
class Split:
    own: Formula
    common: Formula
    rows: Rows
    loadings: Floats
    offset: Floats | float = 0.0


def marks(family: Family) -> list[str]:
    """What tells the predictors' files apart in BayesX's remlreg."""
    if family.timed:
        return [equation_tag(k) for k in range(len(family.categories) or 1)]
    if isinstance(family, Categorical) and family.ordered:
        return [f"_{level:g}" for level in family.levels[:-1]]
    return [f"_{category:g}" for category in family.categories] or [""]


def _indicator(options: Options) -> list[Word]:
    if options["naindicator"] is None:
        return []
    if not options["naindicator"].endswith(SUFFIX):
        remedy = f"For the variables na1, na2, ... write naindicator=na{SUFFIX}."
        raise BayesXError(
            "naindicator names a variable for each category", remedy, options.span("naindicator")
        )
    return [options.word("naindicator")]


def _of_category(word: Word, code: float) -> Word:
    return replace(word, text=f"{word.text.removesuffix(SUFFIX)}{code:g}")


def spelled_out(named: list[Word], options: Options, table: Table, chosen: Bools) -> list[Word]:
    """The variables, with x1, x2, ... for x_catspecific. The first of `named` is the response."""
    y = table[named[0]][chosen]
    codes = np.unique(y[np.isfinite(y)])[:MOST_CATEGORIES]
    return [
        each
        for word in [*named, *_indicator(options)]
        for each in (
            [_of_category(word, c) for c in codes] if word.text.endswith(SUFFIX) else [word]
        )
    ]


def _is_specific(spec: TermSpec, options: Options) -> bool:
    return bool(
        options.values.get("catspecific") or (spec.type and spec.type.text == "catspecific")
    )


def split(
    family: Family, formula: Formula, rows: Rows, y: Floats, w: Floats, options: Options
) -> Split | None:
    specific = [pair for pair in formula if _is_specific(*pair)]
    if family.ordered:
        common = [pair for pair in formula if not _is_specific(*pair)]
        return Split(specific, common, rows, np.ones((len(marks(family)), 1)))
    if specific:
        cause = f"catspecific is for ordered categories, not for family={family.name}"
        raise BayesXError(cause, "Leave it out.", specific[0][0].span)
    if not (family.by_category and isinstance(family, Categorical)):
        return None

    def long(word: Word) -> Floats:
        varies = word.text.endswith(SUFFIX)
        return np.concatenate(
            [rows.columns[(_of_category(word, c) if varies else word).text] for c in family.levels]
        )

    own, common, columns = [], [], dict[str, Floats]()
    for spec, settings in formula:
        if not any(word.text.endswith(SUFFIX) for word in spec.variables):
            own.append((spec, settings))
            continue
        short = tuple(replace(word, text=word.text.removesuffix(SUFFIX)) for word in spec.variables)
        common.append((replace(spec, variables=short), settings))
        for name, values in zip(short, map(long, spec.variables), strict=True):
            if not np.array_equal(columns.setdefault(name.text, values), values):
                cause = f"{name.text} is used both with and without {SUFFIX}"
                raise BayesXError(cause, "Rename the plain variable.", name.span)
    count, offset = len(family.levels), np.zeros(len(family.levels) * len(rows))
    for word in _indicator(options):
        for k, code in enumerate(family.levels):
            name, remedy = _of_category(word, code), "1 marks a category that is not available."
            flags = rows.columns[name.text]
            rows.require((flags == 0) | (flags == 1), name, "0 or 1", remedy)
            rows.require(flags * w * (y == k) == 0, name, "0, as that category was chosen", remedy)
        offset = UNAVAILABLE * long(word)
    loadings = np.c_[np.eye(count - 1), -np.ones(count - 1)]
    return Split(own, common, Rows(columns, np.tile(rows.positions, count)), loadings, offset)
