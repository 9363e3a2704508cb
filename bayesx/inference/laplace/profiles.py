"""Looks along each hyperparameter for mass that the curvature at the mode does not show.

A variance often has a plateau, or a second mode, where its term vanishes.
"""

from collections.abc import Callable, Iterator

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.inference.laplace.proposals import Proposal, square_root

_STRIDE, _CORRECTIONS = 1.25, 2
_GIVEN_UP, _NOTABLE, _LEVEL = 20.0, 6.0, 3.0
"""Falls of the log density: a profile ends at the first; below the second, a point has mass."""
_SURPRISING = 2.0
"""A point is covered by the first proposal, unless it lies so much higher than the normal curve."""


class ProfileSearch:
    def __init__(
        self, log_density: Callable[[Floats], float], gradient: Callable[[], Floats] | None
    ) -> None:
        """`gradient` is that at the last point. Without it, the other entries stay as they are,
        and a hyperparameter that is known closely has no profile."""
        self._log_density, self._gradient = log_density, gradient
        self.falls_off = True
        """Whether the density is low wherever a profile has met the end of its range."""

    def _raised(self, point: Floats, others: Floats) -> tuple[Floats, float]:
        """Takes Newton steps in the other entries, whose covariance is `others`."""
        value = self._log_density(point)
        for _ in range(_CORRECTIONS if len(point) > 1 else 0):
            if self._gradient is None or not np.isfinite(value):
                break
            step = others @ (gradient := self._gradient())
            if not step @ gradient > 0.5:
                break
            trial = point + step / max(1, np.abs(step).max())
            if not (found := self._log_density(trial)) > value:
                break
            point, value = trial, found
        return point, value

    def outposts(
        self, centre: Floats, peak: float, covariance: Floats, low: Floats, high: Floats
    ) -> Iterator[Proposal]:
        """Yields a proposal for each point of a profile that has more mass than expected."""
        ones = np.ones(len(centre))
        for j, side in np.ndindex(len(centre), 2):
            stride = (_STRIDE if side else -_STRIDE) * (np.arange(len(centre)) == j)
            if self._gradient is None and _STRIDE**2 / (2 * covariance[j, j]) > 3 * _GIVEN_UP:
                continue
            others = covariance - np.outer(covariance[j], covariance[j]) / covariance[j, j]
            point, fall = centre, 0.0
            if self._gradient:  # the others follow, at first as the normal curve has it
                stride = np.clip(stride[j] * covariance[j] / covariance[j, j], -_STRIDE, _STRIDE)
            while fall < _GIVEN_UP:
                if not low[j] < point[j] + stride[j] < high[j]:
                    self.falls_off &= bool(fall > _LEVEL)
                    break
                found, value = self._raised(point + stride, others)
                point, stride, fall = found, found - point, peak - value
                expected = float((point[j] - centre[j]) ** 2 / (2 * covariance[j, j]))
                if fall < min(_NOTABLE, expected - _SURPRISING):
                    yield Proposal(
                        point, square_root(others + np.outer(stride, stride) / 4), ones, ones
                    )
