"""The family's constant parameters: a dispersion, a share of zeros, thresholds.

Some are confounded with the predictor that locates the response: wider thresholds want it
stretched, and more zeros want a higher intercept. So a move by d in the parameters carries its
coefficients along by A d, where A is their regression on the parameters at the mode. That map keeps
volumes. Other predictors, and terms with a shape constraint, stay where they are. Where the
likelihood has a ridge far from the mode, a second move walks along it.
"""

import math
from collections.abc import Sequence

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters.proposal import FittedProposal, laplace
from bayesx.inference.mcmc.updaters.updater import BlockUpdater, Tally, Updater

_DIFFERENCE = 1e-4
_RIDGE_STEP = 2.5


class ParameterUpdater(Updater):
    def __init__(self, rows: LinearPredictors, state: State, rng: np.random.Generator) -> None:
        """`state` is that of the predictor which is carried along."""
        super().__init__(state, rng)
        self._rows, self._family, self._equation = rows, rows.family, state.design.equation
        constants = rows.family.constants
        self.label = " + ".join(dict.fromkeys(each.name for each in constants))
        self._ridge = next((j for j, each in enumerate(constants) if each.has_ridge), None)
        self.free = self._reference = self._family.to_free(rows.psi)
        self.tallies["parameters"] = Tally()
        self._ridge_moves = Tally()
        """They are not reported: where the data rule the ridge out, they are rightly all refused.
        """

    def seek(self, blocks: Sequence[BlockUpdater], tolerance: float = 0.02) -> float:
        """Fits A and a proposal, moves to the mode, and returns that move's squared length."""
        self._fit_regression(blocks)
        eta, start = self._rows.predictor(self._equation), self.free
        mode, covariance = laplace(lambda free: self._trial(eta, free), start, 1e-3, tolerance)
        self._trial(eta, mode)
        self._accept(mode)
        self.proposal = FittedProposal(self.rng, mode, covariance)
        return float((mode - start) @ np.linalg.solve(covariance, mode - start))

    def _fit_regression(self, blocks: Sequence[BlockUpdater]) -> None:
        rows, design = self._rows, self.state.design
        eta = rows.predictor(self._equation)
        weights = np.maximum(rows.likelihood.weights(eta), 0)
        free = [each for each in blocks if each.state is self.state and each.block.cone is None]
        slopes = np.zeros((len(self.free), design.size))
        self._sensitivity = np.empty((len(self.free), len(eta)))
        for j, step in enumerate(_DIFFERENCE * np.eye(len(self.free))):
            up, down = (self._evaluate(eta, self.free + sign * step)[1] for sign in (1, -1))
            self._sensitivity[j] = (up - down) / (2 * _DIFFERENCE)
            for updater in free * (1 if len(free) == 1 else 4):
                gradient = design.sums(self._sensitivity[j] - weights * design.times(slopes[j]))
                gradient -= self.state.penalty_times(slopes[j])
                columns, root = updater.block.columns, updater.current
                slopes[j, columns] += root.colour(root.whiten(gradient[columns]))
        self._slopes = slopes
        self._moves = np.array([design.times(slope) for slope in slopes])
        self._reference, rows.drifts[self._equation] = self.free, 0.0

    def _evaluate(self, eta: Floats, free: Floats) -> tuple[float, Floats]:
        self._psi = self._rows.likelihood.psi = self._family.from_free(free)
        return self._rows.likelihood.evaluate(eta)

    def _trial(self, eta: Floats, free: Floats) -> float:
        """Returns the log posterior there, with the coefficients' prior relative to the present
        one."""
        step = free - self.free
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
        self.free, self._rows.psi = free, self._psi
        self.state.coefficients += self._change
        self._rows.shift(self._equation, self._shift, self._evaluated)
        self._rows.drifts[self._equation] = self.drift(free)

    def drift(self, free: Floats) -> Floats:
        """Returns about how far these constants have moved the carried predictor's scores."""
        return (free - self._reference).dot(self._sensitivity)

    @property
    def carried(self) -> tuple[Floats, Floats, Floats]:
        """For each constant: how far it carries the coefficients, the predictor and the scores."""
        return self._slopes, self._moves, self._sensitivity

    def _present(self) -> tuple[Floats, float]:
        eta = self._rows.predictor(self._equation)
        return eta, self._rows.present(self._equation, eta)[0] + self._family.log_prior(self.free)

    def step(self) -> None:
        eta, before = self._present()
        free, log_reverse = self.proposal.draw(self.free)
        log_ratio = self._trial(eta, free) - before + log_reverse
        if is_accepted := self.tallies["parameters"].decide(self.rng, log_ratio):
            self._accept(free)
        if self.tuning:
            self.proposal.observe(self.free, is_accepted)
        if self._ridge is not None:
            self._follow_ridge()

    def _follow_ridge(self) -> None:
        (eta, before), length = self._present(), self.rng.normal(0, _RIDGE_STEP)
        free, change = self.free.copy(), np.zeros(len(self.state.coefficients))
        free[self._ridge] -= length
        change[0] = length
        if self._ridge_moves.decide(self.rng, self._moved(eta, free, change, length) - before):
            self._accept(free)

    def adapt(self) -> None:
        self.proposal.adapt()


class MomentUpdater(Updater):
    """Sets the parameters to their moment estimate, as BayesX does for the gamma scale.

    This is no draw from a posterior: it leaves the scale's own uncertainty out.
    """

    def __init__(self, rows: LinearPredictors, state: State, rng: np.random.Generator) -> None:
        super().__init__(state, rng)
        self._rows = rows

    def step(self) -> None:
        rows = self._rows
        rows.psi = rows.family.moment_estimate(
            rows.likelihood.y, rows.likelihood.w, rows.predictors()
        )
        rows.forget_likelihood()

    def seek(self, blocks: Sequence[BlockUpdater], tolerance: float = 0.02) -> float:
        before = self._rows.psi
        self.step()
        return len(self._rows.likelihood.y) * float(np.log(self._rows.psi / before).sum()) ** 2
