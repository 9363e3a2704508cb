"""The family's own parameters: a dispersion, a share of zeros, thresholds.

Some are confounded with the coefficients: wider thresholds want a stretched predictor, and more
zeros a higher intercept. So a move by d in the parameters carries the coefficients along by A d,
where A is their regression on the parameters at the mode. That map keeps volumes.
Terms with a shape constraint stay where they are. Where the likelihood has a ridge far from the
mode, a second move walks along it.
"""

import math
from collections.abc import Sequence

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.mcmc.likelihood import Rows
from bayesx.mcmc.proposal import FittedProposal, laplace
from bayesx.mcmc.updater import BlockUpdater, Tally, Updater

_DIFFERENCE = 1e-4
_RIDGE_STEP = 2.5


class ParameterUpdater(Updater):
    def __init__(self, rows: Rows, rng: np.random.Generator) -> None:
        super().__init__(rows.states[0], rng)
        self._rows, self._family = rows, rows.family
        self.label = rows.family.parameter_label
        self._free = self._reference = self._family.to_free(rows.psi)
        self.tallies["parameters"] = Tally()
        self._ridge_moves = Tally()
        """Not reported: where the data rule the ridge out, they are rightly all refused."""

    def seek(self, blocks: Sequence[BlockUpdater], tolerance: float = 0.02) -> float:
        """Fits A and a proposal, moves to the mode, and returns that move's squared length."""
        self._fit_regression(blocks)
        eta, start = self._rows.predictor(0), self._free
        mode, covariance = laplace(lambda free: self._trial(eta, free), start, 1e-3, tolerance)
        self._trial(eta, mode)
        self._accept(mode)
        self._proposal = FittedProposal(self.rng, mode, covariance)
        return float((mode - start) @ np.linalg.solve(covariance, mode - start))

    def _fit_regression(self, blocks: Sequence[BlockUpdater]) -> None:
        rows, design = self._rows, self.state.design
        eta = rows.predictor(0)
        weights = np.maximum(rows.bound.weights(eta), 0)
        free = [updater for updater in blocks if updater.block.cone is None]
        slopes = np.zeros((len(self._free), design.size))
        self._sensitivity = np.empty((len(self._free), len(eta)))
        for j, step in enumerate(_DIFFERENCE * np.eye(len(self._free))):
            up, down = (self._evaluate(eta, self._free + sign * step)[1] for sign in (1, -1))
            self._sensitivity[j] = (up - down) / (2 * _DIFFERENCE)
            for updater in free * (1 if len(free) == 1 else 4):
                gradient = design.sums(self._sensitivity[j] - weights * design.times(slopes[j]))
                gradient -= self.state.penalty_times(slopes[j])
                columns, root = updater.block.columns, updater.current
                slopes[j, columns] += root.colour(root.whiten(gradient[columns]))
        self._slopes = slopes
        self._moves = np.array([design.times(slope) for slope in slopes])
        self._reference, rows.drift = self._free, 0.0

    def _evaluate(self, eta: Floats, free: Floats) -> tuple[float, Floats]:
        self._psi = self._rows.bound.psi = self._family.from_free(free)
        return self._rows.bound.evaluate(eta)

    def _trial(self, eta: Floats, free: Floats) -> float:
        """The log posterior there, with the coefficients' prior relative to the present one."""
        step = free - self._free
        return self._moved(eta, free, step.dot(self._slopes), step.dot(self._moves))

    def _moved(self, eta: Floats, free: Floats, change: Floats, shift: Floats | float) -> float:
        self._change, self._shift = change, shift
        self._evaluated = self._evaluate(eta + self._shift, free)
        value = self._evaluated[0] + self._family.log_prior(free) - self._penalty_change()
        return value if math.isfinite(value) else -math.inf

    def _penalty_change(self) -> float:
        return self.state.penalty_times(self._change).dot(
            self.state.coefficients + self._change / 2
        )

    def _accept(self, free: Floats) -> None:
        self._free, self._rows.psi = free, self._psi
        self.state.coefficients += self._change
        self._rows.shift(0, self._shift, self._evaluated)
        self._rows.drift = (free - self._reference).dot(self._sensitivity)

    def _present(self) -> tuple[Floats, float]:
        eta = self._rows.predictor(0)
        return eta, self._rows.present(0, eta)[0] + self._family.log_prior(self._free)

    def step(self) -> None:
        eta, before = self._present()
        free, log_reverse = self._proposal.draw(self._free)
        log_ratio = self._trial(eta, free) - before + log_reverse
        if accepted := self.tallies["parameters"].decide(self.rng, log_ratio):
            self._accept(free)
        if self.tuning:
            self._proposal.observe(self._free, accepted)
        if self._family.ridge:
            self._follow_ridge()

    def _follow_ridge(self) -> None:
        (eta, before), length = self._present(), self.rng.normal(0, _RIDGE_STEP)
        free, change = self._free.copy(), np.zeros(len(self.state.coefficients))
        free[0], change[0] = free[0] - length, length
        if self._ridge_moves.decide(self.rng, self._moved(eta, free, change, length) - before):
            self._accept(free)

    def adapt(self) -> None:
        self._proposal.adapt()


class MomentUpdater(Updater):
    """Sets the parameters to their moment estimate, as BayesX does for the gamma scale.

    This is no draw from a posterior: it leaves the scale's own uncertainty out.
    """

    def __init__(self, rows: Rows, rng: np.random.Generator) -> None:
        super().__init__(rows.states[0], rng)
        self._rows = rows

    def step(self) -> None:
        rows = self._rows
        rows.psi = rows.family.moment_estimate(rows.bound.y, rows.bound.w, rows.predictor(0))
        rows.shift(0, 0.0)

    def seek(self, blocks: Sequence[BlockUpdater], tolerance: float = 0.02) -> float:
        before = self._rows.psi
        self.step()
        return len(self._rows.bound.y) * float(np.log(self._rows.psi / before).sum()) ** 2
