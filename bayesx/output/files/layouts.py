"""The kinds of table that BayesX 3.0.2 writes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.data.text_format import in_quotes, label_of
from bayesx.model.terms.term import Term
from bayesx.output.files.sheet import Columns, Sheet
from bayesx.output.text.tables import digits_for
from bayesx.posterior.summaries import Estimates, Levels, Summary, summarise

Named = Iterator[tuple[str, Sheet]]
"""Tables with their file names, less the prefix."""


def summary_sheet(
    keys: Columns, columns: dict[str, Floats], of: Summary, numbered: bool = True
) -> Sheet:
    digits = int(digits_for(of.mean, of.deviation).max())
    return Sheet.of(keys, columns.items(), digits, numbered=numbered)


def function_sheet(keys: Columns, summary: Summary) -> Sheet:
    return summary_sheet(keys, summary.columns(), summary)


def named_sheet(names: Sequence[str], columns: dict[str, Floats], of: Summary) -> Sheet:
    header = " ".join(["paramnr", "varname", *columns])
    return replace(summary_sheet([], columns, of), header=header, labels=names)


def coefficient_sheet(estimates: Estimates) -> Sheet:
    summary = estimates.summary
    columns = {"pmean": summary.mean, "pstd": summary.deviation} | summary.columns()
    return named_sheet(estimates.names, columns, summary)


def ratio_sheet(estimates: Estimates) -> Sheet:
    """Holds the exponentials of the estimates and of their bounds."""
    ratios = estimates.exponentiated().summary
    bounds = ratios.quantile_columns() if ratios.deviation.any() else {}
    columns = {k: v for k, v in ({"ratio": ratios.mean} | bounds).items() if k != "pmed"}
    header = " ".join(["paramnr", "varname", *columns])
    sheet = Sheet.of([], columns.items(), 6, numbered=True)
    return replace(sheet, header=header, labels=estimates.names)


def parameter_sheet(
    draws: Floats, levels: Levels, median: str = "pmed", extremes: bool = True
) -> Sheet:
    summary = summarise(draws, levels)
    columns = {"pmean": summary.mean, "pstddev": summary.deviation} | summary.quantile_columns(
        median
    )
    if extremes:
        columns |= {"pmin": draws.min(keepdims=True), "pmax": draws.max(keepdims=True)}
    return Sheet.of(
        [], columns.items(), int(digits_for(summary.mean, summary.deviation)[0]), blanks=2
    )


def parameter_names(count: int, width: int = 1) -> list[str]:
    """Returns b_1, b_2, ...; or for a matrix with so many columns, b_1_1, b_1_2, ..."""
    if width == 1:
        return [f"b_{i + 1}" for i in range(count)]
    return [f"b_{i // width + 1}_{i % width + 1}" for i in range(count)]


def draws_sheet(draws: Floats, width: int = 1) -> Sheet:
    header = "intnr  " + "".join(f"{name} " for name in parameter_names(draws.shape[1], width))
    some = draws[:: max(1, len(draws) // 50)]
    return Sheet(header, draws, digits_for(some.mean(axis=0), some.std(axis=0)), 1, numbered=True)


def labelled(term: Term, sheet: Sheet) -> Sheet:
    """Returns a function's table with the texts of a text covariate in place of their codes."""
    if not (term.labels or term.further_labels):
        return sheet
    count = len(term.covariates)
    columns = [
        _texts(codes, term.labels_of(name))
        for name, codes in zip(term.covariates, sheet.values.T, strict=False)
    ]
    labels = list(map((" " * sheet.blanks).join, zip(*columns, strict=True)))
    return replace(
        sheet, values=sheet.values[:, count:].copy(), digits=sheet.digits[count:], labels=labels
    )


def _texts(codes: Floats, labels: Sequence[str]) -> list[str]:
    texts = (label_of(code, labels) for code in codes)
    return [x if x.isalnum() or not labels else in_quotes(x) for x in texts]


def knots_sheet(knots: Floats) -> Sheet:
    return Sheet.of(zip("xy", knots.T, strict=False), [], 6, 1)


def counted_from_one(count: int) -> Floats:
    return np.arange(1.0, count + 1)
