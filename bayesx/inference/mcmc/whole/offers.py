"""Proposals of a block's hyperparameters for many sweeps, made before the first of them.

Independent proposals do not depend on the chain, so all that the prior says about them can be
worked out at once. A random-walk step does, and is filled in when its turn has come.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import record
from bayesx.inference.mcmc.block import Block
from bayesx.inference.mcmc.updaters.proposal import FittedProposal
from bayesx.linalg.factor import Factor

_MOST_SWEEPS_AT_ONCE, _MOST_NOISE = 256, 100_000
Judge = Callable[[Floats], tuple[Floats, Floats, Floats]]
"""It returns the weights, the log prior and the rate of each row of hyperparameters."""


def queue_length(size: int) -> int:
    """Returns for how many sweeps to draw in advance, where each needs `size` normal numbers.

    Every interval of `Turns` divides it.
    """
    return min(_MOST_SWEEPS_AT_ONCE, 4 * (1 + _MOST_NOISE // (4 * size)))


@record
class Offers(NamedTuple):
    """Each array has a row for each sweep."""

    weights: Floats
    """Those of the prior's matrices."""
    log_weights: Floats
    """The log of the prior over the proposal's density; minus infinity where there is no offer."""
    rates: Floats
    """What the conjugate hyperpriors add to the rate of sigma^2, if that is integrated out."""
    margins: Floats
    """An offer is taken if its log ratio is above minus its margin."""

    def factorised(
        self, j: int, factor: Factor, log_weight: float, log_determinant: float
    ) -> tuple[float, float]:
        """Factors Q at offer j, given these two of the present theta. Returns log det Q there, and
        the margin with the offer's weight and determinant in it: minus infinity if it is out."""
        margin = self.log_weights[j] - log_weight + self.margins[j]
        proposed = factor.factorise(self.weights[j]) if margin > -math.inf else math.nan
        if not math.isfinite(proposed):
            return math.nan, -math.inf
        return proposed, margin - (proposed - log_determinant) / 2


class Standing(NamedTuple):
    """The chain's theta, and what is known about it."""

    theta: Floats
    weights: Floats
    log_prior: float
    rate: float


def judge_of(block: Block, ceiling: Floats, keeps_rates: bool = False) -> tuple[Floats, Judge]:
    """Returns a block's theta, and the function that judges others.

    With `keeps_rates`, the log priors leave out the rates of conjugate hyperpriors.
    """

    def judged(thetas: Floats) -> tuple[Floats, Floats, Floats]:
        weights, log_priors, rates = block.priors_at(thetas, ceiling)
        return weights, log_priors if keeps_rates else log_priors - rates, rates

    return np.minimum(block.present_theta(), ceiling), judged


class OfferQueue:
    """Keeps theta, and hands out the offers in stretches that a kernel can work through."""

    def __init__(
        self,
        theta: Floats,
        judged: Judge,
        proposal: FittedProposal | None,
        rng: np.random.Generator,
        length: int,
    ) -> None:
        self._judged, self._proposal, self._rng, self.length = judged, proposal, rng, length
        weights, log_priors, rates = judged(theta[None])
        self.return_to(Standing(theta, weights[0], log_priors[0], rates[0]))
        self.interval = 1
        """There is an offer in one of so many sweeps. A change must be followed by `discard`."""
        self.discard()

    def return_to(self, standing: Standing) -> None:
        self.standing, self._log_density = standing, math.nan

    def discard(self) -> None:
        """Drops the offers that are left, since the proposal has changed."""
        self.place, self._log_density = self.length, math.nan

    def refill(self, uniforms: Floats | None = None) -> None:
        """Queues that are given the same `uniforms` make their walks in the same sweeps."""
        count, self.place = self.length, 0
        margins = self._rng.standard_exponential(count)
        is_offered = np.arange(count) % self.interval == 0
        if self._proposal is None:
            weights, self._walks = np.tile(self.standing.weights, (count, 1)), [count]
            self.offers = Offers(weights, np.full(count, -np.inf), np.zeros(count), margins)
            return
        thetas, log_densities = self._proposal.independent(count // self.interval)
        self._thetas, self._log_densities, weights, self._log_priors, rates = (
            np.repeat(each, self.interval, 0)
            for each in (thetas, log_densities, *self._judged(thetas))
        )
        log_weights = np.where(is_offered, self._log_priors - self._log_densities, -np.inf)
        self.offers = Offers(weights, log_weights, rates, margins)
        uniforms = self._rng.random(count) if uniforms is None else uniforms
        walks = np.flatnonzero(self._proposal.walks(uniforms) & is_offered)
        self._walks = [count, *walks[::-1].tolist()]

    @property
    def reach(self) -> int:
        """The greatest length of the next stretch. A random-walk step is one by itself."""
        return max(self._walks[-1] - self.place, 1)

    def next_stretch(self, most: int) -> tuple[int, int, float]:
        """Returns the first offer, the one after the last, and the present theta's log weight."""
        if self.place == self.length:
            self.refill()
        self._start = start = self.place
        self.is_walk, standing = start == self._walks[-1], self.standing
        self.place = self._walks.pop() + 1 if self.is_walk else min(start + most, self._walks[-1])
        if self._proposal is None:
            return start, self.place, 0.0
        if self.is_walk:
            self._thetas[start], offers = self._proposal.walk(standing.theta), self.offers
            weights, (log_prior,), (rate,) = self._judged(self._thetas[start : start + 1])
            offers.weights[start], offers.rates[start] = weights[0], rate
            offers.log_weights[start] = self._log_priors[start] = log_prior
            self._log_densities[start] = math.nan
            return start, self.place, standing.log_prior
        if math.isnan(self._log_density):
            self._log_density = self._proposal.log_density(standing.theta[None])[0]
        return start, self.place, standing.log_prior - self._log_density

    def conclude(self, accepted: int, last: int, tuning: bool) -> int:
        """Takes in the outcome of a stretch, and returns the number of its offers.

        While it is `tuning`, a stretch is one offer long.
        """
        if accepted:
            known = self.offers.weights[last], self._log_priors[last], self.offers.rates[last]
            self.standing = Standing(self._thetas[last], *known)
            self._log_density = self._log_densities[last]
        if tuning and self._proposal:
            self._proposal.observe(self.standing.theta, bool(accepted), self.is_walk)
        return (self.place - 1) // self.interval - (self._start - 1) // self.interval
