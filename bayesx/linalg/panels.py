"""Elimination within a dense panel of a Cholesky factor, eight entries at a time.

A panel starts at `at` in a flat array. It holds columns of the factor one after the other, each of
the length k, which is a multiple of eight.
"""

from typing import TypeVar

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import inlined, kernel, portable
from bayesx.base.lanes import WIDTH, less_product, load, spread, store
from bayesx.base.vectors import copy

Length = TypeVar("Length", int, Ints)


@portable
def padded(length: Length) -> Length:
    return (length + WIDTH - 1) // WIDTH * WIDTH


def aligned_zeros(size: int) -> Floats:
    """Eight entries then lie in one cache line."""
    zeros = np.zeros(size + WIDTH)
    return zeros[-zeros.ctypes.data // 8 % WIDTH :][:size]


@kernel
def assemble(
    weights: Floats, v: Floats, base: Floats, matrix: Ints, places: Ints, values: Floats
) -> None:
    """Does the work of `Summands.assemble`."""
    copy(base, v)
    for e in range(len(values)):
        v[places[e]] += weights[matrix[e]] * values[e]


@inlined
def subtract_column(v: Floats, own: int, factor: float, other: int, first: int, k: int) -> None:
    """Subtracts a multiple of the column at `other` from that at `own`, from entry `first` on."""
    for i in range(first, k, WIDTH):
        store(v, own + i, less_product(load(v, own + i), spread(factor), load(v, other + i)))


@inlined
def subtract_from_four(v: Floats, own: int, at: int, k: int, count: int, lead: int) -> None:
    """Eliminates a panel's first `count` columns from the four columns at `own`.

    Those four have their diagonals at the entries lead to lead + 3.
    """
    for i in range(lead // WIDTH * WIDTH, k, WIDTH):
        to = own + i
        x0, x1, x2, x3 = load(v, to), load(v, to + k), load(v, to + 2 * k), load(v, to + 3 * k)
        for r in range(count):
            above, factors = load(v, at + r * k + i), np.uint64(at + r * k + lead)
            x0 = less_product(x0, spread(v[factors]), above)
            x1 = less_product(x1, spread(v[factors + np.uint64(1)]), above)
            x2 = less_product(x2, spread(v[factors + np.uint64(2)]), above)
            x3 = less_product(x3, spread(v[factors + np.uint64(3)]), above)
        store(v, to, x0)
        store(v, to + k, x1)
        store(v, to + 2 * k, x2)
        store(v, to + 3 * k, x3)
