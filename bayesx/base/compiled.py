"""The decorator for compiled kernels. Importing this module imports numba."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compiles on first use and keeps the result on disk.

    numba invalidates its cache by the kernel's own file, so a kernel calls only kernels of the
    same file. Sums may be reordered and fused; NaN and infinity keep their meaning.
    """
    settings = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **settings)(function)
    except RuntimeError:  # neither the installation nor the user's cache can be written
        return numba.njit(**settings)(function)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """For a helper that becomes part of the kernels that call it."""
    return numba.njit(inline="always")(function)
