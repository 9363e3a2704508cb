"""Finds out how a text table is laid out, and cuts it into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.files import file_error
from bayesx.data.layout import MARKS, QUOTED
from bayesx.data.text_format import NUMBER

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "blank": " "}
SAMPLE_LINES = 200
_DATE_AND_TIME = re.compile(r"(?<!\S)(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d(?:\.\d+)?)(?!\S)")

Record = tuple[int, list[str]]
"""A line's number and its cells."""


def _lines(text: str) -> Iterator[str]:
    return (found[0] for found in re.finditer(r".*\n?", text))


def records(path: Path, text: str, separator: str, first_line: int) -> Iterator[Record]:
    """Returns the records, without the lines that hold nothing."""
    if separator == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
        text = text.replace('\\"', '""')  # as R's write.table escapes a quote
    reader = csv.reader(
        _lines(text),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    try:
        for cells in reader:
            if any(cells):
                yield reader.line_num + first_line - 1, cells
    except csv.Error:
        cause, remedy = (
            "a quote is not closed where its cell ends",
            "Double the quotes inside a cell.",
        )
        raise file_error(path, reader.line_num + first_line - 1, cause, remedy) from None


def with_quoted_marks_kept(text: str, separator: str) -> str:
    """Tags the marks of missing values that are in quotes, which the csv module would take off."""
    if not (present := [mark for mark in MARKS if mark and f'"{mark}"' in text]):
        return text
    edge, marks = rf"[^\s{re.escape(separator)}]", "|".join(map(re.escape, present))
    return re.sub(rf'"(?<!{edge}")({marks})"(?!{edge})', rf'"{QUOTED}\1"', text)


def with_times_joined(text: str, sample: list[str]) -> str:
    """R writes a date and its time as one cell without quotes, even where blanks part the cells.

    They are joined if the names leave no room for two columns. `sample` starts with the names.
    """
    if len(sample) < 2 or not any(_DATE_AND_TIME.search(line) for line in sample[1:]):
        return text
    names, *rows = (re.findall(r'"[^"]*"|\S+', line) for line in sample[:3])
    numbered = [row[0] for row in rows] == ["1", "2"]
    if '"' not in sample[0] and max(map(len, rows)) - numbered <= len(names):
        return text
    quoted_or_time = re.compile(rf'"[^"]*"|{_DATE_AND_TIME.pattern}')
    return quoted_or_time.sub(
        lambda found: "T".join(found.groups()) if found[1] else found[0], text
    )


def _has_twins(cells: Iterable[str]) -> bool:
    """Whether two of them spell the same number, like 1.1 and 1.10."""
    numerals = set(filter(NUMBER.fullmatch, cells))
    return len(set(map(float, numerals))) < len(numerals)


def quoted_columns(path: Path, text: str, separator: str, skipped: int, line: int) -> set[int]:
    """The columns whose first cells from a line on are in quotes.

    Where everything is, quotes say nothing, and only columns that look like codes are returned.
    """
    lines = _lines(text)
    above = "".join(islice(lines, line - skipped - 1))
    sample = "".join(islice(lines, SAMPLE_LINES))
    tagged = re.sub(r'"(?:[^"]|"")*"', QUOTED, sample).partition('"')[0]
    rows = [cells for _, cells in records(path, tagged, separator, line)]
    kinds = [
        {cell.strip() == QUOTED for cell in column if cell.strip() not in MARKS}
        for column in zip_longest(*rows, fillvalue="")
    ]
    bare_names = bool(above.strip()) and '"' not in above
    if not bare_names and not any(False in kind for kind in kinds) and len(kinds) > 1:
        whole = sample if sample.count('"') % 2 == 0 else ""
        cells = zip_longest(
            *(row for _, row in records(path, whole, separator, line)), fillvalue=""
        )
        return {j for j, column in enumerate(cells) if _has_twins(column)}
    return {j for j, kind in enumerate(kinds) if True in kind}


def plain_numbers(
    text: str, separator: str, skipped: int, line: int, width: int, decimal: str
) -> Floats | None:
    """Returns the rows below a line, if they are numbers and gaps alone."""
    body = "".join(text.split("\n", line - skipped)[line - skipped :]).strip("\n")
    if not body.strip() or separator in (" ", decimal) or (decimal == "," and "." in body):
        return None
    body = f"\n{body}\n".replace(decimal, ".").replace("NA", "nan")
    for left, right in ((separator, separator),) * 2 + (("\n", separator), (separator, "\n")):
        body = body.replace(left + right, f"{left}nan{right}")
    try:
        values = np.loadtxt(body.split("\n"), delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return None
    usable = values.shape[1] == width and not (np.abs(values) >= 2.0**53).any()
    return values if usable and not np.isnan(values).all(axis=1).any() else None


def sample_of(text: str) -> list[str]:
    lines = (found.group() for found in re.finditer(r"(?m)^.*\S.*$", text))
    return list(islice(lines, SAMPLE_LINES))


def guess_separator(sample: list[str], has_header: bool) -> str:
    """Finds a separator that gives most lines, and a line of names, the same number of cells."""
    bare = [re.sub(r'"[^"]*"', "q", line) for line in sample]

    def uneven(separator: str | None) -> bool:
        widths = {len(line.split(separator)) for line in bare}
        return len(widths) > 1 or widths == {1}

    for separator in sorted(("\t", ";", ","), key=uneven):
        if uneven(separator) and not uneven(None):
            continue  # it is part of a text, or a tab among blanks
        count, lines = Counter(line.count(separator) for line in bare[::-1]).most_common(1)[0]
        even = [line for line in bare if line.count(separator) == count]
        if count == 0 or (2 * lines < len(bare)):
            continue
        mixed = r"(^|\t)[-+.,\deE]*\d +[-+.]?\d[-+.,\deE]*( |\t|$)"
        if separator == "\t" and any(re.search(mixed, line) for line in even):
            continue  # blanks and tabs together, as BayesX takes them
        if separator == "," and _has_decimal_commas(bare[0], even[0], has_header):
            continue
        return separator
    return " "


def _has_decimal_commas(first: str, typical: str, has_header: bool) -> bool:
    """`typical` is the first line with the usual number of commas. In CSV it holds the names."""
    if not has_header:
        return bool(re.search(r"\d,\d+\s+-?\d", typical))
    numbers_only = not re.search(r"[^\W\deE]|(^|\W)[eE]", typical.replace("NA", ""))
    words = len(typical.split()) - len(first.split()) in (0, 1)
    return numbers_only or ("," not in first and words and bool(re.search(r"\d,\d", typical)))
