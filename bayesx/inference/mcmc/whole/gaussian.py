"""Gaussian responses in one block under conjugate priors, where theta is a chain by itself."""

import math

from bayesx.base.arrays import Floats
from bayesx.base.compiled import Direct, portable
from bayesx.base.vectors import dot
from bayesx.inference.mcmc.updaters.collapsed import CollapsedUpdater
from bayesx.inference.mcmc.updaters.updater import Tally, Updater
from bayesx.inference.mcmc.whole.offers import OfferQueue, Offers, judge_of, queue_length
from bayesx.linalg.factor import Factor


@portable
def _log_marginal(
    factor: Factor, weights: Floats, linear: Floats, shape: float, rate: float
) -> float:
    """Integrates out the coefficients and sigma^2, as `CollapsedUpdater` does."""
    log_determinant = factor.factorise(weights)
    if not math.isfinite(log_determinant):
        return -math.inf
    centre = factor.forward(linear)
    left = rate - dot(centre, centre) / 2
    return -log_determinant / 2 - shape * math.log(left) if left > 0 else -math.inf


def _sweeps(
    factor: Factor,
    linear: Floats,
    offers: Offers,
    scale_prior: tuple[float, float],
    present: tuple[float, float],
    start: int,
    stop: int,
) -> tuple[int, int, float]:
    """`present` is theta's log marginal and its log weight. Returns the number of offers that were
    taken, the last of them, and the log marginal there."""
    (shape, rate), (value, log_weight), moves, last = scale_prior, present, 0, -1
    for j in range(start, stop):
        if offers.log_weights[j] > -math.inf:
            new = _log_marginal(factor, offers.weights[j], linear, shape, rate + offers.rates[j])
            if new + offers.log_weights[j] - value - log_weight + offers.margins[j] > 0:
                value, log_weight, moves, last = new, offers.log_weights[j], moves + 1, j
    return moves, last, value


class GaussianSweeps(Updater):
    """Moves theta in compiled code, and leaves the draws that are stored to the block's updater."""

    def __init__(self, settled: CollapsedUpdater) -> None:
        super().__init__(settled.state, settled.rng)
        self._settled, self.label, self.factorisation = (
            settled,
            settled.label,
            settled.factorisation,
        )
        judge = judge_of(settled.block, settled.current.ceiling, keeps_rates=True)
        self._queue = OfferQueue(*judge, settled.proposal, self.rng, queue_length(1))
        self.tallies["variances"] = Tally()
        self._sweeps = Direct(_sweeps, True)
        self.condition()

    def condition(self) -> None:
        """Takes in the responses."""
        settled, queue = self._settled, self._queue
        settled.condition()
        factor, (shape, rate) = settled.spare.factor, settled.scale_posterior
        weights, rate = queue.standing.weights, rate + queue.standing.rate
        self._value = _log_marginal(factor, weights, settled.linear, shape, rate)

    def advance(self, most: int) -> int:
        settled, queue = self._settled, self._queue
        start, stop, log_weight = queue.next_stretch(most)
        given = settled.spare.factor, settled.linear, queue.offers, settled.scale_posterior
        moves, last, self._value = self._sweeps.call(*given, (self._value, log_weight), start, stop)
        self.tallies["variances"].add(queue.conclude(moves, last, self.tuning), moves)
        return stop - start

    def step(self) -> None:
        self.advance(1)

    def adapt(self) -> None:
        self._settled.adapt()
        self._queue.discard()

    def stop_tuning(self) -> None:
        super().stop_tuning()
        self._settled.stop_tuning()
        self._queue.interval = self._settled.turns.theta_interval
        self._queue.discard()

    def complete(self) -> None:
        settled, theta = self._settled, self._queue.standing.theta
        if theta is not settled.current.theta and settled.prepare(theta):
            settled.accept_theta()
        settled.complete()
