"""A seasonal pattern that may drift: sums over one period are N(0, tau^2)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.errors import BayesXError, counted
from bayesx.base.options import Option
from bayesx.base.resources import require_memory
from bayesx.model.terms.grid import CURVE_STATEMENTS
from bayesx.model.terms.indicators import one_hot
from bayesx.model.terms.term import Request, Shape, TermType


@dataclass(frozen=True)
class TimeBasis:
    times: Floats
    steps: Ints
    """The number of each time, counting unobserved ones too."""

    def __call__(self, x: Floats) -> Sparse:
        nearest = np.rint(np.interp(x, self.times, self.steps, left=-1, right=-1))
        return one_hot(nearest.astype(int), int(self.steps[-1]) + 1)


def _steps(times: Floats, covariate: str) -> Floats:
    gaps = np.diff(times)
    if len(gaps) == 0:
        return np.zeros(1)
    if np.all(gaps == np.rint(gaps)) and gaps.max() < 2**53:
        unit = float(np.gcd.reduce(gaps.astype(np.int64)))
    else:
        unit = gaps[gaps < 1.5 * gaps.min()].mean()
    steps = np.rint(gaps / unit)
    if np.abs(gaps / unit - steps).max() > 0.2:
        raise BayesXError(
            f"the values of {covariate} do not lie on an evenly spaced time scale",
            "Number the periods 1, 2, 3, ...; numbers may be skipped.",
        )
    return np.r_[0, np.cumsum(steps)]


def _build(request: Request) -> Shape:
    period, steps = request.options["period"], _steps(request.values, request.covariate)
    size = int(steps[-1]) + 1
    if size <= period:
        raise BayesXError(
            f"{request.covariate} spans {counted(size, 'time')}, not more than period={period}",
            f"Use a running time index, a shorter period, or {request.covariate}(factor).",
        )
    require_memory(20.0 * size * period, f"a season over {size:,} times", "Use a coarser time.")
    if unobserved := size - len(steps):
        request.notes.append(
            f"the season of {request.covariate} runs through {counted(unobserved, 'time')} "
            "without data"
        )
    sums = sparse.diags_array(
        [1.0] * period, offsets=range(period), shape=(size - period + 1, size)
    )
    phase = np.arange(size)[:, None] % period
    patterns = (phase == np.arange(period - 1)).astype(float) - (phase == period - 1)
    return Shape(TimeBasis(request.values, steps.astype(int)), (sums.T @ sums).tocsr(), patterns)


SEASON = TermType(
    "season",
    "seasonal pattern that may change over time",
    "season",
    _build,
    (Option("period", "integer", "times in one cycle", 12, low=2, high=1000), *CURVE_STATEMENTS),
    (4, 4),
    has_level=False,
)
