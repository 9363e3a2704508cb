"""From rows of text cells to a table: its header, its names, and the type of each column."""

import datetime
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import DataError, Word, counted, listing, unknown
from bayesx.base.files import file_error
from bayesx.base.notes import Caution
from bayesx.data.delimited import SAMPLE_LINES, Record
from bayesx.data.table import Table, coded, is_variable_name

MARKS = ("", ".", "NA", "NaN", "nan", "#N/A")
LARGEST_EXACT = 2.0**53
FORMULA_STARTS = ("=", "+", "-", "@", "\t")

_CHUNK_ROWS = 1000
_TRUTH = {"TRUE": 1.0, "FALSE": 0.0, "True": 1.0, "False": 0.0}
_NUMERAL = re.compile(r"[-+\u2212]?[\d.,'\u00a0 ]*\d[.,]?([eE][-+]?\d+)?\s?%?|[-+]?[iI]nf(inity)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:?\d\d)?)?")


@dataclass(frozen=True)
class Layout:
    """What the user has said about a file. The rest is guessed."""

    names: Sequence[str] = ()
    missing: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip: int | None = None
    sheet: str | None = None
    text: Sequence[str] = ()
    notes: list[str] = field(default_factory=list)


def days(text: str) -> float | None:
    """Since 1970-01-01, for a date or a time in ISO form."""
    if not _DATE.fullmatch(text):
        return None
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp() / 86400


def variable_names(header: Sequence[str], notes: list[str]) -> list[str]:
    names: list[str] = []
    for position, given in enumerate(header, 1):
        name = unicodedata.normalize("NFKD", given.strip().replace("\u00df", "ss"))
        name = "".join(c for c in name if not unicodedata.combining(c))
        if not is_variable_name(name):
            name = re.sub(r"\W+", "_", name).strip("_") or (
                "row" if position == 1 else f"v{position}"
            )
        name = name if is_variable_name(name) else f"v_{name}"
        while name in names or (name != given and name in header):
            name += "_"
        names.append(name)
    if changed := [
        f"'{old}' to {new}" for old, new in zip(header, names, strict=True) if old != new
    ]:
        notes.append(Caution(f"renamed {listing(changed)}"))
    return names


def _header(path: Path, sample: list[Record], layout: Layout) -> tuple[int, list[str]]:
    """How many records precede the data, and the header's cells."""
    width = Counter(len(cells) for _, cells in sample[::-1]).most_common(1)[0][0]
    for at, (line, cells) in enumerate(sample):
        rest = [other for _, other in sample[at + 1 :]]
        numbered = len(cells) == width - 1 and {len(other) for other in rest} == {width}
        numbered &= len({other[0] for other in rest}) == len(rest) and (at == 0 or len(cells) > 1)
        if numbered and any(_NUMERAL.fullmatch(cell) for cell in rest[0]):
            cells = ["", *cells]  # R writes no name for the row names
        filled = sum(map(bool, cells))
        used = sum(any(row[j : j + 1] not in ([], [""]) for row in rest) for j in range(width))
        if layout.skip is None and (len(cells) != width or 2 * filled < used + (used > 2)) and rest:
            continue
        if all(_NUMERAL.fullmatch(cell) or cell in MARKS for cell in cells):
            remedy = "For a file without names, list them: d.infile x y using PATH."
            if at:
                line, remedy = (
                    sample[at - 1][0],
                    f"Give each of the {width} columns a name, or set sep= and skip=.",
                )
            cause = (
                f"these names do not fit {counted(width, 'column')}"
                if at
                else f"'{cells[0][:60]}' cannot name a variable"
            )
            raise file_error(path, line, cause, remedy)
        if at:
            layout.notes.append(
                f"the names were found on line {line}; the lines above were skipped"
            )
        return at + 1, cells
    raise AssertionError("the last record is always taken")


def _decimal(path: Path, sample: list[Record], surely: bool) -> str:
    commas = [
        (n, c)
        for n, cells in sample
        for c in cells
        if re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", c.strip())
    ]
    if (
        commas
        and not surely
        and all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", c) for _, c in commas)
    ):
        cause = f"the comma in {commas[0][1]} may mark decimals or thousands"
        raise file_error(path, commas[0][0], cause, "Add decimal=comma, or remove thousands marks.")
    return "," if commas else "."


class _Column:
    def __init__(self, marks: dict[str, str], decimal: str, as_text: bool) -> None:
        self._marks, self._decimal, self.as_text = marks, decimal, as_text
        self.numbers: list[Floats] = []
        self.cells: list[str] = []
        self.numeric = not as_text

    def parse(self, cells: Sequence[str]) -> Floats | None:
        joined = "\0".join(map(self._marks.get, cells, cells)).replace("\u2212", "-")
        if "_" in joined or not joined.isascii() or (self._decimal == "," and "." in joined):
            return None
        try:
            parts = joined.replace(self._decimal, ".").split("\0")
            values = np.fromiter(map(float, parts), float, len(cells))
        except ValueError:
            return None
        large = np.flatnonzero(np.abs(values) >= LARGEST_EXACT)
        inexact = any(parts[i].strip().lstrip("+-").isdecimal() for i in large)
        return None if inexact or np.isinf(values).any() else values

    def add(self, cells: Sequence[str]) -> None:
        if self.as_text:
            self.cells += cells
        elif self.numeric and (values := self.parse(cells)) is not None:
            self.numbers.append(values)
        else:
            self.numeric = False


