"""BayesX's data format: numbers separated by white space, with or without a line of names."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.errors import counted
from bayesx.base.files import file_error
from bayesx.data.layout import NUMERIC_MARKS
from bayesx.data.table import Table

_CHUNK_CHARACTERS = 1 << 22
NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def stream_table(
    path: Path, text: str, names: Sequence[str], missing: str | None, skipped: int
) -> Table:
    """The values are one stream, so a row may span lines. Without `names` the text has them."""
    start = 0
    if not names and (header := re.search(r"\S.*", text)):
        names, start = header.group().split(), header.end()
    marks = {".", "NA", *NUMERIC_MARKS} | ({missing} if missing else set())
    parts: list[Floats] = []
    counts: list[int] = []
    first_line = line = text.count("\n", 0, start) + 1 + skipped
    for lines in _chunks(text, start):
        values = _regular(lines, len(names)) if missing is None else None
        if values is None:
            fields = [each.split() for each in lines]
            values = _by_token(path, line, fields, marks)
            counts += map(len, fields)
        else:
            counts += (len(names) if each and not each.isspace() else 0 for each in lines)
        parts.append(values)
        line += len(lines)
    _check_row_lengths(path, first_line, np.array(counts, int), len(names))
    columns: dict[str, Floats] = {}
    for position, name in enumerate(names):
        column = np.concatenate([np.empty(0), *_column(parts, position, len(names))])
        # Result files repeat a covariate that two terms use.
        if name in columns and not np.array_equal(columns[name], column, equal_nan=True):
            raise file_error(path, first_line, f"two columns are named {name}", "Rename one.")
        columns[name] = column
    return Table(columns, sum(map(len, parts)) // len(names))


def _chunks(text: str, start: int) -> Iterator[list[str]]:
    while start < len(text):
        end = text.find("\n", start + _CHUNK_CHARACTERS)
        end = len(text) if end < 0 else end
        yield text[start:end].split("\n")
        start = end + 1


def _regular(lines: list[str], width: int) -> Floats | None:
    """The fast path: every line is a whole row of numbers."""
    if not any(line.strip() for line in lines):
        return None
    try:
        values = np.loadtxt(lines, comments=None, ndmin=2)
    except ValueError:
        return None
    exact = (np.abs(values) < 2.0**53).all()
    return values.ravel() if values.shape[1] == width and exact else None


def _by_token(path: Path, first_line: int, fields: list[list[str]], marks: set[str]) -> Floats:
    values = []
    for line, tokens in enumerate(fields, first_line):
        for token in tokens:
            if token in marks:
                values.append(math.nan)
            elif len(token) > 15 and token.isdecimal() and float(token) >= 2.0**53:
                cause = f"{token[:60]} has more digits than a number keeps"
                raise file_error(path, line, cause, "Read its column with text=NAME.")
            elif NUMBER.fullmatch(token) and math.isfinite(number := float(token)):
                values.append(number)
            else:
                remedy = f"Correct it, or declare it a missing value: , missing={token[:60]}"
                if "," in token or ";" in token:
                    remedy = (
                        "Use one separator and one decimal mark throughout; see sep=, decimal=."
                    )
                raise file_error(path, line, f"'{token[:60]}' is not a finite number", remedy)
    return np.array(values, float)


def _check_row_lengths(path: Path, first_line: int, counts: Ints, width: int) -> None:
    """Refuses a stream that does not fill its last row, and a table with short or long rows.

    In a table, short and long rows can add up to whole rows and shift every value between them.
    Lines that wrap rows on purpose either end where the rows end or are all equally long.
    """
    ends = np.cumsum(counts)
    odd = np.flatnonzero((counts != width) & (counts > 0))
    if len(odd) == 0:
        return
    straddling = (counts > 0) & ((ends - counts) // width != (ends - 1) // width)
    mostly_rows = np.count_nonzero(counts == width) >= len(odd)
    if ends[-1] % width or (mostly_rows and straddling.any()):
        raise file_error(
            path,
            first_line + int(odd[0]),
            f"{counted(int(counts[odd[0]]), 'value')} for {counted(width, 'variable')}, "
            "and the values that follow do not make up the rows",
            "Give every row one value for each variable. Write . or NA for a missing one.",
        )


def _column(parts: list[Floats], position: int, width: int) -> Iterator[Floats]:
    for part in parts:
        yield part[position::width]
        position = (position - len(part)) % width


def label_of(code: float, labels: Sequence[str]) -> str:
    return labels[int(code) - 1] if labels else exact_text(code)


def exact_text(value: float) -> str:
    """Returns the shortest text that reads back as the same number."""
    return "NA" if math.isnan(value) else repr(float(value)).removesuffix(".0")


def in_quotes(text: str) -> str:
    """A quote inside the text is doubled, as in CSV."""
    return '"' + text.replace('"', '""') + '"'
