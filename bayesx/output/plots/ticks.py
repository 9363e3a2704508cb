"""Ticks that leave room for their labels, however long those are and however short the axis."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullLocator

from bayesx.base.arrays import Floats

_NEAR_ONE = (
    [0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 1.75, 2],
    [0.25, 0.33, 0.5, 0.67, 0.8, 1, 1.25, 1.5, 2, 3, 4],
    [0.25, 0.5, 0.7, 1, 1.5, 2, 3, 4],
)
_LETTERS_IN_A_SPACE = 4.8
"""matplotlib counts an axis in spaces of three font sizes, which hold about so many digits."""
_MOST_TICKS = 8


def _label(value: float, _: object = None) -> str:
    return f"{value + 0:.7g}".replace("-", "\N{MINUS SIGN}")


def _ratios(low: float, high: float) -> Iterator[Floats]:
    """Yields ever fewer round ratios."""
    if high / low < 1.6:
        yield from _numbers(low, high)
    yield from (
        np.array(each) for each in _NEAR_ONE if each[0] / 1.5 <= low < high <= 1.5 * each[-1]
    )
    powers = np.arange(-60.0, 61)
    yield np.outer(10**powers, [1, 2, 3, 5]).ravel()
    if high / low < 40:
        yield 2**powers
    yield np.outer(10**powers, [1, 2, 5]).ravel()
    yield from (base**powers for base in (4, 10, 100, 1e4))


def _numbers(low: float, high: float) -> Iterator[Floats]:
    for count in range(_MOST_TICKS - 1, 0, -1):
        yield np.asarray(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))


class _SpacedTicks(Locator):
    def __init__(self, is_ratio: bool, is_level: bool) -> None:
        self._is_ratio, self._is_level = is_ratio, is_level

    def __call__(self) -> Sequence[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        scale = np.log if self._is_ratio else np.asarray
        letters = _LETTERS_IN_A_SPACE * (axis.get_tick_space() + 0.5)
        ticks = np.empty(0)
        for every in (_ratios if self._is_ratio else _numbers)(low, high):
            ticks = every[(every >= low - 1e-9 * abs(low)) & (every <= high + 1e-9 * abs(high))]
            ticks = np.where(np.abs(ticks) < 1e-9 * (high - low), 0, ticks)
            if len(ticks) < 2:
                break
            needed = max(len(_label(tick)) for tick in ticks) + 2 if self._is_level else 4
            gap = np.diff(scale(ticks)).min() / (scale(high) - scale(low))
            if len(ticks) <= _MOST_TICKS and gap * letters >= needed:
                break
        return ticks.tolist()


def space_ticks(axis: Axis, is_ratio: bool = False) -> None:
    axis.set_major_locator(_SpacedTicks(is_ratio, axis.axes.xaxis is axis))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_label))
