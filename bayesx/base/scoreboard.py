"""Counts that worker processes raise and the main process reads, in a small shared file."""

import mmap
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bayesx.base.frozen import frozen

_BYTES = 8


@frozen
class Scoreboard:
    """Without a file, every count stays 0."""

    size: int
    path: Path | None = None

    def counts(self) -> list[int]:
        with suppress(OSError):
            if self.path:
                return memoryview(self.path.read_bytes()).cast("q").tolist()
        return [0] * self.size

    @contextmanager
    def entry(self, position: int) -> Iterator[Callable[[int], None]]:
        """Gives a function that sets one count."""
        if self.path is None or not self.path.exists():
            yield lambda _: None
            return
        with (
            self.path.open("r+b") as file,
            mmap.mmap(file.fileno(), 0) as shared,
            memoryview(shared) as raw,
            raw.cast("q") as counts,
        ):
            yield lambda count: counts.__setitem__(position, count)


@contextmanager
def scoreboard(size: int, is_local: bool) -> Iterator[Scoreboard]:
    """Gives a scoreboard. It has a file if the workers are on this machine, and one can be made."""
    path = None
    with suppress(OSError):
        if is_local:
            handle, name = tempfile.mkstemp(prefix="bayesx-progress-")
            with os.fdopen(handle, "wb") as file:
                file.write(bytes(size * _BYTES))
            path = Path(name)
    try:
        yield Scoreboard(size, path)
    finally:
        with suppress(OSError):
            if path:
                path.unlink()
