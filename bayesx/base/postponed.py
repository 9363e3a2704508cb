"""Modules that are too heavy for the start of the program. Each is imported when it is first used.

scipy.linalg, which the others below bring too, would be a tenth of the time of a start.
"""

from importlib import import_module
from typing import Any


class Postponed:
    """Stands for a module. A name that has been used once costs no more than an attribute."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # pickle and other tools probe for such names
            raise AttributeError(name)
        setattr(self, name, found := getattr(import_module(self._module), name))
        return found


linalg = Postponed("scipy.linalg")
blas = Postponed("scipy.linalg.blas")
lapack = Postponed("scipy.linalg.lapack")
csgraph = Postponed("scipy.sparse.csgraph")
