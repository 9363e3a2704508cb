"""How far a call from Python has got: as a bar in a notebook or on a terminal."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from html import escape
from typing import Any

from bayesx.base.progress import progress_bar, stage_spinner, ticking

_SECONDS_BETWEEN_UPDATES = 0.3


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def _on_terminal() -> bool:
    return bool(sys.stderr and sys.stderr.isatty()) and os.environ.get("TERM") != "dumb"


class ProgressDisplay:
    """Shows nothing where nobody watches, as in a log file."""

    def __init__(self, is_wanted: bool) -> None:
        self._notebook = is_wanted and _in_notebook()
        self._terminal = is_wanted and not self._notebook and _on_terminal()
        self._handle: Any = None

    def _show(self, markup: str) -> None:
        """All the steps of a call share one output of the cell."""
        from IPython.display import display

        if self._handle is None:
            self._handle = display(
                {"text/html": markup, "text/plain": ""}, raw=True, display_id=True
            )
        else:
            self._handle.update({"text/html": markup, "text/plain": ""}, raw=True)

    @contextmanager
    def _cleared(self) -> Iterator[None]:
        self._show("")  # here, and not from another thread, so that it lands in the right cell
        try:
            yield
        finally:
            self._show("")

    def stage(self, name: str) -> AbstractContextManager[Callable[[str], None]]:
        if self._notebook:
            return self._notebook_stage(name)
        return stage_spinner(sys.stderr, name) if self._terminal else nullcontext(lambda _: None)

    def progress(self, total: int) -> AbstractContextManager[Callable[[int], None]]:
        if self._notebook:
            return self._notebook_bar(total)
        return progress_bar(sys.stderr, total) if self._terminal else nullcontext(lambda _: None)

    @contextmanager
    def _notebook_stage(self, name: str) -> Iterator[Callable[[str], None]]:
        def show(line: str) -> None:
            self._show(f"<progress></progress> {escape(line)}")

        with self._cleared(), ticking(name, 1, show) as report:
            yield report

    @contextmanager
    def _notebook_bar(self, total: int) -> Iterator[Callable[[int], None]]:
        last = time.monotonic()

        def advance(done: int) -> None:
            nonlocal last
            if (now := time.monotonic()) - last > _SECONDS_BETWEEN_UPDATES:
                last, bar = now, f'<progress value="{done}" max="{total}"></progress>'
                self._show(f"{bar} sampling, {done:,} of {total:,} iterations")

        with self._cleared():
            self._show("<progress></progress> starting the chains")
            yield advance
