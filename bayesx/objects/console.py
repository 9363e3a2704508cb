"""Everything that the program prints goes through here, and into the log."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from bayesx.base.files import prepare_folder, writing_to
from bayesx.base.notes import Alarm

_COLOURS = {"NOTE": "36", "WARNING": "33", "ERROR": "1;31"}
_SECONDS_BETWEEN_LINES = 10


class Console:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._terminal = stream.isatty() and os.environ.get("TERM") != "dumb"
        self._log: TextIO | None = None
        self.log_path: Path | None = None
        self.transcript: list[str] = []
        self.notes: list[str] = []
        """Every NOTE and WARNING so far, each with its weight."""

    def record(self, text: str) -> None:
        """For the log and `saveoutput` only."""
        self.transcript.append(text)
        if (log := self._log) and self.log_path:
            self._log = None  # a full disk is reported once, and closes the log
            path, self.log_path = self.log_path, None
            with writing_to(path):
                print(text, file=log, flush=True)
            self._log, self.log_path = log, path

    def print(self, text: str = "") -> None:
        print(text, file=self._stream, flush=True)
        self.record(text)

    def message(self, kind: str, text: str) -> None:
        coloured = self._terminal and not os.environ.get("NO_COLOR")
        mark = f"\033[{_COLOURS[kind]}m{kind}:\033[0m" if coloured else f"{kind}:"
        print(mark, text, file=self._stream, flush=True)
        if kind != "ERROR":
            self.notes.append(Alarm(text) if kind == "WARNING" else text)
        self.record(f"{kind}: {text}")

    def note(self, text: str) -> None:
        self.message("WARNING" if isinstance(text, Alarm) else "NOTE", text)

    def table(self, rows: Sequence[Sequence[object]], left: int = 1) -> None:
        self.print("\n".join(aligned(rows, left)))

    def open_log(self, path: Path, replace: bool) -> None:
        prepare_folder(path.parent)
        with writing_to(path):
            self._log = path.open("w" if replace else "a", encoding="utf-8", errors="replace")
        self.log_path = path

    def close_log(self) -> None:
        if self._log:
            self._log.close()
        self._log = self.log_path = None

    @contextmanager
    def progress(self, total: int, every: int | None) -> Iterator[Callable[[int], None]]:
        """A bar on a terminal. Elsewhere a line every `every` sweeps, or else now and then."""
        if self._terminal:
            with _bar(self._stream, total) as advance:
                yield advance
            return
        start = last = time.monotonic()

        def report(done: int) -> None:
            nonlocal last
            due = done % every == 0 if every else time.monotonic() - last > _SECONDS_BETWEEN_LINES
            if due:
                last = time.monotonic()
                left = (last - start) * (total - done) / done
                self.print(f"  iteration {done} of {total}, {left:.0f} s left")

        yield report


@contextmanager
def _bar(stream: TextIO, total: int) -> Iterator[Callable[[int], None]]:
    from rich import console, progress

    columns = "  sampling", progress.BarColumn(), progress.TaskProgressColumn()
    remaining = progress.TimeRemainingColumn(), "left"
    with progress.Progress(
        *columns, *remaining, console=console.Console(file=stream), transient=True
    ) as bar:
        task, last = bar.add_task("", total=total), 0.0

        def advance(done: int) -> None:
            nonlocal last
            if (now := time.monotonic()) - last > 0.1:
                last = now
                bar.update(task, completed=done)

        yield advance


def cell(value: object, digits: int = 6) -> str:
    if isinstance(value, float):
        return "." if value != value else f"{value:.{digits}g}"
    return str(value)


def aligned(rows: Sequence[Sequence[object]], left: int = 1) -> list[str]:
    """The first `left` columns are aligned to the left, the others to the right."""
    texts = [[cell(value) for value in row] for row in rows]
    widths = [
        max(len(row[i]) for row in texts if i < len(row)) for i in range(max(map(len, texts)))
    ]
    padded = (
        (t.ljust(widths[i]) if i < left else t.rjust(widths[i]) for i, t in enumerate(row))
        for row in texts
    )
    return [("  " + "  ".join(row)).rstrip() for row in padded]
