"""Reads a table in whatever form it has."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from bayesx.base.errors import BayesXError, DataError, Word, listing, unknown
from bayesx.base.files import decode, foreign_format, read_bytes
from bayesx.data.cells import LARGEST_EXACT, Layout, table_of
from bayesx.data.delimited import Record, guess_separator, plain_numbers, records, sample_of
from bayesx.data.table import Table, is_variable_name
from bayesx.data.text_format import NUMBER, exact_text, stream_table


def read_table(path: Path, layout: Layout) -> Table:
    raw, suffixes = read_bytes(path), [suffix.lower() for suffix in path.suffixes[-2:]]
    if raw.startswith(b"\x1f\x8b"):
        try:
            raw = gzip.decompress(raw)
        except (OSError, EOFError, zlib.error):
            raise DataError(f"{path} is a damaged gzip file", "Fetch it again.") from None
    if raw.startswith(b"PK\x03\x04"):
        table = _workbook(path, raw, layout)
    elif raw.startswith((b"PAR1", b"<stata_dta>")) or ".dta" in suffixes:
        table = _typed_file(path, raw, layout)
    else:
        _refuse(layout, "a text file", "sheet")
        table = _text(path, decode(raw, path, layout.encoding, layout.notes), layout)
    if table.labels:
        layout.notes.append(f"read as text: {listing(table.labels)}")
    return table


def _refuse(layout: Layout, kind: str, *fields: str) -> None:
    for name in (name for name in fields if getattr(layout, name)):
        what = {"names": "a list of variables", "separator": "option sep"}.get(
            name, f"option {name}"
        )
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
        raise DataError(f"{path} is empty", "Check that this is the right file.")
    separator = layout.separator or guess_separator(sample, not layout.names)
    if (
        separator == " "
        and layout.decimal != ","
        and not layout.text
        and _is_stream(text, sample, layout)
    ):
        return stream_table(path, text, layout.names, layout.missing, skip)
    return table_of(
        path,
        partial(records, path, text, separator, skip + 1),
        layout,
        separator == ";",
        partial(plain_numbers, text, separator, skip),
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
    if isinstance(value, str):
        return "'" * value.startswith("'") + value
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
        rows = [list(map(_cell, row)) for row in sheet.iter_rows(values_only=True)]
    if len(book.sheetnames) > 1 and not layout.sheet:
        layout.notes.append(
            f"read the sheet {sheet.title}; sheet= chooses among {listing(book.sheetnames)}"
        )
    width = max(map(len, rows), default=0)

    def source() -> Iterator[Record]:
        numbered = list(enumerate(rows, 1))[layout.skip or 0 :]
        return ((line, row + [""] * (width - len(row))) for line, row in numbered if any(row))

    return table_of(path, source, replace(layout, decimal=layout.decimal or "."))


def _typed_file(path: Path, raw: bytes, layout: Layout) -> Table:
    kind = "a Parquet file" if raw.startswith(b"PAR1") else "a Stata file"
    _refuse(
        layout,
        kind,
        "names",
        "missing",
        "separator",
        "decimal",
        "encoding",
        "skip",
        "sheet",
        "text",
    )
    import pandas as pd

    from bayesx.data.frames import from_frame

    with foreign_format(path, kind):
        if raw.startswith(b"PAR1"):
            frame = pd.read_parquet(io.BytesIO(raw), dtype_backend="numpy_nullable")
        else:
            frame = pd.read_stata(io.BytesIO(raw), convert_categoricals=False)
    return from_frame(frame, layout.notes)
