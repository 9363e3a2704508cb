"""Writes a table in the format that a file's name asks for."""

import datetime
import gzip
import io
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from bayesx.base.errors import BayesXError
from bayesx.base.files import foreign_format, replacing
from bayesx.data.dates import date_texts, moments
from bayesx.data.layout import FORMULA_STARTS, MARKS, Layout
from bayesx.data.numerals import LARGEST_EXACT
from bayesx.data.table import Table
from bayesx.data.text_format import NUMBER, exact_text, in_quotes

BINARY = (".xlsx", ".dta", ".parquet")
NOT_WRITTEN = (".xls", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt", ".rds", ".json")
"""Endings that promise another format than the plain text that such a file gets."""
_CHUNK_ROWS = 20_000
_MOST_EXCEL_ROWS = 1_048_575


def format_of(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def write_table(path: Path, table: Table, header: bool, layout: Layout) -> None:
    """Only the plain format can go without a header."""
    kind, zipped = format_of(path), path.suffix.lower() == ".gz"
    if kind in BINARY and zipped:
        raise BayesXError(f"a {kind} file is not written compressed", "Leave .gz out.")
    separator = layout.separator or {
        ".csv": ";" if layout.decimal == "," else ",",
        ".tsv": "\t",
    }.get(kind, " ")
    with replacing(path) as draft:
        if kind in BINARY:
            with foreign_format(path, f"a {kind} file", "written"):
                _binary(draft, kind, table)
            return
        opened = (gzip.open if zipped else open)(
            draft, "wt", encoding=layout.encoding or "utf-8", newline=""
        )
        try:
            with opened as file:
                if header or separator != " ":
                    file.write(separator.join(table.columns) + "\n")
                file.writelines(_lines(table, separator, layout.decimal or "."))
        except UnicodeEncodeError as error:
            cause = f"'{error.object[error.start]}' cannot be written in {layout.encoding}"
            raise BayesXError(cause, "Leave encoding out, for UTF-8.") from None


def _number_text(value: float) -> str:
    """Long runs of digits would be read back as identifiers."""
    return f"{value:.16e}" if LARGEST_EXACT <= abs(value) < 1e16 else exact_text(value)


def _cells(labels: Sequence[str], separator: str) -> list[str]:
    """A column is all in quotes if it has a code that no number would be written as, like 01."""
    codes = any(NUMBER.fullmatch(label) and exact_text(float(label)) != label for label in labels)
    return [_quoted(_guarded(label), separator, codes) for label in labels]


def _quoted(text: str, separator: str, always: bool) -> str:
    """Puts a cell in quotes if it would be cut apart, or be taken for a missing value."""
    if always or text in MARKS or any(sign in text for sign in (separator, '"', "\n", "\r")):
        return in_quotes(text)
    return text


def _guarded(label: str) -> str:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    return f"'{label}" if label.startswith((*FORMULA_STARTS, "'")) else label


def _lines(table: Table, separator: str, decimal: str) -> Iterator[str]:
    labels = {name: _cells(own, separator) for name, own in table.labels.items()}
    dated = {k: date_texts(v) for k, v in table.columns.items() if table.kinds.get(k) == "date"}
    for start in range(0, table.rows, _CHUNK_ROWS):
        rows, columns = slice(start, start + _CHUNK_ROWS), []
        for name, column in table.columns.items():
            values = column[rows].tolist()
            if name in labels:
                texts = ["NA" if math.isnan(x) else labels[name][int(x) - 1] for x in values]
            elif name in dated:
                texts = dated[name][rows]
            else:
                texts = [_number_text(x).replace(".", decimal) for x in values]
                if separator == decimal:
                    texts = [f'"{text}"' if decimal in text else text for text in texts]
            columns.append(texts)
        yield from (separator.join(row) + "\n" for row in zip(*columns, strict=True))


def _binary(draft: Path, kind: str, table: Table) -> None:
    if kind == ".xlsx":
        _workbook(draft, table)
        return
    from bayesx.data.frames import to_frame

    frame = to_frame(table, typed=True)
    if kind == ".parquet":
        frame.to_parquet(draft, index=False)
        return
    units = {}
    for name, own in table.kinds.items():
        if own == "date":
            units[name] = "tc" if (table.columns[name] % 1 > 0).any() else "td"
        else:
            frame[name] = table.columns[name]
    frame = frame.fillna({name: "" for name in table.labels if table.is_text(name)})
    frame.to_stata(draft, write_index=False, version=118, convert_dates=units)


def _workbook(draft: Path, table: Table) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if table.rows > _MOST_EXCEL_ROWS:
        raise BayesXError(f"a sheet holds {_MOST_EXCEL_ROWS:,} rows", "Write a .csv file.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("data")

    def cells(name: str) -> list[Any]:
        if table.kinds.get(name) != "date":
            return table.cells(name)
        with_times = (table.columns[name] % 1 > 0).any()
        return (
            moments(table.columns[name])
            .astype("datetime64[ms]" if with_times else "datetime64[D]")
            .tolist()
        )

    def cell(value: str | float | datetime.date | None) -> object:
        """Given as a number, a value would be rounded to 16 digits."""
        if value is None or value != value:
            return None
        if isinstance(value, datetime.date):  # a spreadsheet's calendar begins in March 1900
            return value if value.year > 1900 else value.isoformat()
        made = WriteOnlyCell(sheet, value if isinstance(value, str) else repr(value))
        made.data_type = "s" if isinstance(value, str) else "n"
        return made

    sheet.append(list(table.columns))
    for row in zip(*map(cells, table.columns), strict=True):
        sheet.append(list(map(cell, row)))
    book.save(content := io.BytesIO())  # on a full disk, openpyxl would leave its archive open
    draft.write_bytes(content.getvalue())
