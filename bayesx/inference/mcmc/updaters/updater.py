"""An updater makes one step on one block, and may tune itself until the burn-in ends."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesx.base.arrays import Bools, Floats, Sparse
from bayesx.inference.mcmc.block import Block, FullConditional
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters.proposal import FittedProposal, laplace
from bayesx.inference.mcmc.updaters.turns import Persistence, Turns


@dataclass
class Tally:
    """The Metropolis-Hastings decisions of one kind of move."""

    tried: int = 0
    accepted: int = 0
    needed: bool = True
    """It is False where a Gibbs step also does the move's work."""

    def decide(self, rng: np.random.Generator, log_ratio: float) -> bool:
        """A ratio that is NaN is rejected."""
        return self.count(bool(log_ratio > -rng.standard_exponential()))

    def count(self, is_accepted: bool) -> bool:
        self.tried += 1
        self.accepted += is_accepted
        return is_accepted

    def decide_each(self, rng: np.random.Generator, log_ratios: Floats) -> Bools:
        """Decides independent moves that are made at once."""
        accept = log_ratios > -rng.standard_exponential(len(log_ratios))
        self.add(len(accept), int(accept.sum()))
        return accept

    def add(self, tried: int, accepted: int) -> None:
        """Counts decisions that were made elsewhere."""
        self.tried += tried
        self.accepted += accepted


class Updater(ABC):
    label = ""
    factorisation = ""
    """The name of the factorisation in use, if there is one."""

    def __init__(self, state: State, rng: np.random.Generator) -> None:
        self.state, self.rng = state, rng
        self.tallies: dict[str, Tally] = {}
        self.tuning = True

    @abstractmethod
    def step(self) -> None:
        """Leaves the posterior invariant, once tuning has stopped."""

    def advance(self, most: int) -> int:
        """Makes from one to `most` steps, as the only updater of a chain, and returns how many."""
        self.step()
        return 1

    def reporters(self) -> Sequence["Updater"]:
        """Returns the updaters whose labels, tallies and factorisations stand for this one."""
        return [self]

    def complete(self) -> None:  # noqa: B027
        """Draws what the steps have integrated out. Called before the state is stored."""

    def adapt(self) -> None:  # noqa: B027
        """Is called a few times during the burn-in, and at its end."""

    def stop_tuning(self) -> None:
        self.tuning = False
        self.tallies = {move: Tally(needed=tally.needed) for move, tally in self.tallies.items()}


class BlockUpdater(Updater):
    """Moves a block's coefficients together with their hyperparameters."""

    current: FullConditional
    spare: FullConditional
    proposal: FittedProposal | None = None

    def __init__(self, block: Block, state: State, rng: np.random.Generator) -> None:
        super().__init__(state, rng)
        self.block, self.label = block, block.label
        self.turns = Turns()
        self._persistence: Persistence | None = None
        """That of the coefficients, where they move by trajectories."""
        self.linear = np.zeros(block.size)
        """The linear term b of the block's log density, given the other blocks."""

    def use(self, gram: Sparse) -> None:
        """Factors the block for a new X'WX."""
        self.current, self.spare = self.block.conditionals(gram, self.block.present_theta())
        self.state.hyperparameters[self.block.sampled] = self.current.values
        self.factorisation = self.block.analysis.name

    @abstractmethod
    def climb(self) -> float:
        """Steps towards the mode, and returns the squared length of the step in standard errors."""

    @abstractmethod
    def condition(self) -> None:
        """Takes in what the other blocks have done since the last step."""

    @abstractmethod
    def log_evidence(self, conditional: FullConditional) -> float:
        """Returns theta's log density with the coefficients integrated out, or nearly that."""

    def refactor(self) -> bool:
        """Takes in what other updaters have done to the penalty. False if Q is then singular."""
        if not self.block.volatile:
            return True
        current = self.current
        unchanged = (self.state.hyperparameters[self.block.sampled] == current.values).all()
        return current.move_to(current.theta if unchanged else self.block.present_theta())

    def feasible(self, coefficients: Floats) -> bool:
        return self.block.cone is None or self.block.cone.holds(coefficients)

    def seek_theta(self) -> None:
        """Moves theta to its mode, and fits the first proposal there."""
        if len(self.block.sampled) == 0:
            return
        self.condition()

        def log_density(theta: Floats) -> float:
            return self.log_evidence(self.spare) if self.prepare(theta) else -math.inf

        mode, covariance = laplace(log_density, self.current.theta)
        self.prepare(mode)
        self.accept_theta()
        self.proposal = FittedProposal(self.rng, mode, covariance)
        self.tallies["variances"] = Tally(needed=self.block.cone is None)

    def scatter(self) -> None:
        """Leaves the mode by more than the posterior's spread, for the start of a further chain."""
        if len(self.block.sampled) and self.refactor():
            self.condition()
            if self.prepare(
                self.current.theta + 1.5 * self.rng.standard_normal(len(self.block.sampled))
            ):
                self.accept_theta()
                self.state.revision += 1

    def leave_mode(self, spread: float) -> None:
        """Moves the coefficients to a draw from their normal approximation, so many times as wide.

        An updater that draws them exactly has no need to.
        """

    def prepare(self, theta: Floats) -> bool:
        if not self.spare.move_to(theta):
            return False
        self.spare.centre_on(self.linear)
        return True

    def accept_theta(self) -> None:
        self.current, self.spare = self.spare, self.current
        self.state.hyperparameters[self.block.sampled] = self.current.values

    def propose_theta(self) -> float:
        """Moves the spare to a new theta. Returns log q(old | new) / q(new | old), or -infinity."""
        if self.proposal is None:
            return -math.inf
        theta, log_reverse = self.proposal.draw(self.current.theta)
        return log_reverse if self.spare.move_to(theta) else -math.inf

    def conclude_theta(self, is_accepted: bool) -> None:
        if self.proposal is None:
            return
        if self.tallies["variances"].count(is_accepted):
            self.accept_theta()
        if self.tuning:
            self.proposal.observe(self.current.theta, is_accepted)

    def adapt(self) -> None:
        if self.proposal:
            self.proposal.adapt()

    def stop_tuning(self) -> None:
        super().stop_tuning()
        theta = self.proposal.persistence if self.proposal else None
        self.turns.settle(self.state.step, theta, self._persistence)
