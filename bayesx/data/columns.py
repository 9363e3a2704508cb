"""What a column of text cells holds: numbers, truth values, dates, durations or text."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import filterfalse, islice
from pathlib import Path

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import DataError, counted, listing
from bayesx.base.files import file_error
from bayesx.base.notes import Alarm, Caution
from bayesx.data import dates
from bayesx.data.layout import FORMULA_STARTS, MARKS, NUMERIC_MARKS, QUOTED, Layout
from bayesx.data.numerals import LARGEST_EXACT, NUMERAL, Decimal, without_thousands_marks
from bayesx.data.table import Column, coded

_TRUTH = {"TRUE": 1.0, "FALSE": 0.0, "True": 1.0, "False": 0.0}
_LOOKED_AT = 50
"""So many distinct cells tell whether a column is worth reading as dates."""


class NumberReader:
    """Reads plain numbers and the marks of missing ones, many cells at a time."""

    def __init__(self, decimal: Decimal, missing: str | None) -> None:
        self.decimal = decimal
        marks = [*MARKS, *NUMERIC_MARKS, missing or ""]
        self.marks = dict.fromkeys([*marks, *(QUOTED + mark for mark in marks)], "nan")

    def __call__(self, cells: Sequence[str]) -> Floats | None:
        """Returns None unless every cell is one of those."""
        joined = "\0".join(map(self.marks.get, cells, cells)).replace("\u2212", "-")
        if "_" in joined or not joined.isascii() or (self.decimal.mark == "," and "." in joined):
            return None
        try:
            parts = joined.replace(self.decimal.mark, ".").split("\0")
            values = np.fromiter(map(float, parts), float, len(cells))
        except ValueError:
            return None
        large = np.flatnonzero(np.abs(values) >= LARGEST_EXACT)
        inexact = any(parts[i].strip().lstrip("+-").isdecimal() for i in large)
        return None if inexact or np.isinf(values).any() else values


@dataclass
class RawColumn:
    """A column that is not plainly numeric. `lines` has the line of each cell."""

    path: Path
    name: str
    cells: list[str]
    lines: Sequence[int]
    layout: Layout
    numbers: NumberReader
    quoted: bool
    """Whether its cells are in quotes, in a file in which others are not."""

    def __post_init__(self) -> None:
        self.cells = [cell.strip() for cell in self.cells]
        self._counts = Counter(self.cells)
        for mark in self.numbers.marks:
            del self._counts[mark]

    def typed(self) -> Column:
        if self.name in self.layout.text:
            return self._as_text()
        if numbers := self._as_numbers():
            return self._as_text() if self._holds_codes(numbers) else self._from(numbers)
        if not self._counts:
            return self._from({})
        if self._counts.keys() <= _TRUTH.keys():
            self._note("is 1 for TRUE and 0 for FALSE")
            return self._from(_TRUTH)
        if all(dates.duration(cell) is not None for cell in self._counts):
            self._note("is a duration, in days")
            return self._from({cell: dates.duration(cell) or 0.0 for cell in self._counts})
        if all(dates.month_start(cell) is not None for cell in self._counts):
            return self._as_months()
        first = list(islice(self._counts, _LOOKED_AT))
        if 2 * sum(bool(dates.ISO.fullmatch(c) or dates.spelling_of(c)) for c in first) >= len(
            first
        ):
            return self._as_dates()
        self._refuse_strays()
        return self._as_text()

    def _note(self, remark: str, weight: type[str] = str) -> None:
        self.layout.notes.append(weight(f"{self.name} {remark}"))

    def _from(self, values: Mapping[str, float]) -> Column:
        return Column(np.array([values.get(cell, math.nan) for cell in self.cells], float))

    def _as_numbers(self) -> dict[str, float]:
        """Returns the number in each distinct cell; nothing unless they all hold one."""
        cells = list(self._counts)
        if not cells or not NUMERAL.fullmatch(cells[0]):
            return {}
        if (values := self.numbers(cells)) is None:
            plain = without_thousands_marks(cells, self.numbers.decimal)
            if not plain or (values := self.numbers([plain.get(c, c) for c in cells])) is None:
                return {}
            example = next(cell for cell in cells if cell in plain)
            self._note(f"has thousands marks: {example} is read as {plain[example]}")
        return dict(zip(cells, values.tolist(), strict=True))

    def _holds_codes(self, numbers: Mapping[str, float]) -> bool:
        """Whether quoted cells differ that are equal as numbers. Lost zeros are only told."""
        if not self.quoted:
            return False
        spelled: dict[float, str] = {}
        for cell, number in numbers.items():
            if spelled.setdefault(number, cell) != cell:
                self._note(
                    f'is text, since its codes "{spelled[number]}" and "{cell}" differ', Caution
                )
                return True
        if padded := next((c for c in numbers if c[0] == "0" and c[1:2].isdecimal()), None):
            self._note(f'is read as numbers; text={self.name} keeps the 0 of "{padded}"', Caution)
        return False

    def _as_dates(self) -> Column:
        given = self.layout.date_order
        readings = dates.readings(self._counts, [given] if given else dates.ORDERS)
        order = max(readings, key=lambda order: len(readings[order]))
        found, others = readings[order], filterfalse(dates.ISO.fullmatch, self._counts)
        spellings = list(filter(None, map(dates.spelling_of, others)))
        undecided = [each for each in spellings if not each.order]
        if not given and any(each.has_short_year for each in undecided):
            return self._undated("has years of two digits, which could stand first or last")
        if stray := next((cell for cell in self._counts if cell not in found), None):
            if given or any(map(dates.ISO.fullmatch, found)):
                raise self._stray_error(stray, "date")
            line = self.lines[self.cells.index(stray)]
            self._note(f"is read as text, since '{stray[:60]}' on line {line} is no date", Alarm)
            return self._as_text()
        for other in (own for own in readings.values() if len(own) == len(found) and own != found):
            example = next(cell for cell in found if other[cell] != found[cell])
            return self._undated(f"has dates like {example}, whose day and month are ambiguous")
        how = f", in the order {order}" if undecided else ""
        self._note(f"holds dates{how}, counted in days since 1970-01-01")
        if any(each.has_short_year for each in spellings):
            first = dates.FIRST_SHORT_YEAR
            self._note(f"has years of two digits, taken to lie in {first} to {first + 99}", Caution)
        if doubt := dates.doubt_about_zones(found):
            self._note(doubt, Caution)
        return self._from(found)._replace(kind="date")

    def _as_months(self) -> Column:
        """Reads months only on request, since 2010-11 may as well name a season."""
        if not self.layout.date_order:
            self._note("may hold months; dateorder=ymd reads them as dates")
            return self._as_text()
        self._note("holds months, read as the dates of their first days")
        starts = {cell: dates.month_start(cell) or 0.0 for cell in self._counts}
        return self._from(starts)._replace(kind="date")

    def _undated(self, why: str) -> Column:
        self._note(f"{why}, and is read as text. Add dateorder=dmy, mdy or ymd.", Alarm)
        return self._as_text()

    def _refuse_strays(self) -> None:
        """A column that is mostly numbers has errors, unless it holds long identifiers."""
        numerals = sum(n for cell, n in self._counts.items() if NUMERAL.fullmatch(cell))
        identifiers = all(cell.lstrip("+-").isdecimal() for cell in self._counts)
        if identifiers or 2 * numerals < self._counts.total():
            return
        plain = without_thousands_marks(self._counts, self.numbers.decimal)
        odd = [cell for cell in self._counts if self.numbers([plain.get(cell, cell)]) is None]
        raise self._stray_error(
            next((c for c in odd if not c.isdecimal()), odd[0]), "finite number"
        )

    def _stray_error(self, stray: str, expected: str) -> DataError:
        remedy = (
            f"Correct it, or add missing={stray[:60]}, or read the column with text={self.name}."
        )
        if expected != "date" and NUMERAL.fullmatch(stray) and {".", ","} & set(stray):
            remedy = (
                f"Set decimal=comma or point, mend the thousands marks, or add text={self.name}."
            )
        cause = f"'{stray[:60]}' is not a {expected}, in {self.name}"
        return file_error(self.path, self.lines[self.cells.index(stray)], cause, remedy)

    def _as_text(self) -> Column:
        missing = {*MARKS, self.layout.missing or "", QUOTED + (self.layout.missing or "")}
        if not (self.quoted or self.name in self.layout.text):
            missing |= {QUOTED + mark for mark in MARKS}
            if f"{QUOTED}NA" in self.cells:
                self._note(
                    f"has NA, read as missing; text={self.name} keeps it as a label", Caution
                )
        labels = {cell: _label(cell) for cell in set(self.cells) - missing}
        if marks := sorted(labels[cell] for cell in labels.keys() & self.numbers.marks.keys()):
            what = f"{counted(len(marks), 'label')} that may mean a missing value: {listing(marks)}"
            self._note(f"has {what}. If so, add missing={marks[0]}", Caution)
        return Column(*coded([labels.get(cell) for cell in self.cells]))


def _label(cell: str) -> str:
    """Returns a cell without the apostrophe that kept a spreadsheet from computing it."""
    guarded = cell[0] == "'" and cell[1:].startswith((*FORMULA_STARTS, "'"))
    return cell[1:] if guarded else cell.removeprefix(QUOTED)
