"""The steps of several tuned blocks, in turn, for many sweeps in one call into compiled code.

The random numbers are drawn in advance, so the chain is the same however many sweeps a call makes.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import Direct, record
from bayesx.inference.mcmc.updaters.updater import BlockUpdater, Updater
from bayesx.inference.mcmc.whole.offers import OfferQueue, judge_of, queue_length

Member = TypeVar("Member", bound=BlockUpdater)


@record
class Ledger(NamedTuple):
    """What the sweeps change besides the position. The arrays have an entry for each block, and
    all but the determinants have a last one for the family's constants."""

    log_weights: Floats
    log_determinants: Floats
    """These two are those of the present theta: its log weight as an offer, and log det Q."""
    current: Ints
    """Which of the block's two factors is that of the present theta."""
    moves: Ints
    last: Ints
    """The number of offers that this call has taken, and the last of them."""

    def take(self, k: int, j: int, log_weight: float, log_determinant: float) -> None:
        """Notes that block k has taken offer j, at which its spare factor stands."""
        self.log_determinants[k], self.current[k] = log_determinant, 1 - self.current[k]
        self.note_move(k, j, log_weight)

    def note_move(self, k: int, j: int, log_weight: float) -> None:
        self.log_weights[k], self.moves[k], self.last[k] = log_weight, self.moves[k] + 1, j


class BlockCycle(Updater, Generic[Member]):
    def __init__(
        self, members: Sequence[Member], sweeps: Callable[..., Any], keeps_rates: bool
    ) -> None:
        """`sweeps` takes the blocks' records, the ledger, and whatever `_sweep` adds."""
        super().__init__(members[0].state, members[0].rng)
        self.members, self.tuning, count = members, False, len(members)
        self._length = queue_length(sum(each.block.size for each in members))
        self._queues = [
            OfferQueue(
                *judge_of(x.block, x.current.ceiling, keeps_rates),
                x.proposal,
                self.rng,
                self._length,
            )
            for x in members
        ]
        for member, queue in zip(members, self._queues, strict=True):
            queue.interval = member.turns.theta_interval
        self._tallies = [each.tallies.get("variances") for each in members]
        """Each queue's tally. A subclass may add one queue, for the family's constants."""
        determinants = np.array([x.current.factorise(x.current.weights) for x in members])
        counts = (np.zeros(count + 1, np.int64) for _ in range(3))
        self._ledger = Ledger(np.zeros(count + 1), determinants, *counts)
        self._sweeps = Direct(sweeps, True)

    @abstractmethod
    def _draw_noise(self) -> None:
        """Draws the random numbers for the coefficients, for as many sweeps as the queues hold."""

    @abstractmethod
    def _records(self) -> list[Any]:
        """Returns what the sweeps need of each block."""

    @abstractmethod
    def _sweep(self, blocks: Any, start: int, stop: int) -> None: ...

    def condition(self) -> None:
        """Computes afresh what follows from the responses and the position. That sheds rounding."""
        self.complete()
        self._blocks = self._records()

    def _refill(self) -> None:
        uniforms = self.rng.random(self._length)
        for queue in self._queues:
            queue.refill(uniforms)
        self._draw_noise()
        self.condition()

    def advance(self, most: int) -> int:
        queues, ledger = self._queues, self._ledger
        if queues[0].place == self._length:
            self._refill()
        most = min(most, *[queue.reach for queue in queues])
        for k, queue in enumerate(queues):
            start, stop, ledger.log_weights[k] = queue.next_stretch(most)
        ledger.moves.fill(0)
        self._sweep(self._blocks, start, stop)
        moves, last = ledger.moves.tolist(), ledger.last.tolist()
        for k, (queue, tally) in enumerate(zip(queues, self._tallies, strict=True)):
            if tally:
                tally.add(queue.conclude(moves[k], last[k], False), moves[k])
        return most

    def step(self) -> None:
        self.advance(1)

    def complete(self) -> None:
        for member, queue in zip(self.members, self._queues, strict=False):
            block = member.block
            member.state.hyperparameters[block.sampled] = block.hyperprior.values(
                queue.standing.theta
            )

    def reporters(self) -> Sequence[Updater]:
        return self.members
