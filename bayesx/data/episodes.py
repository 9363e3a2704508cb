"""Cuts times at risk into pieces, for discrete-time and piecewise exponential models."""

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.resources import require_memory


def pieces(
    entry: Floats, end: Floats, event: Floats, cuts: Floats, width: int
) -> tuple[Ints, Floats, Floats, Floats]:
    """Returns each piece's row, its interval's right end, its length, and its event or 0.

    `cuts` ascend from 0 to beyond the last end. `width` counts the columns to be repeated.
    """
    first, last = np.searchsorted(cuts, entry, "right"), np.searchsorted(cuts, end)
    counts = last - first + 1
    total = float(counts.sum())
    require_memory(total * (width + 8), f"{total:,.0f} rows", "Use longer intervals.")
    row = np.repeat(np.arange(len(end)), counts)
    interval = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts - first, counts)
    lengths = np.minimum(cuts[interval], end[row]) - np.maximum(cuts[interval - 1], entry[row])
    return row, cuts[interval], lengths, np.where(interval == last[row], event[row], 0)
