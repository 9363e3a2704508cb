"""Other responses. Each block makes the step of a `WhitenedUpdater`, under its tuning."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import portable
from bayesx.base.vectors import copy, gathered, scatter
from bayesx.inference.mcmc.cycles.cycle import BlockCycle, Ledger
from bayesx.inference.mcmc.cycles.views import View
from bayesx.inference.mcmc.hamiltonian import Position, Posterior, Unbounded
from bayesx.inference.mcmc.likelihoods.block_target import BlockTarget
from bayesx.inference.mcmc.likelihoods.products import DesignProducts
from bayesx.inference.mcmc.penalties import PenaltyEntries
from bayesx.inference.mcmc.updaters.block_step import enter, step
from bayesx.inference.mcmc.updaters.trajectory import Kicks
from bayesx.inference.mcmc.updaters.updater import theta_interval
from bayesx.inference.mcmc.updaters.whitened import PredictorUpdater, WhitenedUpdater
from bayesx.inference.mcmc.whole.offers import Offers
from bayesx.linalg.factor import Factor
from bayesx.linalg.products import SparseRows
from bayesx.linalg.root import WhitenedNormal


class WhitenedBlock(NamedTuple):
    products: DesignProducts
    penalty: PenaltyEntries
    linear: Floats
    gaussians: tuple[WhitenedNormal, WhitenedNormal]
    here: Position
    quadratic: tuple[Floats, Floats, Floats]
    gram: SparseRows
    coefficients: Floats
    columns: Ints
    """These two are all coefficients of the block's predictor, and its own places among them."""
    keeps_position: bool
    """It is set for the block of a `PredictorUpdater`."""
    step_size: float
    num_steps: int
    likelihood: View
    offers: Offers
    kicks: Kicks


@portable
def block_step(own: WhitenedBlock, ledger: Ledger, k: int, j: int) -> bool:
    """Makes the step of block k in sweep j, and returns whether its trajectory was taken."""
    (form, predictor), here, offers, kicks = (
        own.likelihood.on_cells(),
        own.here,
        own.offers,
        own.kicks,
    )
    start, cells = gathered(own.coefficients, own.columns), len(predictor)
    last = np.empty(1), np.empty(cells), np.empty(cells)
    target = BlockTarget(own.products, form, predictor, start, last[0], last[1], last[2])
    posterior = Posterior(target, own.penalty, own.linear, Unbounded(0))
    current, spare = own.gaussians[ledger.current[k]], own.gaussians[1 - ledger.current[k]]
    if own.keeps_position:
        here.remainder[0] = math.nan
    else:
        copy(start, here.coefficients)
        value, scores = own.likelihood.evaluated(form, predictor)
        rows, gram_term = (value, predictor, scores), own.gram.applied_to(start)
        enter(posterior, here, current, own.products, own.quadratic, rows, gram_term)

    factor: Factor = spare.frame.triangle  # type: ignore[assignment]
    margin = offers.log_weights[j] - ledger.log_weights[k] + offers.margins[j]
    log_determinant = factor.factorise(offers.weights[j]) if margin > -math.inf else math.nan
    margin -= (log_determinant - ledger.log_determinants[k]) / 2
    offer = offers.weights[j], margin if math.isfinite(log_determinant) else -math.inf
    trajectory = kicks.momenta[j], own.step_size * kicks.jitters[j], own.num_steps, kicks.margins[j]
    moved, log_ratio = step(posterior, here, current, spare, offer, trajectory)
    if moved:
        ledger.take(k, j, offers.log_weights[j], log_determinant)
    is_taken = log_ratio + kicks.margins[j] > 0
    if moved or is_taken:
        scatter(here.coefficients, own.columns, own.coefficients)
        own.likelihood.follow(target)
    return is_taken


def sweeps(
    blocks: Sequence[WhitenedBlock], ledger: Ledger, taken: Ints, start: int, stop: int
) -> None:
    """Counts in `taken` the trajectories that each block takes."""
    for j in range(start, stop):
        for k in range(len(ledger.moves)):
            taken[k] += block_step(blocks[k], ledger, k, j)


class WhitenedCycle(BlockCycle[WhitenedUpdater]):
    def __init__(
        self, members: Sequence[WhitenedUpdater], views: Callable[[], Sequence[View]]
    ) -> None:
        """`views` returns each block's view at the chain's present position."""
        super().__init__(members, sweeps, keeps_rates=False)
        self._views, self._fixed = views, list(map(_fixed_fields, members))
        for member, queue in zip(members, self._queues, strict=True):
            queue.interval = theta_interval(member.block, member.proposal)

    def _draw_noise(self) -> None:
        self._kicks = [Kicks.drawn(self.rng, self._length, x.block.size) for x in self.members]

    def _records(self) -> list[WhitenedBlock]:
        given = zip(self._fixed, self._views(), self._queues, self._kicks, strict=True)
        return [
            WhitenedBlock._make((*fixed, view, queue.offers, kicks))
            for fixed, view, queue, kicks in given
        ]

    def _sweep(self, blocks: Sequence[WhitenedBlock], start: int, stop: int) -> None:
        taken = np.zeros(len(self.members), np.int64)
        self._sweeps.call(blocks, self._ledger, taken, start, stop)
        for member, count in zip(self.members, taken.tolist(), strict=True):
            member.tallies["coefficients"].add(stop - start, count)


def _fixed_fields(member: WhitenedUpdater) -> tuple[object, ...]:
    """Returns the fields of a `WhitenedBlock` that come before its view."""
    (here, products, trajectories), block = member.handed_over(), member.block
    return (
        products,
        block.penalties.entries,
        member.linear,
        (member.current.gaussian, member.spare.gaussian),
        here,
        tuple(np.array(each) for each in member.quadratic),
        SparseRows.of(member.gram),
        member.state.coefficients,
        block.columns.astype(np.uint32),
        isinstance(member, PredictorUpdater),
        *trajectories.plan(),
    )
