"""Weighted points for the posterior of the hyperparameters, by adaptive importance sampling.

The first proposal comes from the curvature at the mode and from the fall along its axes. Further
ones sit on any plateau or second mode that the profile of a hyperparameter shows. Each later one is
fitted to the points so far, and all points are weighted against the mixture of the proposals
(Cornuet et al. 2012).
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayesx.base.abandonment import abandonment_check
from bayesx.base.arrays import Floats
from bayesx.inference.laplace.corrections import next_order
from bayesx.inference.laplace.profiles import ProfileSearch
from bayesx.inference.laplace.proposals import Proposal, effective_size, square_root
from bayesx.inference.latent.ascent import COSTLY
from bayesx.inference.latent.laplace import LaplaceMarginal
from bayesx.posterior.checks.information import log_mean_exp

_MODE_EPS, _MODE_STEPS = 0.02, 100
_FLATTEST, _SCAN = 0.25, 2.0
_SMALL, _HUGE, _MANY_ROWS = 500, 20_000, 10_000
_EVEN = 0.85
"""If this share of the first points is effective, they already integrate a near normal well."""
_MOST_TRIES = 8
"""So many points are spent at most for each effective one that is wanted."""
_SPREAD_ERROR = 0.04
"""Up to the same limit, points are added while a standard deviation has this relative error."""
_LONGEST_SHIFT, _LINEAR_REACH = 3.0, 2.0
_OUTPOST_POINTS = 12
_SHIFT_ERROR, _MOST_PROBES, _MOST_ROWS_PROBED = 0.05, 500, 3_000_000
"""The next order is simulated until its shift has this error, in standard deviations."""


def _first_points(size: int, dimension: int) -> int:
    if size > _HUGE:
        return max(6 * dimension, 24)
    return max(8 * dimension, 64 if size <= COSTLY else 32)


class Nodes:
    """The points, and the mode of the coefficients at each."""

    def __init__(
        self, marginal: LaplaceMarginal, rng: np.random.Generator, report: Callable[[str], None]
    ) -> None:
        self.marginal, self._rng, self._report = marginal, rng, report
        ranges = marginal.ranges
        limits = marginal.limits(ranges.low, ranges.high, np.full(len(ranges.low), -np.inf))
        marginal.tolerance = 1e-8
        self.trouble = marginal.maximise(limits, _MODE_EPS, _MODE_STEPS, report).trouble
        self.moving = np.flatnonzero(limits[0] < limits[1])
        self._low, self._high = limits[0][self.moving], limits[1][self.moving]
        self._theta, self._mode = marginal.theta, marginal.coefficients
        self.centre = self._theta[self.moving]
        self.points, self._moves = self.centre[None], [np.zeros(len(self._mode), np.float32)]
        """The modes are kept as their distance from the first one."""
        self.weights, self.shift, self.lost, self.falls_off = np.ones(1), 0.0, 0.0, True
        """All but the first are as in `Integration`."""
        if len(self.moving):
            self._integrate()

    def theta(self, point: Floats) -> Floats:
        theta = self._theta.copy()
        theta[self.moving] = point
        return theta

    def mode(self, node: int) -> Floats:
        return self._mode + self._moves[node]

    def _log_density(self, point: Floats) -> float:
        """Starts from the nearest mode that is known. NaN says that there is no mode."""
        marginal = self.marginal
        if not ((self._low <= point) & (point <= self._high)).all():
            return -math.inf
        start, step = self._mode, point - self.centre
        if len(self.points):
            nearest = int(np.argmin((((self.points - point) / self._deviations) ** 2).sum(axis=1)))
            start, step = self.mode(nearest), point - self.points[nearest]
        for marginal.coefficients in (start + self._slopes @ np.clip(step, -1, 1), self._mode):
            if math.isfinite(value := marginal.objective(self.theta(point))):
                return math.nan if value > self._peak and self._has_run_away() else value
        return math.nan

    def _has_run_away(self) -> bool:
        """A baseline that its quadrature cannot follow may seem to have any likelihood."""
        equations, mode = self.marginal.equations, self.marginal.coefficients
        return bool(equations.model.follow_up and equations.divergence(equations.evaluate(mode)))

    def _gradient(self) -> Floats:
        return self.marginal.gradient()[self.moving]

    def _scan(self, root: Floats, seed: int, probes: int) -> tuple[Floats, Floats]:
        """Goes to both sides along each column of `root`. Returns the scale that the fall on each
        side suggests, and each probe's estimate of the slope of the next order."""
        marginal, count = self.marginal, len(self.moving)

        def omitted() -> Floats | float:
            return 0.0 if marginal.is_exact else next_order(marginal, seed, probes)

        at_peak, scales, slopes = omitted(), np.ones((2, count)), np.zeros((count, probes))
        for j, side in np.ndindex(count, 2):
            self._report(f"axis {j + 1} of {count}")
            reach = (_SCAN if side else -_SCAN) / max(1, np.abs(root[:, j]).max())
            fall = self._peak - self._log_density(self.centre + reach * root[:, j])
            if math.isfinite(fall):
                scales[side, j] = np.clip(abs(reach) / math.sqrt(2 * max(fall, 1e-3)), 0.4, 2.5)
                slopes[j] += (omitted() - at_peak) / (2 * reach)
        return scales, slopes

    def _first_proposal(self) -> Proposal:
        """Also finds `_tilt`, the gradient of the next order, which is taken to be linear."""
        marginal, moving, rows = self.marginal, self.moving, self.marginal.eta.size
        seed, probes = int(self._rng.integers(2**31)), 3 + 20_000 // (1000 + rows)
        self._peak, self._slopes = marginal.value, marginal.mode_slopes()[:, moving]
        sizes, axes = np.linalg.eigh(marginal.hessian(marginal.gradient(), moving))
        self._covariance = covariance = axes / np.maximum(np.abs(sizes), _FLATTEST) @ axes.T
        root, self._deviations = square_root(covariance), np.sqrt(covariance.diagonal())
        marginal.tolerance, most_probes = 1e-5, min(_MOST_PROBES, _MOST_ROWS_PROBED // rows)
        while True:
            scales, slopes = self._scan(root, seed, probes)
            variance = ((root @ slopes).var(axis=1, ddof=1) / self._deviations**2).max()
            wanted = variance / _SHIFT_ERROR**2
            if not probes < min(wanted, most_probes):
                break
            probes = int(min(2 * wanted, most_probes))
            marginal.return_to(self._theta, self._mode)
        along = np.nan_to_num(slopes.mean(axis=1), nan=1e3, posinf=1e3, neginf=-1e3)
        self.shift = float(np.abs(root @ along / self._deviations).max())
        along *= _LONGEST_SHIFT / max(_LONGEST_SHIFT, self.shift)
        self._tilt = np.linalg.solve(root.T, along)
        return Proposal(
            self.centre + root @ along, root, scales[0], scales[1], marginal.system.size <= COSTLY
        )

    def _integrate(self) -> None:
        size, count = self.marginal.system.size, len(self.moving)
        is_small = size <= _SMALL and self.marginal.eta.size <= _MANY_ROWS
        wanted = 400 if is_small and not self.marginal.family.support.is_timed else 100
        self.points, self._moves = np.empty((0, count)), []
        proposals, counts = [self._first_proposal()], [_first_points(size, count)]
        self._report("profiles")
        profiles = ProfileSearch(self._log_density, self._gradient if size <= COSTLY else None)
        proposals += profiles.outposts(
            self.centre, self._peak, self._covariance, self._low, self._high
        )
        counts += [_OUTPOST_POINTS] * (len(proposals) - 1)
        logs, drawn, self.falls_off = list[float](), 0, profiles.falls_off
        stop_if_abandoned = abandonment_check()
        while True:
            fresh = zip(proposals[drawn:], counts[drawn:], strict=True)
            drawn = len(proposals)
            for point in np.vstack([each.draw(self._rng, number) for each, number in fresh]):
                stop_if_abandoned()
                self._report(f"point {len(logs) + 1}")
                step = np.clip(point - self.centre, -_LINEAR_REACH, _LINEAR_REACH)
                logs.append(self._log_density(point) + self._tilt @ step)
                self.points = np.vstack([self.points, point])
                self._moves.append((self.marginal.coefficients - self._mode).astype(np.float32))
            self._weigh(np.array(logs), proposals, counts)
            found = effective_size(self.weights)
            is_even = size > COSTLY and len(counts) == 1 and found > _EVEN * len(logs)
            if size <= COSTLY:
                found = min(found, wanted * (_SPREAD_ERROR / self._spread_error(wanted)) ** 2)
            if is_even or not found < wanted or len(logs) >= _MOST_TRIES * wanted:
                return
            if np.count_nonzero(self.weights) > 3 * count:
                proposals.append(Proposal.fitted(self.points, self.weights))
            else:  # a few points lie far above all others
                proposals.append(replace(proposals[0], centre=self.points[self.weights.argmax()]))
            counts.append(int(np.clip(1.3 * (wanted - found), counts[0], 2 * len(logs))))

    def _spread_error(self, wanted: int) -> float:
        """Returns the largest relative error of a standard deviation, as if 400 were wanted."""
        shares = self.weights / self.weights.sum()
        squares = (self.points - shares @ self.points) ** 2
        errors = np.sqrt(shares**2 @ (squares / (shares @ squares) - 1) ** 2) / 2
        return float(errors.max()) * math.sqrt(wanted / 400)

    def _weigh(self, logs: Floats, proposals: list[Proposal], counts: list[int]) -> None:
        densities = np.array([each.log_density(self.points) for each in proposals]).T
        ratios = np.where(np.isnan(logs), -np.inf, logs) - log_mean_exp(densities + np.log(counts))
        self.weights, self.lost = np.exp(ratios - ratios.max()), float(np.isnan(logs).mean())
