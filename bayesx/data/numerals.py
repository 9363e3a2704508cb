"""Numbers as text: which mark separates the decimals, and which the thousands."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from bayesx.base.files import file_error
from bayesx.base.notes import Caution
from bayesx.data.delimited import Record

LARGEST_EXACT = 2.0**53
NUMERAL = re.compile(
    r"[-+\u2212]?[\d.,'\u2019\u00a0\u202f\u2009 ]*\d[.,]?([eE][-+]?\d+)?\s?%?|[-+]?[iI]nf(inity)?"
)
"""What is meant as a number, whether or not it can be read as one."""

_GROUPED = re.compile(
    r"[-+\u2212]?[1-9]\d{0,2}(?P<mark>[.,'\u2019\u00a0\u202f\u2009 ])\d{3}"
    r"(?P<more>(?:(?P=mark)\d{3})*)(?:(?!(?P=mark))(?P<decimal>[.,])\d*)?"
)
_PLAIN = re.compile(r"[-+\u2212]?\d*([.,])\d+([eE][-+]?\d+)?")


def _is_open(found: re.Match[str]) -> bool:
    """Whether a grouped number is like 1,234, in which the mark may also be the decimal one."""
    return found["mark"] in ".," and not (found["more"] or found["decimal"])


def decimal_shown_by(cell: str) -> str | None:
    """The decimal mark that a cell proves, if it proves one."""
    if found := _GROUPED.fullmatch(cell):
        if _is_open(found):
            return None
        return found["decimal"] or {".": ",", ",": "."}.get(found["mark"])
    return found[1] if (found := _PLAIN.fullmatch(cell)) else None


class Decimal(NamedTuple):
    """A file's decimal mark, and whether the user or the numbers themselves have told it."""

    mark: str
    certain: bool


def guess_decimal(
    path: Path, sample: Sequence[Record], semicolons: bool, notes: list[str]
) -> Decimal:
    """Files with semicolons come from places that write decimal commas."""
    cells = [
        (line, cell.strip()) for line, row in sample for cell in row if "," in cell or "." in cell
    ]
    shown = {decimal_shown_by(cell) for _, cell in cells}
    if "," in shown or "." in shown:
        return Decimal("," if "," in shown else ".", not {",", "."} <= shown)
    undecided = {
        found["mark"]: (line, cell)
        for line, cell in reversed(cells)
        if (found := _GROUPED.fullmatch(cell))
    }
    if "," in undecided and not semicolons:
        line, cell = undecided[","]
        cause = f"the comma in {cell} may mark decimals or thousands"
        raise file_error(path, line, cause, "Add decimal=comma, or for thousands decimal=point.")
    if "," in undecided:
        return Decimal(",", False)
    if "." in undecided and semicolons:
        doubt = f"the point in {undecided['.'][1]} is read as a decimal point"
        notes.append(Caution(f"{doubt}; if it marks thousands, add decimal=comma"))
    return Decimal(".", False)


def without_thousands_marks(cells: Iterable[str], decimal: Decimal) -> dict[str, str]:
    """Returns each marked cell in plain form, or nothing if the marks could be decimal ones."""
    distinct = set(cells)
    grouped = [found for found in map(_GROUPED.fullmatch, distinct) if found]
    grouped = [found for found in grouped if found["mark"] != decimal.mark]
    shown = set(map(decimal_shown_by, distinct))
    if any(map(_is_open, grouped)) and not (decimal.certain or decimal.mark in shown):
        return {}
    return {found[0]: found[0].replace(found["mark"], "") for found in grouped}
