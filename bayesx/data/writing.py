"""Writes a table in the format that a file's name asks for."""

import csv
import gzip
import math
from collections.abc import Iterator
from pathlib import Path

from bayesx.base.errors import BayesXError
from bayesx.base.files import foreign_format, replacing
from bayesx.data.cells import FORMULA_STARTS, LARGEST_EXACT, Layout
from bayesx.data.table import Table
from bayesx.data.text_format import exact_text

BINARY = (".xlsx", ".dta", ".parquet")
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
                writer = csv.writer(file, delimiter=separator, lineterminator="\n")
                writer.writerows([list(table.columns)] * (header or separator != " "))
                writer.writerows(_rows(table, layout.decimal or "."))
        except UnicodeEncodeError as error:
            cause = f"'{error.object[error.start]}' cannot be written in {layout.encoding}"
            raise BayesXError(cause, "Leave encoding out, for UTF-8.") from None


def _number_text(value: float) -> str:
    """Long runs of digits would be read back as identifiers."""
    return f"{value:.16e}" if LARGEST_EXACT <= abs(value) < 1e16 else exact_text(value)


def _rows(table: Table, decimal: str) -> Iterator[tuple[str, ...]]:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    starts = (*FORMULA_STARTS, "'")
    guarded = {
        name: ["'" * x.startswith(starts) + x for x in own] for name, own in table.labels.items()
    }
    for start in range(0, table.rows, _CHUNK_ROWS):
        columns = []
        for name, column in table.columns.items():
            values = column[start : start + _CHUNK_ROWS].tolist()
            if labels := guarded.get(name):
                columns.append(["NA" if math.isnan(x) else labels[int(x) - 1] for x in values])
            else:
                columns.append([_number_text(x).replace(".", decimal) for x in values])
        yield from zip(*columns, strict=True)


def _binary(draft: Path, kind: str, table: Table) -> None:
    if kind == ".xlsx":
        _workbook(draft, table)
        return
    from bayesx.data.frames import to_frame

    frame = to_frame(table)
    if kind == ".parquet":
        frame.to_parquet(draft, index=False)
    else:
        frame.fillna(dict.fromkeys(table.labels, "")).to_stata(
            draft, write_index=False, version=118
        )


def _workbook(draft: Path, table: Table) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if table.rows > _MOST_EXCEL_ROWS:
        raise BayesXError(f"a sheet holds {_MOST_EXCEL_ROWS:,} rows", "Write a .csv file.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("data")

    def cell(value: str | float | None) -> object:
        """Given as a number, a value would be rounded to 16 digits."""
        if value is None or value != value:
            return None
        made = WriteOnlyCell(sheet, value if isinstance(value, str) else repr(value))
        made.data_type = "s" if isinstance(value, str) else "n"
        return made

    sheet.append(list(table.columns))
    for row in zip(*map(table.cells, table.columns), strict=True):
        sheet.append(list(map(cell, row)))
    book.save(draft)
