"""Tables as aligned text."""

from collections.abc import Sequence

import numpy as np

from bayesx.base.arrays import Floats, Ints


def cell(value: object, digits: int = 6) -> str:
    if isinstance(value, float):
        return "." if value != value else f"{value:.{digits}g}"
    return str(value)


def aligned(rows: Sequence[Sequence[object]], left: int = 1) -> list[str]:
    """Returns lines. The first `left` columns are aligned to the left, the others to the right."""
    texts = [[cell(value) for value in row] for row in rows]
    widths = [
        max(len(row[i]) for row in texts if i < len(row)) for i in range(max(map(len, texts)))
    ]
    padded = (
        (t.ljust(widths[i]) if i < left else t.rjust(widths[i]) for i, t in enumerate(row))
        for row in texts
    )
    return [("  " + "  ".join(row)).rstrip() for row in padded]


def digits_for(centre: Floats, spread: Floats) -> Ints:
    """Returns six significant digits, and more where six would blur a hundredth of the spread."""
    with np.errstate(all="ignore"):
        needed = np.where(spread > 0, 3 + np.ceil(np.log10(np.abs(centre) / spread)), 8)
    return np.clip(np.nan_to_num(needed), 6, 15).astype(int)