def _read_columns(
    path: Path, rows: Iterator[Record], columns: dict[int, _Column], width: int
) -> list[int]:
    """Returns the rows' lines."""
    lines: list[int] = []
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        numbers, cells = zip(*chunk, strict=True)
        if set(map(len, cells)) != {width}:
            line, odd = next(record for record in chunk if len(record[1]) != width)
            remedy = "Give every row one cell for each variable, or set sep= and skip=."
            raise file_error(
                path, line, f"{counted(len(odd), 'value')} for {counted(width, 'variable')}", remedy
            )
        lines += numbers
        for j, column in columns.items():
            column.add([row[j] for row in cells])
    return lines


def _typed(
    path: Path, name: str, column: _Column, lines: list[int], layout: Layout, marks: dict[str, str]
) -> tuple[Floats, tuple[str, ...]]:
    """A column that is not plainly numeric: as numbers, dates or text."""
    cells = [None if (c := cell.strip()) in marks else c for cell in column.cells]
    counts = Counter(filter(None, cells))
    if name not in layout.text:
        if (values := column.parse([cell or "" for cell in cells])) is not None:
            return values, ()
        dates = {cell: days(cell) for cell in counts}
        for known, remark in (
            (_TRUTH, "is 1 for TRUE and 0 for FALSE"),
            (dates, "counts the days since 1970-01-01"),
        ):
            if all(known.get(cell) is not None for cell in counts):
                layout.notes.append(f"{name} {remark}")
                return np.array([known.get(cell or "", math.nan) for cell in cells], float), ()
        identifiers = all(cell.lstrip("+-").isdecimal() for cell in counts)
        numerals = sum(n for cell, n in counts.items() if _NUMERAL.fullmatch(cell))
        dated = sum(n for cell, n in counts.items() if _DATE.fullmatch(cell))
        if not identifiers and 2 * max(numerals, dated) >= counts.total():

            def fits(cell: str) -> bool:
                if dated > numerals:
                    return dates[cell] is not None
                return cell.isdecimal() or column.parse([cell]) is not None

            odd = [(i, c) for i, c in enumerate(cells) if c and column.parse([c]) is None]
            at, stray = next((pair for pair in odd if not fits(pair[1])), odd[0])
            remedy = (
                f"Correct it, or add missing={stray[:60]}, or read the column with text={name}."
            )
            if _NUMERAL.fullmatch(stray) and re.search("[.,]", stray):
                remedy = f"Set decimal=comma or point, remove thousands marks, or add text={name}."
            kind = "date" if dated > numerals else "finite number"
            raise file_error(path, lines[at], f"'{stray[:60]}' is not a {kind}, in {name}", remedy)
    return coded(
        [
            c[1:] if c and c[0] == "'" and c[1:].startswith((*FORMULA_STARTS, "'")) else c
            for c in cells
        ]
    )


def table_of(
    path: Path,
    source: Callable[[], Iterator[Record]],
    layout: Layout,
    decimal_commas: bool = False,
    numbers: Callable[[int, int, str], Floats | None] = lambda *_: None,
) -> Table:
    """`source` starts the records afresh. `decimal_commas` says that they are to be expected.

    `numbers` is a quick way to a table of numbers alone, given its header's line, width and mark.
    """
    rows = source()
    if not (sample := list(islice(rows, SAMPLE_LINES))):
        raise DataError(f"{path} is empty", "Check that this is the right file.")
    start, header = (0, list(layout.names)) if layout.names else _header(path, sample, layout)
    marks = dict.fromkeys([*MARKS, layout.missing or ""], "nan")
    decimal = layout.decimal or _decimal(path, sample[start:], decimal_commas)
    plain, first = _Column(marks, decimal, False), [cells for _, cells in sample[start:]]
    columns = {
        j: _Column(
            marks,
            decimal,
            plain.parse([c for row in first for c in row[j : j + 1]] or [""]) is None,
        )
        for j in range(len(header))
    }
    numeric = not any(column.as_text for column in columns.values())
    quick = (
        None
        if layout.missing or layout.text or not (start and numeric)
        else numbers(sample[start - 1][0], len(header), decimal)
    )
    if quick is not None and all(map(str.strip, header)):
        named = zip(variable_names(header, layout.notes), quick.T.copy(), strict=True)
        return Table(dict(named), len(quick))
    lines = _read_columns(path, chain(sample[start:], rows), columns, len(header))
    values = {j: np.concatenate([np.empty(0), *c.numbers]) for j, c in columns.items()}
    kept = [
        j
        for j, c in columns.items()
        if header[j].strip() or not (c.numeric and np.isnan(values[j]).all())
    ]
    names = dict(zip(kept, variable_names([header[j] for j in kept], layout.notes), strict=True))
    for name in (name for name in layout.text if name not in names.values()):
        raise unknown("variable", Word(name), names.values())
    again = {
        j: _Column(marks, decimal, True)
        for j in kept
        if not columns[j].as_text and (not columns[j].numeric or names[j] in layout.text)
    }
    labels = {}
    if again:
        _read_columns(path, islice(source(), start, None), again, len(header))
    for j, column in (again | {j: columns[j] for j in kept if columns[j].as_text}).items():
        values[j], labels[names[j]] = _typed(path, names[j], column, lines, layout, marks)
    return Table(
        {names[j]: values[j] for j in kept}, len(lines), {k: v for k, v in labels.items() if v}
    )
