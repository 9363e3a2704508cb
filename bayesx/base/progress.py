"""How far a long run has got: as a bar on a terminal, and elsewhere as lines."""

import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TextIO

_SECONDS_BETWEEN_LINES = 10
_SECONDS_BEFORE_SPINNER = 1
_FEWEST_REPORTS = 20
"""With fewer since the last line, the rate is not known well enough to tell the time left."""


_has_compiled = threading.Event()
"""It is set whenever a kernel is compiled, and cleared by the line that says so."""


@functools.cache
def _announce_compiling() -> None:
    if sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules):
        start = "\r\033[K" if sys.stderr.isatty() else ""
        notice = "compiling what this model needs; later fits of its kind start at once"
        print(f"{start}  {notice}", file=sys.stderr, flush=True)


def note_compiling() -> None:
    """Tells someone who is waiting why. A log learns it from the next line of progress."""
    _has_compiled.set()
    _announce_compiling()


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
def ticking(
    name: str, seconds: float, show: Callable[[str], None]
) -> Iterator[Callable[[str], None]]:
    """Shows a step's name, state and time so often, from a thread, while the step runs."""
    started, ended, state = time.monotonic(), threading.Event(), [""]

    def tick() -> None:
        while not ended.wait(seconds):
            doing = "compiling" if _has_compiled.is_set() else state[0]
            _has_compiled.clear()
            show(", ".join(filter(None, [name, doing, f"{time.monotonic() - started:.0f} s"])))

    _has_compiled.clear()
    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield lambda text: state.__setitem__(0, text)
    finally:
        ended.set()
        thread.join()


def stage_lines(
    show: Callable[[str], None], name: str
) -> AbstractContextManager[Callable[[str], None]]:
    return ticking(name, _SECONDS_BETWEEN_LINES, lambda line: show(f"  {line}"))


@contextmanager
def stage_spinner(stream: TextIO, name: str) -> Iterator[Callable[[str], None]]:
    """Rewrites one line of the terminal, and clears it at the end. A short step shows nothing."""
    shown = threading.Event()

    def rewrite(line: str) -> None:
        shown.set()
        print(f"\r\033[K{line}", end="", file=stream, flush=True)

    try:
        with ticking(f"  {name}", _SECONDS_BEFORE_SPINNER, rewrite) as report:
            yield report
    finally:
        if shown.is_set():
            rewrite("")


@contextmanager
def progress_lines(
    show: Callable[[str], None], total: int, every: int | None
) -> Iterator[Callable[[int], None]]:
    """Until the first sweep is reported, it says that the run is under way."""
    lines = ProgressLines(show, total, every)
    with ExitStack() as waiting:
        waiting.enter_context(stage_lines(show, "starting"))
        has_begun = False

        def advance(done: int) -> None:
            nonlocal has_begun
            if not has_begun:
                has_begun = True
                waiting.close()
            lines(done)

        yield advance


@contextmanager
def progress_bar(stream: TextIO, total: int) -> Iterator[Callable[[int], None]]:
    from rich import console, progress

    columns = "  sampling", progress.BarColumn(), progress.TaskProgressColumn()
    remaining = progress.TimeElapsedColumn(), "so far,", progress.TimeRemainingColumn(), "left"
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
