"""Autoregressions of first order."""

from functools import cached_property

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.linalg.storage import Entries
from bayesx.model.priors.structures.structure import Structure


@stored("autoregression")
@frozen(eq=False)
class Autoregression(Structure):
    """Stationary series of variance 1, in which effects d steps apart have the correlation rho^d.

    Only the times that occur have a coefficient. With r = rho^d for two that follow each other, the
    precision is I, plus r^2 / (1 - r^2) on the diagonal at both, and -r / (1 - r^2) between them.
    """

    gaps: Floats
    """The steps from each coefficient to the next. They are infinite where a new series begins."""

    @property
    def size(self) -> int:
        return len(self.gaps) + 1

    @cached_property
    def _distinct(self) -> tuple[Floats, Ints, Ints]:
        """The distinct finite gaps, which of them each pair has, and the number of such pairs."""
        return np.unique(self.gaps[np.isfinite(self.gaps)], return_inverse=True, return_counts=True)

    @property
    def entries(self) -> Entries:
        gaps, which, _ = self._distinct
        every, first = np.arange(self.size), np.flatnonzero(np.isfinite(self.gaps))
        on, off = 1 + which, 1 + len(gaps) + which
        return Entries(
            np.r_[0 * every, on, on, off, off],
            np.r_[every, first, first + 1, first, first + 1],
            np.r_[every, first, first + 1, first + 1, first],
            np.ones(self.size + 4 * len(first)),
            1 + 2 * len(gaps),
        )

    def weights(self, values: Floats) -> Floats:
        correlations = values[0] ** self._distinct[0]
        ratios = correlations / (1 - correlations**2)
        return np.concatenate([[1.0], correlations * ratios, -ratios])

    def log_determinant(self, values: Floats) -> float:
        gaps, _, counts = self._distinct
        return -counts.dot(np.log1p(-((values[0] ** gaps) ** 2)))


@stored("autoregression from 0")
@frozen(eq=False)
class StartedAutoregression(Structure):
    """x[t] - rho x[t - 1] has variance 1, and so has the first x (Rushworth et al. 2014)."""

    length: int

    @property
    def size(self) -> int:
        return self.length

    @property
    def entries(self) -> Entries:
        lag = sparse.eye_array(self.size, k=-1)
        return Entries.of([sparse.eye_array(self.size), lag.T @ lag, lag + lag.T])

    def weights(self, values: Floats) -> Floats:
        return np.array([1, values[0] ** 2, -values[0]])

    def log_determinant(self, values: Floats) -> float:
        return 0.0
