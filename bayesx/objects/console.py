"""Everything that the program prints goes through here, and into the log."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import TextIO

from bayesx.base.files import prepare_folder, writing_to
from bayesx.base.notes import Alarm
from bayesx.base.progress import progress_bar, progress_lines, stage_lines, stage_spinner
from bayesx.output.text.tables import aligned

_COLOURS = {"NOTE": "36", "WARNING": "33", "ERROR": "1;31"}


class Console:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._terminal = stream.isatty() and os.environ.get("TERM") != "dumb"
        self._log: TextIO | None = None
        self.log_path: Path | None = None
        self.output_lost = False
        self.transcript: list[str] = []
        self.notes: list[str] = []
        """Every NOTE and WARNING so far, each with its weight."""

    def record(self, text: str) -> None:
        """Keeps a text for the log and `saveoutput`, without showing it."""
        self.transcript.append(text)
        if self._log is None:
            return
        try:
            print(text, file=self._log, flush=True)
        except OSError as error:
            self._close_log_file()
            advice = "The log ends here; saveoutput writes all output to another file."
            self.message("WARNING", f"cannot write to {self.log_path}: {error.strerror}. {advice}")

    def _show(self, text: str) -> None:
        """Output that cannot be written does not stop a fit, whose files may well be."""
        try:
            print(text, file=self._stream, flush=True)
        except BrokenPipeError:
            raise
        except OSError as error:
            if not self.output_lost:
                with suppress(OSError):
                    print(f"WARNING: the output is incomplete: {error.strerror}", file=sys.stderr)
            self.output_lost = True

    def print(self, text: str = "") -> None:
        self._show(text)
        self.record(text)

    def message(self, kind: str, text: str) -> None:
        coloured = self._terminal and not os.environ.get("NO_COLOR")
        mark = f"\033[{_COLOURS[kind]}m{kind}:\033[0m" if coloured else f"{kind}:"
        self._show(f"{mark} {text}")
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
        self._close_log_file()
        self.log_path = None

    def _close_log_file(self) -> None:
        """Every line has been flushed, so only a failure that was reported can come again."""
        if self._log:
            with suppress(OSError):
                self._log.close()
        self._log = None

    def progress(
        self, total: int, every: int | None
    ) -> AbstractContextManager[Callable[[int], None]]:
        """Gives a function that hears the count of finished sweeps."""
        if self._terminal:
            return progress_bar(self._stream, total)
        return progress_lines(self.print, total, every)

    def stage(self, name: str) -> AbstractContextManager[Callable[[str], None]]:
        """Gives a function that hears how a step of unknown length stands."""
        return (
            stage_spinner(self._stream, name) if self._terminal else stage_lines(self.print, name)
        )
