"""Cuts lines of text into statements."""

import re
from collections.abc import Callable, Iterator

from bayesx.base.errors import BayesXError, Source, Span

LINE_BY_LINE = "%! delimiter = return"
"""As a file's first line, it sets the delimiter for that file alone."""

_CODE = re.compile(r'(?:"[^"]*"?|[^"%]+|(?<=\S)%)*')
_UP_TO_SEMICOLON = re.compile(r'((?:"[^"]*"|[^";])*);')


def without_comment(line: str) -> str:
    code = _CODE.match(line)
    assert code is not None  # the pattern matches the empty string
    return code.group()


class Splitter:
    """Takes a file line by line.

    Statements are yielded one at a time and the delimiter is asked for anew after each, because
    running a statement may change it.
    """

    def __init__(self, file: str, semicolons: Callable[[], bool]) -> None:
        self._file = file
        self._semicolons = semicolons
        self._line = 0
        self._pending: list[str] = []

    @property
    def unfinished(self) -> bool:
        return bool(self._pending)

    def feed(self, line: str) -> Iterator[Source]:
        self._line += 1
        rest = without_comment(line.rstrip("\r\n"))
        while self._semicolons():
            ended = _UP_TO_SEMICOLON.match(rest)
            if ended is None:
                if self._pending or rest.strip():
                    self._pending.append(rest)
                return
            rest = rest[ended.end() :]
            yield from self._statement(ended.group(1))
        yield from self._statement(rest)

    def _statement(self, last_line: str) -> Iterator[Source]:
        lines, self._pending = [*self._pending, last_line], []
        if text := "\n".join(lines).strip():
            yield Source(text, self._file, self._line - len(lines) + 1)

    def discard(self) -> None:
        self._pending = []

    def finish(self) -> None:
        """Refuses a last statement that lacks its semicolon: the file may have been cut short."""
        if self._pending:
            text = "\n".join(self._pending).strip()
            source = Source(text, self._file, self._line - len(self._pending) + 1)
            self.discard()
            raise BayesXError(
                "the last statement has no closing ';' and was not run",
                "End it with ';', as `delimiter = ;` asks.",
                Span(source, len(text), len(text)),
            )
