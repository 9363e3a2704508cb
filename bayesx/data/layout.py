"""What the user has said about a file, and the marks that stand for a missing value."""

from collections.abc import Sequence
from dataclasses import field

from bayesx.base.frozen import frozen

MARKS = ("", ".", "NA", "NaN", "nan", "#N/A")
"""These are missing in every column, unless they are in quotes."""
NUMERIC_MARKS = ("n/a", "N/A", "n.a.", "null", "NULL", "Null", "<NA>", "NaT", "\\N")
"""These are missing among numbers and dates. Among texts they may be a category."""
QUOTED = "\x01"
"""Put before a mark that stood in quotes, where it is a code: NA for Namibia."""
FORMULA_STARTS = ("=", "+", "-", "@", "\t")


@frozen
class Layout:
    """What is not given is guessed, and `notes` takes what the user should know of that."""

    names: Sequence[str] = ()
    missing: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip: int | None = None
    sheet: str | None = None
    text: Sequence[str] = ()
    date_order: str | None = None
    notes: list[str] = field(default_factory=list)
