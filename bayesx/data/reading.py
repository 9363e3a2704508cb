"""Reads a table in whatever form it has."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from bayesx.base.errors import BayesXError, DataError, Word, listing, unknown
from bayesx.base.files import decode, empty_file, foreign_format, read_bytes
from bayesx.base.notes import Alarm, Caution
from bayesx.data.cells import table_of
from bayesx.data.delimited import (
    Record,
    guess_separator,
    plain_numbers,
    quoted_columns,
    records,
    sample_of,
    with_quoted_marks_kept,
    with_times_joined,
)
from bayesx.data.layout import QUOTED, Layout
from bayesx.data.numerals import LARGEST_EXACT
from bayesx.data.table import Table, is_variable_name
from bayesx.data.text_format import NUMBER, exact_text, stream_table
from bayesx.data.typed_files import kind_of_file, read_typed_file


def read_table(path: Path, layout: Layout) -> Table:
    raw, suffixes = read_bytes(path), [suffix.lower() for suffix in path.suffixes[-2:]]
    if raw.startswith(b"\x1f\x8b"):
        try:
            raw = gzip.decompress(raw)
        except (OSError, EOFError, zlib.error):
            raise DataError(f"{path} is a damaged gzip file", "Fetch it again.") from None
    if raw.startswith(b"PK\x03\x04"):
        table = _workbook(path, raw, layout)
    elif kind := kind_of_file(raw, suffixes):
        _refuse(layout, kind, *(each.name for each in fields(layout) if each.name != "notes"))
        table = read_typed_file(path, raw, kind, layout.notes)
    else:
        _refuse(layout, "a text file", "sheet")
        table = _text(path, decode(raw, path, layout.encoding, layout.notes), layout)
    if texts := list(filter(table.is_text, table.labels)):
        layout.notes.append(f"read as text: {listing(texts)}")
    for name in texts:
        _doubt_total(table, name, layout.notes)
    if layout.date_order and "date" not in table.kinds.values():
        layout.notes.append(Caution("option dateorder has no effect: no column holds dates"))
    return table


def _doubt_total(table: Table, name: str, notes: list[str]) -> None:
    """Spreadsheets often end in a row of sums, which would pass for one more observation."""
    codes = table.columns[name]
    if table.rows > 1 and (codes == codes[-1]).sum() == 1:
        label = table.labels[name][int(codes[-1]) - 1]
        if label.casefold().rstrip(":") in ("total", "totals", "grand total", "sum"):
            remedy = "If it adds up the others, remove it with: drop if _n = _N"
            notes.append(Alarm(f"the last row has '{label}' as its {name}. {remedy}"))


def _refuse(layout: Layout, kind: str, *names: str) -> None:
    spelled = {
        "names": "a list of variables",
        "separator": "option sep",
        "date_order": "option dateorder",
    }
    for name in (name for name in names if getattr(layout, name)):
        what = spelled.get(name, f"option {name}")
        raise BayesXError(f"{what} does not apply to {kind}", "Leave it out.")


def _text(path: Path, text: str, layout: Layout) -> Table:
    skip = layout.skip or 0
    text = "".join(text.split("\n", skip)[skip:])
    if hint := re.match(r"sep=(.)\n", text):  # Excel's
        layout, text = (
            replace(layout, separator=layout.separator or hint[1]),
            text[hint.end() - 1 :],
        )
    if not (sample := sample_of(text)):
        if layout.names:
            return stream_table(path, text, layout.names, None, skip)
        raise empty_file(path)
    separator = layout.separator or guess_separator(sample, not layout.names)
    if (
        separator == " "
        and layout.decimal != ","
        and not layout.text
        and _is_stream(text, sample, layout)
    ):
        return stream_table(path, text, layout.names, layout.missing, skip)
    if separator == " " and not layout.names:
        text = with_times_joined(text, sample)
    text = with_quoted_marks_kept(text, separator)
    return table_of(
        path,
        partial(records, path, text, separator, skip + 1),
        layout,
        separator == ";",
        partial(plain_numbers, text, separator, skip),
        partial(quoted_columns, path, text, separator, skip),
    )


def _is_stream(text: str, sample: list[str], layout: Layout) -> bool:
    """Whether it is in BayesX's own format, in which rows may span lines."""
    names, rows = (
        layout.names or sample[0].split(),
        [line.split() for line in sample[not layout.names :]],
    )
    if not all(name.isascii() and is_variable_name(name) for name in names):
        return False
    if {len(row) for row in rows} == {len(names) + 1} and [row[0] for row in rows[:2]] == [
        "1",
        "2",
    ]:
        return False  # row names
    plain = all(
        NUMBER.fullmatch(c) or c in (".", "NA", layout.missing) for row in rows for c in row
    )
    return plain and not any(
        len(c) > 15 and c.isdecimal() and float(c) >= LARGEST_EXACT for row in rows for c in row
    )


def _cell(value: Any) -> str:
    """Text files guard a leading apostrophe with another, which is taken off again."""
    if value == "NA":
        return QUOTED + value
    if isinstance(value, str):
        return f"'{value}" if value.startswith("'") else value
    return "" if value is None else exact_text(value) if isinstance(value, float) else str(value)


def _workbook(path: Path, raw: bytes, layout: Layout) -> Table:
    _refuse(layout, "a workbook", "separator", "encoding")
    with foreign_format(path, "an Excel workbook"):
        import openpyxl

        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        if layout.sheet and layout.sheet not in book.sheetnames:
            raise unknown("sheet", Word(layout.sheet), book.sheetnames)
        sheet = book[layout.sheet] if layout.sheet else book.worksheets[0]
        sheet.reset_dimensions()
        values = list(sheet.iter_rows(values_only=True))
    rows = [list(map(_cell, row)) for row in values]
    if len(book.sheetnames) > 1 and not layout.sheet:
        layout.notes.append(
            f"read the sheet {sheet.title}; sheet= chooses among {listing(book.sheetnames)}"
        )
    width = max(map(len, rows), default=0)

    def source() -> Iterator[Record]:
        numbered = list(enumerate(rows, 1))[layout.skip or 0 :]
        return ((line, row + [""] * (width - len(row))) for line, row in numbered if any(row))

    def with_codes(line: int) -> set[int]:
        """Numbers that are stored as text are like numbers in quotes."""
        cells = (cell for row in values[line - 1 :] for cell in enumerate(row))
        return {j for j, value in cells if isinstance(value, str) and NUMBER.fullmatch(value)}

    return table_of(
        path, source, replace(layout, decimal=layout.decimal or "."), quoted_from=with_codes
    )
