"""The error that users see: its place, its cause and a remedy."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from bayesx.base.frozen import frozen
from bayesx.base.stored import stored

_SHOWN_WIDTH = 100


@frozen
class Source:
    """One statement, and the file and line on which it starts."""

    text: str
    file: str = "<text>"
    line: int = 1


@frozen
class Span:
    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    def to(self, other: Span) -> Span:
        return Span(self.source, self.start, other.end)

    def excerpt(self) -> list[str]:
        """Returns file and line, the text of that line, and carets under the span."""
        before = self.source.text[: self.start]
        rows_above = before.count("\n")
        line = self.source.text.split("\n")[rows_above].replace("\t", " ")
        column = len(before.rpartition("\n")[2])
        if column > _SHOWN_WIDTH - 20:
            line, column = "..." + line[column - 40 :], 43
        if len(line) > _SHOWN_WIDTH:
            line = line[:_SHOWN_WIDTH] + "..."
        carets = "^" * max(1, min(self.end - self.start, len(line) - column))
        place = f"{self.source.file}, line {self.source.line + rows_above}:"
        return [place, f"  {line}", f"  {' ' * column}{carets}"]


@stored("word")
@frozen
class Word:
    """A name or value as the user wrote it."""

    text: str
    span: Span | None = None


class BayesXError(Exception):
    """Something that the user can put right."""

    def __init__(self, cause: str, remedy: str = "", span: Span | None = None) -> None:
        super().__init__(cause)
        self.cause, self.remedy, self.span = cause, remedy, span

    def __str__(self) -> str:
        details = self.span.excerpt() if self.span else []
        return "\n  ".join([self.cause, *details, *filter(None, [self.remedy])])


class BayesXWarning(UserWarning):
    """What the command prints as a WARNING."""


class ParseError(BayesXError):
    """A statement that the language does not have."""


class DataError(BayesXError):
    """A file or a row that cannot be used as it is."""


class StoredFitError(BayesXError):
    """A stored fit or a checkpoint that cannot be read."""


@contextmanager
def located(span: Span | None) -> Iterator[None]:
    """Gives errors that have no place yet this one."""
    try:
        yield
    except BayesXError as error:
        error.span = error.span or span
        raise


@contextmanager
def user_errors(span: Span | None = None) -> Iterator[None]:
    """Turns whatever fails inside into a BayesXError, whichever door the user came through."""
    try:
        with located(span):
            yield
    except (BayesXError, BrokenPipeError):
        raise
    except MemoryError:
        raise BayesXError("the memory ran out", "Drop objects, or ask for less.") from None
    except OSError as error:
        raise BayesXError(str(error), "Check the path and its permissions.") from None
    except Exception as error:
        if os.environ.get("BAYESX_DEBUG"):
            raise
        remedy = "This is a fault in bayesx. Set BAYESX_DEBUG=1 for details, and report it."
        raise BayesXError(
            f"internal error: {type(error).__name__}: {error}", remedy, span
        ) from None


def listing(items: Iterable[object], most: int = 12) -> str:
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """Suggests the nearest valid name, or else lists the valid names."""
    names = list(known)
    by_lower = {candidate.lower(): candidate for candidate in names}
    if close := difflib.get_close_matches(name.lower(), by_lower, n=1):
        return f"Did you mean {by_lower[close[0]]}?"
    return f"Choose from: {listing(names, 25)}." if names else "There are none."


def unknown(what: str, word: Word, known: Iterable[str]) -> BayesXError:
    return BayesXError(f"unknown {what} '{word.text}'", suggestion(word.text, known), word.span)


def unsupported(what: str, span: Span | None, remedy: str) -> BayesXError:
    """Returns the error for a part of BayesX 3.0.2 that this version refuses by name."""
    return BayesXError(f"{what} is not supported by this version", remedy, span)
