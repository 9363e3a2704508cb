"""Rounding and binning, which leave a covariate fewer distinct values."""

from dataclasses import dataclass

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.stored import stored


@stored("coarsening")
@dataclass(frozen=True)
class Coarsening:
    digits: int | None = None
    """The decimals to which values are rounded, with halves going up."""
    bins: tuple[float, float, int] | None = None
    """The lower end, the upper end and the number of equal bins, whose midpoints are taken."""

    def __call__(self, x: Floats) -> Floats:
        if self.digits is not None:
            x = np.floor(10.0**self.digits * x + 0.5) / 10.0**self.digits
        if self.bins is None:
            return x
        low, high, count = self.bins
        width = (high - low) / count
        middles = low + width * (np.clip(np.floor((x - low) / width), 0, count - 1) + 0.5)
        return np.where((x < low) | (x > high), x, middles)
