"""Categorical models in which some effects are common to all predictors.

In an ordinal model those are all but the `catspecific` ones. In a conditional logit model they are
the effects of covariates that have a value for each category.
"""

from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError, Word
from bayesx.base.frozen import frozen
from bayesx.base.options import Options
from bayesx.data.table import Table
from bayesx.model import terms
from bayesx.model.families.categorical import MOST_CATEGORIES
from bayesx.model.families.family import Family
from bayesx.model.formula import TermSpec
from bayesx.model.rows import Rows

SUFFIX = "_catspecific"
UNAVAILABLE = -200.0
"""As an offset, it leaves a category a probability of 0 to rounding."""


@frozen
class Split:
    """The fields after `own` and `common` are those of `Common` and of its predictor."""

    own: list[TermSpec]
    common: list[TermSpec]
    rows: Rows
    loadings: Floats
    offset: Floats | float = 0.0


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
    """Returns the variables with x1, x2, ... for x_catspecific. The first is the response."""
    y = table[named[0]][chosen]
    codes = np.unique(y[np.isfinite(y)])[:MOST_CATEGORIES]
    return [
        each
        for word in [*named, *_indicator(options)]
        for each in (
            [_of_category(word, c) for c in codes] if word.text.endswith(SUFFIX) else [word]
        )
    ]


def _is_specific(spec: TermSpec) -> bool:
    return spec.type_name == "catspecific" or bool(spec.options.values.get("catspecific"))


def split(
    family: Family, formula: list[TermSpec], rows: Rows, y: Floats, w: Floats, options: Options
) -> Split | None:
    """Returns the terms of each predictor and the common ones, or None if none are common."""
    specific = list(filter(_is_specific, formula))
    if family.has_common_effects and family.support.kind == "ordinal":
        common = [spec for spec in formula if not _is_specific(spec)]
        return Split(specific, common, rows, np.ones((len(family.predicted), 1)))
    if specific:
        cause = f"catspecific is for ordered categories, not for family={family.name}"
        raise BayesXError(cause, "Leave it out.", specific[0].span)
    if family.has_common_effects and family.categories:
        return _split_choices(family.categories.levels, formula, rows, y, w, options)
    return None


def _split_choices(
    levels: Floats, formula: list[TermSpec], rows: Rows, y: Floats, w: Floats, options: Options
) -> Split:
    """The common effects get a copy of the rows for each category."""

    def long(word: Word) -> Floats:
        varies = word.text.endswith(SUFFIX)
        return np.concatenate(
            [rows.columns[(_of_category(word, c) if varies else word).text] for c in levels]
        )

    own, common, columns = [], [], dict[str, Floats]()
    for spec in formula:
        if not any(word.text.endswith(SUFFIX) for word in spec.variables):
            own.append(spec)
            continue
        short = tuple(replace(word, text=word.text.removesuffix(SUFFIX)) for word in spec.variables)
        common.append(replace(spec, variables=short))
        in_options = terms.variables_in(spec)[: -len(spec.variables)]
        for word in (word for word in in_options if word.text.endswith(SUFFIX)):
            cause = "a variable in a term's options cannot have a value for each category"
            raise BayesXError(cause, "Name a plain variable.", word.span)
        for name, values in zip(
            in_options + short, map(long, in_options + spec.variables), strict=True
        ):
            if not np.array_equal(columns.setdefault(name.text, values), values):
                cause = f"{name.text} is used both with and without {SUFFIX}"
                raise BayesXError(cause, "Rename the plain variable.", name.span)
    count, offset = len(levels), np.zeros(len(levels) * len(rows))
    for word in _indicator(options):
        for k, code in enumerate(levels):
            name, remedy = _of_category(word, code), "1 marks a category that is not available."
            flags = rows.columns[name.text]
            rows.require((flags == 0) | (flags == 1), name, "0 or 1", remedy)
            rows.require(flags * w * (y == k) == 0, name, "0, as that category was chosen", remedy)
        offset = UNAVAILABLE * long(word)
    loadings = np.c_[np.eye(count - 1), -np.ones(count - 1)]
    return Split(own, common, Rows(columns, np.tile(rows.positions, count)), loadings, offset)
