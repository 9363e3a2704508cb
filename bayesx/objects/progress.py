"""How far a long run has got: as a bar on a terminal, and elsewhere as lines."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

_SECONDS_BETWEEN_LINES = 10
_FEWEST_REPORTS = 20
"""With fewer since the last line, the rate is not known well enough to tell the time left."""


class ProgressLines:
    """Prints a line every `every` sweeps, or else now and then.

    The clock starts at the first report, so that neither compiling nor the sweeps of an earlier
    run count towards the rate.
    """

    def __init__(self, show: Callable[[str], None], total: int, every: int | None) -> None:
        self._show, self._total, self._every = show, total, every
        self._since: tuple[float, int] | None = None
        self._reports = 0

    def __call__(self, done: int) -> None:
        now = time.monotonic()
        if self._since is None:
            self._since = now, done
        self._reports += 1
        seconds, sweeps = now - self._since[0], done - self._since[1]
        if not (done % self._every == 0 if self._every else seconds > _SECONDS_BETWEEN_LINES):
            return
        line = f"  iteration {done} of {self._total}"
        if self._reports >= _FEWEST_REPORTS and sweeps:
            line += f", {seconds * (self._total - done) / sweeps:.0f} s left"
        if self._reports >= _FEWEST_REPORTS or not self._every:
            self._since, self._reports = (now, done), 0
        self._show(line)


@contextmanager
def progress_bar(stream: TextIO, total: int) -> Iterator[Callable[[int], None]]:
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
