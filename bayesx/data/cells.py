"""From rows of text cells to a table: its header, its names and its columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import Word, counted, listing, unknown
from bayesx.base.files import empty_file, file_error
from bayesx.base.notes import Caution
from bayesx.data.columns import NumberReader, RawColumn
from bayesx.data.delimited import SAMPLE_LINES, Record
from bayesx.data.layout import MARKS, QUOTED, Layout
from bayesx.data.numerals import NUMERAL, Decimal, guess_decimal
from bayesx.data.table import Column, Table, is_variable_name

_CHUNK_ROWS = 1000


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
    """Returns how many records precede the data, and the header's cells."""
    width = Counter(len(cells) for _, cells in sample[::-1]).most_common(1)[0][0]
    for at, (line, cells) in enumerate(sample):
        rest = [other for _, other in sample[at + 1 :]]
        numbered = len(cells) == width - 1 and {len(other) for other in rest} == {width}
        numbered &= len({other[0] for other in rest}) == len(rest) and (at == 0 or len(cells) > 1)
        if numbered and any(NUMERAL.fullmatch(cell) for cell in rest[0]):
            cells = ["", *cells]  # R writes no name for the row names
        filled = sum(map(bool, cells))
        used = sum(any(row[j : j + 1] not in ([], [""]) for row in rest) for j in range(width))
        if layout.skip is None and (len(cells) != width or 2 * filled < used + (used > 2)) and rest:
            continue
        if all(NUMERAL.fullmatch(cell) or cell in MARKS for cell in cells):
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
        return at + 1, [cell.removeprefix(QUOTED) for cell in cells]
    raise AssertionError("the last record is always taken")


class _Collected:
    """One column while it is read: as numbers for as long as that goes, or else as its cells."""

    def __init__(self, numbers: NumberReader | None) -> None:
        self._reader, self.as_text = numbers, numbers is None
        self._numbers: list[Floats] = []
        self.cells: list[str] = []

    def add(self, cells: Sequence[str]) -> None:
        if self.as_text:
            self.cells += cells
        elif self._reader and (values := self._reader(cells)) is not None:
            self._numbers.append(values)
        else:
            self._reader = None

    def numbers(self) -> Floats | None:
        return np.concatenate([np.empty(0), *self._numbers]) if self._reader else None


def _read_columns(
    path: Path, rows: Iterator[Record], columns: dict[int, _Collected], width: int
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


def table_of(
    path: Path,
    source: Callable[[], Iterator[Record]],
    layout: Layout,
    semicolons: bool = False,
    all_numbers: Callable[[int, int, str], Floats | None] = lambda *_: None,
    quoted_from: Callable[[int], Collection[int]] = lambda _: (),
) -> Table:
    """`source` starts the records afresh.

    `all_numbers` is a quick way to a table of numbers alone, given its header's line, its width and
    its decimal mark. `quoted_from` gives the columns that are in quotes from a line on.
    """
    rows = source()
    if not (sample := list(islice(rows, SAMPLE_LINES))):
        raise empty_file(path)
    start, header = (0, list(layout.names)) if layout.names else _header(path, sample, layout)
    first, width = sample[start:], len(header)
    if layout.decimal:
        decimal = Decimal(layout.decimal, True)
    else:
        decimal = guess_decimal(path, first, semicolons, layout.notes)
    numbers, quoted = (
        NumberReader(decimal, layout.missing),
        quoted_from(first[0][0]) if first else (),
    )
    columns = {}
    for j in range(width):
        plain = numbers([cell for _, row in first for cell in row[j : j + 1]] or [""]) is not None
        columns[j] = _Collected(numbers if plain and j not in quoted else None)

    numeric = not (layout.missing or layout.text or any(c.as_text for c in columns.values()))
    if start and numeric and all(map(str.strip, header)):
        quick = all_numbers(sample[start - 1][0], width, decimal.mark)
        if quick is not None:
            named = zip(variable_names(header, layout.notes), quick.T.copy(), strict=True)
            return Table(dict(named), len(quick))

    lines = _read_columns(path, chain(first, rows), columns, width)
    values = {j: column.numbers() for j, column in columns.items()}
    kept = [j for j, x in values.items() if header[j].strip() or x is None or not np.isnan(x).all()]
    names = dict(zip(kept, variable_names([header[j] for j in kept], layout.notes), strict=True))
    for name in (name for name in layout.text if name not in names.values()):
        raise unknown("variable", Word(name), names.values())
    plain_numbers = {
        j: x for j in kept if (x := values[j]) is not None and names[j] not in layout.text
    }
    if again := {
        j: _Collected(None) for j in kept if j not in plain_numbers and not columns[j].as_text
    }:
        _read_columns(path, islice(source(), start, None), again, width)
    found = {}
    for j, name in names.items():
        if j in plain_numbers:
            found[name] = Column(plain_numbers[j])
        else:
            cells = again.get(j, columns[j]).cells
            found[name] = RawColumn(path, name, cells, lines, layout, numbers, j in quoted).typed()
    return Table.of(found, len(lines))
