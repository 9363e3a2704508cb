"""Dates as people write them, and as days since 1970-01-01. A time of day is a fraction."""

import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats

ORDERS = ("dmy", "mdy", "ymd")
ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:?\d\d)?)?")
FIRST_SHORT_YEAR = 1969
"""A year of two digits lies in the hundred years from this one on, as in POSIX."""

_SECONDS = 86_400
_LIMITS = -719_162, 2_932_897
"""The first day of the year 1, and that of the year 10000."""
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {"sept": 9} | {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3])
}
_TIME = r"(?:(?:[T:]|,? +)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?)?"
_NUMERIC = re.compile(r"(\d{4}|\d\d?)([-./])(\d\d?)\2(\d{4}|\d\d?)" + _TIME, re.IGNORECASE)
_DAY_FIRST = re.compile(r"(\d\d?)\.?[- /]?([a-z]+)\.?[- /]?(\d{4}|\d\d)" + _TIME, re.IGNORECASE)
_MONTH_FIRST = re.compile(r"([a-z]+)\.?[- ](\d\d?)(?:, ?|[- ])(\d{4})" + _TIME, re.IGNORECASE)
_WHOLE_MONTHS = (
    re.compile(r"(?P<year>\d{4})[-/m ](?P<month>\d\d?|[a-z]+)", re.IGNORECASE),
    re.compile(r"(?P<month>\d\d?|[a-z]+)\.?[-/ ](?P<year>\d{4})", re.IGNORECASE),
)
_DURATION = re.compile(r"(-?\d+) days?(?:,? \+?(\d\d?):(\d\d):(\d\d(?:\.\d+)?))?")


def days(text: str) -> float | None:
    """Returns the days since 1970 of a date or a time in ISO form."""
    if not ISO.fullmatch(text):
        return None
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp() / _SECONDS


def doubt_about_zones(texts: Iterable[str]) -> str:
    """A remark if a time with a zone falls on another day in UTC, which shifts the calendar."""
    for text in (text for text in texts if "+" in text[16:] or "-" in text[16:]):
        if (moment := days(text)) is not None and moment // 1 != days(text[:10]):
            return (
                f"is converted to UTC, in which {text} falls on another day. "
                "To keep local days and months, take the zone off"
            )
    return ""


def month_start(text: str) -> float | None:
    """Returns the first day of a month that is given without a day."""
    for pattern in _WHOLE_MONTHS:
        if found := pattern.fullmatch(text):
            month = str(_MONTH_NUMBERS.get(found["month"].lower(), found["month"]))
            return days(f"{found['year']}-{month:0>2}-01")
    return None


def duration(text: str) -> float | None:
    """Returns the days of a duration, as Python and pandas write it."""
    if not (found := _DURATION.fullmatch(text)):
        return None
    whole, hours, minutes, seconds = (float(part or 0) for part in found.groups())
    return whole + (3600 * hours + 60 * minutes + seconds) / _SECONDS


class Spelling(NamedTuple):
    """The parts of a date. `order` is empty where the spelling does not tell it."""

    fields: tuple[str, str, str]
    order: str
    clock: tuple[str | None, ...]

    @property
    def has_short_year(self) -> bool:
        return max(map(len, self.fields)) < 4

    def days(self, order: str) -> float | None:
        """Reads the date in its own order, if it has one. A day that does not exist gives None."""
        part = dict(zip(self.order or order, self.fields, strict=True))
        year, (hours, minutes, seconds, half) = int(part["y"]), self.clock
        hour, second = int(hours or 0), float(seconds or 0)
        if len(part["y"]) == 1 or second >= 61 or (half and not 1 <= hour <= 12):
            return None
        if len(part["y"]) == 2:
            year = FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100
        if half:
            hour = hour % 12 + (12 if half.lower() == "pm" else 0)
        try:
            moment = datetime.datetime(
                year, int(part["m"]), int(part["d"]), hour, int(minutes or 0), tzinfo=datetime.UTC
            )
        except ValueError:
            return None
        return (moment.timestamp() + second) / _SECONDS


def spelling_of(text: str) -> Spelling | None:
    if found := _NUMERIC.fullmatch(text):
        first, _, second, third, *clock = found.groups()
        return Spelling((first, second, third), "ymd" if len(first) == 4 else "", tuple(clock))
    for pattern, order in ((_DAY_FIRST, "dmy"), (_MONTH_FIRST, "mdy")):
        if found := pattern.fullmatch(text):
            part = dict(zip(order, found.groups(), strict=False))
            if month := _MONTH_NUMBERS.get(part["m"].lower()):
                return Spelling((part["d"], str(month), part["y"]), "dmy", found.groups()[3:])
    return None


def readings(cells: Iterable[str], orders: Iterable[str] = ORDERS) -> dict[str, dict[str, float]]:
    """Returns the days of the cells that are dates, for each order of day, month and year."""
    found: dict[str, dict[str, float]] = {order: {} for order in orders}
    for cell in cells:
        exact = days(cell)
        spelling = spelling_of(cell) if exact is None else None
        for order, own in found.items():
            if (value := spelling.days(order) if spelling else exact) is not None:
                own[cell] = value
    return found


def moments(values: Floats) -> np.ndarray:
    """Returns times to the millisecond, and NaT where a value is missing or beyond the calendar."""
    inside = (values >= _LIMITS[0]) & (values < _LIMITS[1])
    ticks = np.rint(np.where(inside, values, 0) * (1000 * _SECONDS)).astype("datetime64[ms]")
    return np.where(inside, ticks, np.datetime64("NaT", "ms"))


def date_texts(values: Floats) -> list[str]:
    """Returns dates in ISO form, all as fine as the finest needs. A missing value is NA."""
    known = moments(values)
    present = known[~np.isnat(known)]
    unit = next(
        u for u in ("D", "s", "ms") if (present.astype(f"datetime64[{u}]") == present).all()
    )
    texts = known.astype(f"datetime64[{unit}]").astype(str).tolist()
    return ["NA" if text == "NaT" else text for text in texts]


def _count(values: Floats, unit: str) -> Floats:
    known = moments(values)
    return np.where(np.isnat(known), np.nan, known.astype(f"datetime64[{unit}]").astype(np.int64))


def months(values: Floats) -> Floats:
    """Returns the calendar month, counted from January 1970."""
    return _count(values, "M")


def year(values: Floats) -> Floats:
    return _count(values, "Y") + 1970


def month(values: Floats) -> Floats:
    return months(values) % 12 + 1


def day_of_year(values: Floats) -> Floats:
    known = moments(values)
    return np.floor((known - known.astype("datetime64[Y]")) / np.timedelta64(1, "D")) + 1


def weekday(values: Floats) -> Floats:
    """Returns the day of the week, from 1 for Monday to 7 for Sunday."""
    return (_count(values, "D") + 3) % 7 + 1
