"""What every call from Python shares: keywords become options, and notes become warnings."""

import inspect
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from bayesx.base.errors import BayesXWarning, Word, user_errors
from bayesx.base.notes import Caution
from bayesx.base.options import Setting


def settings_of(keywords: Mapping[str, object]) -> list[Setting]:
    """True is a flag; False and None leave the option out. `from_` stands for `from`."""
    return [
        Setting(Word(name.removesuffix("_")), None if value is True else word_of(value))
        for name, value in keywords.items()
        if value is not None and value is not False
    ]


def word_of(value: object) -> Word:
    """A list stands for its entries with blanks between them."""
    if isinstance(value, list | tuple | np.ndarray):
        return Word(" ".join(map(str, value)))
    return Word(os.fspath(value) if isinstance(value, os.PathLike) else str(value))


@contextmanager
def python_call() -> Iterator[list[str]]:
    """Gives a list for the call's notes. Those that matter are raised as warnings at its end."""
    notes: list[str] = []
    try:
        with user_errors():
            yield notes
    finally:  # a warning may explain the error that follows it
        warn(notes)


def warn(notes: Iterable[str]) -> None:
    """Raises the notes that matter as warnings, at the caller's line outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("bayesx.", "contextlib")):
        level, frame = level + 1, frame.f_back
    for note in notes:
        if isinstance(note, Caution):
            warnings.warn(str(note), BayesXWarning, stacklevel=level)
