"""The names under which dataclasses are kept in a stored fit.

A file holds such a name and the values of the fields, and never a module or a class. So code may
move freely. To keep old files readable, give a new field a default, and rename none.
"""

from collections.abc import Callable
from typing import TypeVar

STORED: dict[str, type] = {}
_Class = TypeVar("_Class", bound=type)


def stored(name: str) -> Callable[[_Class], _Class]:
    """Lets instances of a dataclass be part of a stored fit, under this name."""

    def register(cls: _Class) -> _Class:
        STORED[name] = cls
        return cls

    return register
