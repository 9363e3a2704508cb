"""Proposals for a few hyperparameters, such as a block's log smoothing parameters.

Their posterior has few dimensions and is smooth, so most proposals are independent draws from a
fitted density: the Laplace approximation at first, then a kernel estimate from the burn-in, whose
skewness a `Warp` has removed, always with heavy tails. One hyperparameter may have a long tail by
itself, as a correlation towards 1 has, so some kernels are stretched along a single axis. The other
proposals are random-walk steps, which work even where the fit is poor.
"""

import math
from collections.abc import Callable

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.inference.mcmc.updaters.turns import Persistence
from bayesx.inference.mcmc.updaters.warps import Warp

_BATCH = 256
_KERNELS = 64
_DEGREES = 8
"""Every t kernel has this many degrees of freedom."""
_STRETCH, _LEAST_REACH, _AXIS_WIDTH = 5.0, 2.0, 1.3
"""An axis's kernel spreads over so many conditional standard deviations along it, and at least so
many units of theta. Across, it has this width."""
_MOST_ON_AXES, _FIRST_MOVES = 0.4, 150
_FEW = 2


class FittedProposal:
    def __init__(self, rng: np.random.Generator, mode: Floats, covariance: Floats) -> None:
        self._rng = rng
        self.laplace = mode, covariance
        self._stride = 2.4 / math.sqrt(len(mode))
        self._walk_share = 0.1
        self.persistence = Persistence()
        self._history: list[Floats] = []
        self._jumps = self._jumps_accepted = 0
        self._walking, self._warp = False, Warp.none(len(mode))
        self._fit(mode, covariance, np.zeros((1, len(mode))), 1.0, _FIRST_MOVES)

    def _fit(
        self, mean: Floats, covariance: Floats, centres: Floats, width: float, moves: int
    ) -> None:
        """Puts kernels at `centres`, which are in standard units.

        At the mean lie two wide ones, and one for each axis if there are more than a few. The more
        `moves` the fit rests on, the less it needs those.
        """
        self._mean, self._root, size = mean, np.linalg.cholesky(covariance), len(mean)
        self._inverse_root = np.linalg.inv(self._root)
        axes = self._inverse_root.T[: size if size > _FEW else 0]
        self._centres = np.vstack([centres, np.zeros((2 + len(axes), size))])
        self._axes = np.zeros(self._centres.shape)
        """For each kernel, the unit vector along which it is stretched, or 0."""
        self._axes[len(centres) + 2 :] = axes / np.linalg.norm(axes, axis=1)[:, None]
        self._widths = np.r_[
            np.full(len(centres), width), 1.5, 4.0, np.full(len(axes), _AXIS_WIDTH)
        ]
        stretches = np.maximum(_STRETCH, _LEAST_REACH * np.linalg.norm(axes, axis=1)) / _AXIS_WIDTH
        self._stretches = np.r_[np.ones(len(centres) + 2), stretches]
        tails = np.r_[
            0.06, 0.02, np.full(len(axes), min(0.7 / math.sqrt(moves), _MOST_ON_AXES / size))
        ]
        self._shares = np.r_[np.full(len(centres), (1 - tails.sum()) / len(centres)), tails]
        self._doubled, self._lengths = 2 * self._centres.T, (self._centres**2).sum(axis=1)
        self._narrowness = 1 / (_DEGREES * self._widths**2)
        self._heights = self._shares / self._widths**size / self._stretches
        self._batch: list[tuple[Floats, float]] = []
        self._known: tuple[Floats | None, float] = None, math.nan
        self._proposed: tuple[Floats | None, float] = None, math.nan

    def log_density(self, theta: Floats) -> Floats:
        """Returns the log density of independent proposals at each row, up to a constant."""
        warped, log_slopes = self._warp.applied(theta)
        standard = (warped - self._mean) @ self._inverse_root.T
        squares = (standard**2).sum(axis=1)[:, None] - standard @ self._doubled + self._lengths
        if len(self._mean) > _FEW:
            squares -= (1 - self._stretches**-2) * (standard @ self._axes.T) ** 2
        kernels = (1 + squares * self._narrowness) ** (-(_DEGREES + len(self._mean)) / 2)
        return np.log(kernels @ self._heights + 1e-300) + log_slopes.sum(axis=1)

    def independent(self, count: int) -> tuple[Floats, Floats]:
        """Returns so many independent proposals, one to a row, and their log densities."""
        rng = self._rng
        kernel = rng.choice(len(self._shares), count, p=self._shares)
        spread = self._widths[kernel] / np.sqrt(rng.chisquare(_DEGREES, count) / _DEGREES)
        noise = spread[:, None] * rng.standard_normal((count, len(self._mean)))
        axes = self._axes[kernel]
        noise += ((self._stretches[kernel] - 1) * (noise * axes).sum(axis=1))[:, None] * axes
        theta = self._warp.undone(self._mean + (self._centres[kernel] + noise) @ self._root.T)
        return theta, self.log_density(theta)

    def walks(self, uniforms: Floats) -> Bools:
        """Returns which proposals are to be random-walk steps, for a random number each."""
        return uniforms < self._walk_share

    def walk(self, theta: Floats) -> Floats:
        return theta + self._root.dot(self._rng.normal(0, self._stride, len(theta)))

    def draw(self, theta: Floats) -> tuple[Floats, float]:
        """Returns a proposal, and the log of q(theta | proposal) / q(proposal | theta)."""
        self._walking = self._rng.random() < self._walk_share
        if self._walking:
            return self.walk(theta), 0.0
        if theta is self._proposed[0]:
            self._known = self._proposed
        elif theta is not self._known[0]:
            self._known = theta, float(self.log_density(theta[None])[0])
        if not self._batch:
            proposals, log_densities = self.independent(_BATCH)
            self._batch = list(zip(proposals, log_densities.tolist(), strict=True))
        proposal, log_density = self._proposed = self._batch.pop()
        return proposal, self._known[1] - log_density

    def observe(self, theta: Floats, is_accepted: bool, was_walk: bool = False) -> None:
        """Notes the outcome of a proposal during the burn-in. `draw` remembers its own kind."""
        self._history.append(theta)
        self.persistence.observe(theta)
        if self._walking or was_walk:
            self._stride *= math.exp((is_accepted - 0.3) / math.sqrt(1 + len(self._history) / 20))
        else:
            self._jumps += 1
            self._jumps_accepted += is_accepted

    def adapt(self) -> None:
        """Fits the density to the later part of the history, and leans on it as that grows."""
        self.persistence.review()
        history = np.array(self._history[len(self._history) // 5 :])
        size = len(self._mean)
        moves = int(np.count_nonzero(np.diff(history[:, 0]))) if len(history) else 0
        if self._jumps >= 20:
            rate = self._jumps_accepted / self._jumps
            self._walk_share = 0.1 if rate > 0.15 else 0.6
            self._jumps = self._jumps_accepted = 0
        if moves < 5 * size:
            return
        self._warp = Warp.fitted(history, moves / 2)
        history = self._warp.applied(history)[0]
        mean, deviations = history.mean(axis=0), history - history.mean(axis=0)
        trust = moves / (moves + 3 * size)
        covariance = (
            trust * deviations.T @ deviations / len(history) + (1 - trust) * self.laplace[1]
        )
        chosen = deviations[np.linspace(0, len(history) - 1, _KERNELS).astype(int)]
        standard = np.linalg.solve(
            np.linalg.cholesky(covariance), (chosen - chosen.mean(axis=0)).T
        ).T
        width = min(0.95, 1.25 * min(moves, _KERNELS) ** (-1 / (size + 4)))
        self._fit(
            mean, covariance, standard * math.sqrt(1 - width**2), width, max(moves, _FIRST_MOVES)
        )


def laplace(
    log_density: Callable[[Floats], float], start: Floats, h: float = 0.1, tolerance: float = 0.02
) -> tuple[Floats, Floats]:
    """The mode and the covariance there, by damped Newton steps with differences over h."""
    theta, value, size = start, log_density(start), len(start)
    covariance = np.eye(size)
    for _ in range(30):
        up = np.array([log_density(theta + h * unit) for unit in np.eye(size)])
        down = np.array([log_density(theta - h * unit) for unit in np.eye(size)])
        if not np.isfinite([*up, *down, value]).all():
            break
        hessian = np.diag(up + down - 2 * value)
        for j, k in zip(*np.triu_indices(size, 1), strict=True):
            both = log_density(theta + h * np.isin(np.arange(size), (j, k)))
            hessian[j, k] = hessian[k, j] = both - up[j] - up[k] + value if both > -math.inf else 0
        curvatures, axes = np.linalg.eigh(-hessian / h**2)
        covariance = (axes / np.maximum(np.abs(curvatures), 0.1)) @ axes.T
        gradient = (up - down) / (2 * h)
        step = covariance @ gradient
        if step @ gradient < tolerance:
            break
        step /= max(1.0, np.abs(step).max() / 2)
        for length in (1, 0.5, 0.2, 0.05):
            if (better := log_density(theta + length * step)) > value:
                theta, value = theta + length * step, better
                break
        else:
            break
    return theta, covariance
