"""Gaussian responses under conjugate priors. Each block makes the step of a `CollapsedUpdater`."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import portable
from bayesx.base.normals import standard_normals
from bayesx.base.vectors import combined, copy, dot, gathered, scatter
from bayesx.inference.mcmc.cycles.cycle import BlockCycle, Ledger
from bayesx.inference.mcmc.penalties import PenaltyEntries
from bayesx.inference.mcmc.updaters.collapsed import CollapsedUpdater, Residuals
from bayesx.inference.mcmc.whole.offers import Offers
from bayesx.linalg.factor import Factor
from bayesx.linalg.products import SparseRows


class CollapsedBlock(NamedTuple):
    factors: tuple[Factor, Factor]
    penalty: PenaltyEntries
    weights: Floats
    gram: SparseRows
    cross: SparseRows
    """These two are the block's rows of X'WX, in its own columns and in all others."""
    columns: Ints
    origin: Floats
    shape: float
    """That of sigma^2, with the block's coefficients integrated out."""
    offers: Offers
    noise: Floats
    gammas: Floats
    """For each sweep, the standard variates for the coefficients and for sigma^2."""


class _Shared(NamedTuple):
    coefficients: Floats
    responses: Floats
    """The sums X'Wy."""
    prior_rates: Floats
    """What each block's conjugate hyperpriors add to the rate of sigma^2."""


@portable
def block_step(
    own: CollapsedBlock, shared: _Shared, ledger: Ledger, k: int, j: int, rate: float
) -> tuple[float, float]:
    """Makes the step of block k in sweep j. Returns sigma^2, and its new rate given all else."""
    others, offers = own.cross.applied_to(shared.coefficients), own.offers
    linear = combined(1.0, gathered(shared.responses, own.columns), -1.0, others)
    beta = combined(1.0, gathered(shared.coefficients, own.columns), -1.0, own.origin)
    squares = dot(beta, own.gram.applied_to(beta)) + dot(beta, own.penalty.pull(own.weights, beta))
    rest = rate - squares / 2 + dot(beta, linear) - shared.prior_rates[k]
    centre = own.factors[ledger.current[k]].forward(linear)
    rate = rest + shared.prior_rates[k] - dot(centre, centre) / 2

    spare = own.factors[1 - ledger.current[k]]
    log_determinant, margin = offers.factorised(
        j, spare, ledger.log_weights[k], ledger.log_determinants[k]
    )
    if margin > -math.inf:
        new_centre = spare.forward(linear)
        new_rate = rest + offers.rates[j] - dot(new_centre, new_centre) / 2
        if new_rate > 0 and margin > own.shape * math.log(new_rate / rate):
            centre, rate, shared.prior_rates[k] = new_centre, new_rate, offers.rates[j]
            copy(offers.weights[j], own.weights)
            ledger.take(k, j, offers.log_weights[j], log_determinant)

    scale, noise = rate / own.gammas[j], own.noise[j]
    beta = own.factors[ledger.current[k]].backward(combined(1.0, centre, math.sqrt(scale), noise))
    scatter(combined(1.0, beta, 1.0, own.origin), own.columns, shared.coefficients)
    return scale, rate + scale * dot(noise, noise) / 2


def sweeps(
    blocks: Sequence[CollapsedBlock],
    shared: _Shared,
    ledger: Ledger,
    rate: float,
    start: int,
    stop: int,
) -> tuple[float, float]:
    """Returns what the last `block_step` does."""
    scale = math.nan
    for j in range(start, stop):
        for k in range(len(ledger.log_determinants)):
            scale, rate = block_step(blocks[k], shared, ledger, k, j, rate)
    return scale, rate


class GaussianCycle(BlockCycle[CollapsedUpdater]):
    def __init__(self, members: Sequence[CollapsedUpdater], data: Residuals) -> None:
        super().__init__(members, sweeps, keeps_rates=True)
        self._data = data
        self._prior_rates = np.array([each.current.prior_rate for each in members])
        self._fixed = [
            partial(
                CollapsedBlock,
                factors=(each.current.factor, each.spare.factor),
                penalty=each.block.penalties.entries,
                weights=each.current.weights.copy(),
                gram=SparseRows.of(each.cross_products[0]),
                cross=SparseRows.of(each.cross_products[1]),
                columns=each.block.columns.astype(np.uint32),
                origin=data.origin[each.block.columns],
                shape=each.scale_posterior[0],
            )
            for each in members
        ]

    def _draw_noise(self) -> None:
        rng, count = self.rng, self._length
        self._noise = [
            (
                standard_normals(rng, count, each.block.size),
                rng.standard_gamma(each.scale_posterior[0], count),
            )
            for each in self.members
        ]

    def _records(self) -> list[CollapsedBlock]:
        self._data.recount()
        self._shared = _Shared(self.state.coefficients, self._data.sums, self._prior_rates)
        given = zip(self._fixed, self._queues, self._noise, strict=True)
        return [
            block(offers=queue.offers, noise=noise, gammas=gammas)
            for block, queue, (noise, gammas) in given
        ]

    def _sweep(self, blocks: Sequence[CollapsedBlock], start: int, stop: int) -> None:
        data = self._data
        given = blocks, self._shared, self._ledger, float(data.rate)
        scale, data.rate = self._sweeps.call(*given, start, stop)
        self.state.set_scale(scale)
