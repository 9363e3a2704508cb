"""BayesX's data format: numbers separated by white space, with or without a line of names."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.errors import BayesXError, counted
from bayesx.base.files import file_error, read_text, replacing
from bayesx.data.table import Table, is_variable_name

_CHUNK_CHARACTERS = 1 << 22
_CHUNK_ROWS = 20_000
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def read_table(path: Path, names: Sequence[str] = (), missing: str | None = None) -> Table:
    """The values are one stream, so a row may span lines. Without `names` the file has them."""
    text = read_text(path)
    start = 0
    if not names:
        header = re.search(r"\S.*", text)
        if header is None:
            raise BayesXError(f"{path} is empty", "Check that this is the right file.")
        names, start = header.group().split(), header.end()
        _check_header(path, text.count("\n", 0, start) + 1, names)
    marks = {".", "NA"} | ({missing} if missing else set())
    parts: list[Floats] = []
    counts: list[int] = []
    first_line = line = text.count("\n", 0, start) + 1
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
    _check_row_names(path, first_line, parts, np.array(counts, int), len(names))
    _check_row_lengths(path, first_line, np.array(counts, int), len(names))
    columns: dict[str, Floats] = {}
    for position, name in enumerate(names):
        column = np.concatenate([np.empty(0), *_column(parts, position, len(names))])
        # Result files repeat a covariate that two terms use.
        if name in columns and not np.array_equal(columns[name], column, equal_nan=True):
            raise file_error(path, first_line, f"two columns are named {name}", "Rename one.")
        columns[name] = column
    return Table(columns, sum(map(len, parts)) // len(names))


def _check_header(path: Path, line: int, names: Sequence[str]) -> None:
    for name in names:
        if not is_variable_name(name):
            remedy = "A name is a letter or _, then letters, digits or _. Blanks separate names."
            if _NUMBER.fullmatch(name):
                remedy = "For a file without names, list them: d.infile x y using PATH."
            raise file_error(path, line, f"'{name[:60]}' cannot name a variable", remedy)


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
    return values.ravel() if values.shape[1] == width and np.isfinite(values).all() else None


def _by_token(path: Path, first_line: int, fields: list[list[str]], marks: set[str]) -> Floats:
    values = []
    for line, tokens in enumerate(fields, first_line):
        for token in tokens:
            if token in marks:
                values.append(math.nan)
            elif _NUMBER.fullmatch(token) and math.isfinite(number := float(token)):
                values.append(number)
            else:
                remedy = f"Correct it, or declare it a missing value: , missing={token[:60]}"
                if "," in token or ";" in token:
                    remedy = "Separate values by blanks or tabs, and write decimals with a point."
                raise file_error(path, line, f"'{token[:60]}' is not a finite number", remedy)
    return np.array(values, float)


def _check_row_names(path: Path, line: int, parts: list[Floats], counts: Ints, width: int) -> None:
    """R writes a row's number before its values, and no name for that column."""
    if set(counts[counts > 0].tolist()) == {width + 1}:
        first = np.concatenate(list(_column(parts, 0, width + 1)))
        if first[0] == 1 and np.all(np.diff(first) >= 1):
            cause = "every line has one value more than there are names, probably row names"
            raise file_error(path, line, cause, "Give the first column a name too.")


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


def exact_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return "NA" if math.isnan(value) else repr(float(value)).removesuffix(".0")


def write_table(path: Path, table: Table, header: bool) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8") as file:
        if header:
            file.write(" ".join(table.columns) + "\n")
        for start in range(0, table.rows, _CHUNK_ROWS):
            columns = (c[start : start + _CHUNK_ROWS].tolist() for c in table.columns.values())
            rows = zip(*(map(exact_text, column) for column in columns), strict=True)
            file.writelines(" ".join(row) + "\n" for row in rows)
