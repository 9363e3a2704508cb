"""Modules of scipy that most fits can do without. Each is imported when it is first used.

scipy.linalg, which the other ones bring too, would be a tenth of the time of a start.
"""

from importlib import import_module
from typing import Any


class _Postponed:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # pickle and other tools probe for such names
            raise AttributeError(name)
        setattr(self, name, found := getattr(import_module(self._module), name))
        return found


linalg = _Postponed("scipy.linalg")
blas = _Postponed("scipy.linalg.blas")
lapack = _Postponed("scipy.linalg.lapack")
csgraph = _Postponed("scipy.sparse.csgraph")
