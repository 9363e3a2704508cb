"""Other responses. Each block makes the step of a `WhitenedUpdater`, under its tuning."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import portable
from bayesx.base.vectors import copy, gathered, scatter
from bayesx.inference.mcmc.cycles.constants import ConstantsRecord, CycledConstants, constants_step
from bayesx.inference.mcmc.cycles.cycle import BlockCycle, Ledger
from bayesx.inference.mcmc.cycles.views import View, ViewOfRows
from bayesx.inference.mcmc.hamiltonian import Position, Posterior, Unbounded
from bayesx.inference.mcmc.likelihoods.block_target import BlockTarget
from bayesx.inference.mcmc.likelihoods.products import DesignProducts
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors
from bayesx.inference.mcmc.penalties import PenaltyEntries
from bayesx.inference.mcmc.updaters.block_step import enter, step
from bayesx.inference.mcmc.updaters.parameters import ParameterUpdater
from bayesx.inference.mcmc.updaters.trajectory import Kicks
from bayesx.inference.mcmc.updaters.updater import Updater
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
    form, predictor = own.likelihood.on_cells()
    here, offers, kicks = own.here, own.offers, own.kicks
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
    log_determinant, margin = offers.factorised(
        j, factor, ledger.log_weights[k], ledger.log_determinants[k]
    )
    trajectory = kicks.in_sweep(j, own.step_size, own.num_steps)
    offer = offers.weights[j], margin
    moved, log_ratio = step(posterior, here, current, spare, offer, trajectory)
    if moved:
        ledger.take(k, j, offers.log_weights[j], log_determinant)
    is_taken = log_ratio + trajectory[3] > 0
    if moved or is_taken:
        scatter(here.coefficients, own.columns, own.coefficients)
        own.likelihood.follow(target)
    return is_taken


def sweeps(
    blocks: Sequence[WhitenedBlock],
    constants: ConstantsRecord | None,
    ledger: Ledger,
    taken: Ints,
    start: int,
    stop: int,
) -> None:
    """Counts in `taken` the trajectories that each block takes."""
    for j in range(start, stop):
        for k in range(len(taken)):
            taken[k] += block_step(blocks[k], ledger, k, j)
        if constants is not None:
            constants_step(constants, blocks, ledger, j)


class WhitenedCycle(BlockCycle[WhitenedUpdater]):
    def __init__(
        self, members: Sequence[WhitenedUpdater], views: Callable[[], Sequence[View]]
    ) -> None:
        """`views` returns each block's view at the chain's present position."""
        super().__init__(members, sweeps, keeps_rates=False)
        self._views, self._fixed = views, list(map(_with_fixed_fields, members))
        self._constants: ConstantsRecord | None = None

    def _draw_noise(self) -> None:
        self._kicks = [
            Kicks.drawn(self.rng, self._length, each.block.size, each.turns.trajectory_interval)
            for each in self.members
        ]

    def _records(self) -> list[WhitenedBlock]:
        given = zip(self._fixed, self._views(), self._queues, self._kicks, strict=False)
        return [
            block(likelihood=view, offers=x.offers, kicks=kicks) for block, view, x, kicks in given
        ]

    def _sweep(self, blocks: Sequence[WhitenedBlock], start: int, stop: int) -> None:
        taken = np.zeros(len(self.members), np.int64)
        self._sweeps.call(blocks, self._constants, self._ledger, taken, start, stop)
        for member, kicks, count in zip(self.members, self._kicks, taken.tolist(), strict=True):
            member.tallies["coefficients"].add(kicks.count_between(start, stop), count)


class CycleWithConstants(WhitenedCycle):
    """After the blocks, the family's constants move, and carry the first predictor along."""

    def __init__(
        self,
        members: Sequence[WhitenedUpdater],
        views: Callable[[], Sequence[View]],
        updater: ParameterUpdater,
        rows: LinearPredictors,
    ) -> None:
        super().__init__(members, views)
        self._cycled = CycledConstants(updater, rows, self._length)
        self._queues.append(self._cycled.queue)
        self._tallies.append(updater.tallies["parameters"])

    def _records(self) -> list[WhitenedBlock]:
        blocks, drift = super()._records(), self._cycled.drift()
        carried = [each for each in self.members if each.state is self.state]
        for block, member in zip(blocks, carried, strict=False):
            block.quadratic[1][:] = member.quadratic[1] + drift
        view = cast(ViewOfRows, blocks[0].likelihood)
        self._constants = self._cycled.record(view.etas, view.known, len(carried))
        return blocks

    def complete(self) -> None:
        super().complete()
        self._cycled.complete()

    def reporters(self) -> Sequence[Updater]:
        return [*self.members, self._cycled.updater]


def _with_fixed_fields(member: WhitenedUpdater) -> Callable[..., WhitenedBlock]:
    """Returns what makes a block's record from its view, its offers and its kicks."""
    (here, products, trajectories), block = member.handed_over(), member.block
    (origin, score, weights), (step_size, num_steps) = (
        map(np.array, member.quadratic),
        trajectories.plan(),
    )
    return partial(
        WhitenedBlock,
        products=products,
        penalty=block.penalties.entries,
        linear=member.linear,
        gaussians=(member.current.gaussian, member.spare.gaussian),
        here=here,
        quadratic=(origin, score, weights),
        gram=SparseRows.of(member.gram),
        coefficients=member.state.coefficients,
        columns=block.columns.astype(np.uint32),
        keeps_position=isinstance(member, PredictorUpdater),
        step_size=step_size,
        num_steps=num_steps,
    )
