"""Rounding, binning and folding into a cycle, which leave a covariate fewer distinct values."""

import math

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.data import dates


@stored("coarsening")
@frozen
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


@stored("cycle")
@frozen
class Cycle:
    """Takes a covariate to its place in the one cycle that begins at `start`."""

    start: float
    length: float
    calendar: str = ""
    """For a date `year`, `week` or `day`. A date of any year is that day of the leap year 2000."""

    def __call__(self, x: Floats) -> Floats:
        offsets = x - self.start
        if self.calendar == "year":
            year, day = dates.year(x), dates.day_of_year(x) - 1
            is_common = (year % 4 > 0) | ((year % 100 == 0) & (year % 400 > 0))
            offsets = day + (is_common & (day >= 59)) + x % 1
        digits = 9 - math.ceil(math.log10(self.length))  # cycles that differ by rounding coincide
        phases = np.round(offsets % self.length, digits)
        return self.start + np.where(phases == np.round(self.length, digits), 0, phases)
