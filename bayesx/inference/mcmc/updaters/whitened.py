"""A block under any smooth likelihood, which makes the moves of `hamiltonian`.

The approximation is a quadratic in the predictor of each cell, and is fitted during the burn-in.
Its weights then stay as they are. Its linear term follows the other blocks.
"""

import math
from typing import Protocol

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import Direct
from bayesx.base.normals import standard_normals
from bayesx.base.threads import Threads
from bayesx.inference.latent.design import Part, gram_function
from bayesx.inference.mcmc.block import Block, FullConditional
from bayesx.inference.mcmc.hamiltonian import Position, Posterior, Unbounded, visit
from bayesx.inference.mcmc.likelihoods.block_target import BlockTargets
from bayesx.inference.mcmc.likelihoods.products import DesignProducts
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors, RowLikelihood, positive_weights
from bayesx.inference.mcmc.updaters import block_step
from bayesx.inference.mcmc.updaters.trajectory import Trajectories
from bayesx.inference.mcmc.updaters.turns import Persistence, Turns
from bayesx.inference.mcmc.updaters.updater import BlockUpdater, Tally
from bayesx.model.families.likelihood import Evaluable

_COSTLY_CONSTRAINTS, _RARELY = 50_000, 4
"""With so many constraints times coefficients, a new theta costs many trajectories, and yet mixes
faster than they do. So after the burn-in it moves only in one of so many sweeps."""


class BlockLikelihood(Protocol):
    """The likelihood as a function of the whole predictor on a block's cells."""

    parts: list[Part]
    """The block's parts, on the cells."""

    def predictor(self) -> Floats:
        """Returns where the chain is now, and fixes whatever else the likelihood depends on."""

    def form(self) -> Evaluable:
        """Returns the function, as `predictor` has fixed it."""

    def present(self, predictor: Floats) -> tuple[float, Floats]:
        """Returns its value and scores where the chain is now, which may be known already."""

    def weights(self, predictor: Floats) -> Floats: ...

    def drift(self) -> Floats | float:
        """Returns about how far the family's other parameters have moved the scores."""

    def shift(self, change: Floats, evaluated: tuple[float, Floats]) -> None:
        """Takes note of a move, and of the likelihood after it."""


class WhitenedUpdater(BlockUpdater):
    alone = False
    """It is set where nothing else changes the likelihood, which need not be looked at again."""
    has_fixed_weights = True
    _persistence: Persistence

    def __init__(
        self, block: Block, likelihood: BlockLikelihood, rng: np.random.Generator, threads: Threads
    ) -> None:
        super().__init__(block, block.state, rng)
        self.likelihood = likelihood
        self._targets = BlockTargets(likelihood.parts, threads)
        self._gram_of = gram_function(likelihood.parts, threads)
        self._constrained = block.constraints.shape[0] > 0
        is_costly = block.size * block.constraints.shape[0] > _COSTLY_CONSTRAINTS
        self.turns, self._persistence = Turns(_RARELY if is_costly else 1), Persistence()
        self._compiled: bool | None = None
        self._is_sampling = False
        """The search for the mode is too short to repay the compiling of a whole step."""
        self._trajectories = Trajectories()
        self._seen, self._totals = 0, np.zeros((3, likelihood.parts[0].rows))
        self._stale = True
        self.tallies["coefficients"] = Tally()

    def _expand(self, origin: Floats, score: Floats, weights: Floats) -> None:
        """The quadratic is (score + drift) @ d - weights @ d^2 / 2, for d = predictor - origin."""
        self._origin, self._steady_score = origin, score
        self._weights = positive_weights(weights)
        self.gram = self._gram_of(self._weights)
        self.use(self.gram)
        self._stale = True

    @property
    def quadratic(self) -> tuple[Floats, Floats, Floats]:
        """The origin, the score and the weights of the quadratic."""
        return self._origin, self._steady_score, self._weights

    def handed_over(self) -> tuple[Position, DesignProducts, Trajectories]:
        """Returns what another updater needs to go on with this one's steps."""
        self._stale = True
        self.condition()
        return self._here, self._targets.products, self._trajectories

    def _aim(self, form: Evaluable) -> None:
        """Makes the posterior of the block, for the likelihood of the present predictor."""
        start, block = self._here.coefficients.copy(), self.block
        target = self._targets.target(form, self._predictor, start, self._is_sampling)
        region = block.cone or Unbounded()
        self._posterior = Posterior(target, block.penalties.entries, self.linear, region)
        are_records = all(isinstance(each, tuple) for each in (form, target, region))
        if (
            compiled := self.current.compiled and are_records and self._is_sampling
        ) != self._compiled:
            self._compiled, self._enter = compiled, Direct(block_step.enter, compiled)
            self._step = Direct(block_step.step, compiled)

    def condition(self) -> None:
        if self.alone and not self._stale:
            return
        current, likelihood, size = self.current, self.likelihood, self.block.size
        coefficients = self.state.coefficients[self.block.columns]
        self._here = here = Position(
            current.weights.copy(), np.empty(size), coefficients, np.empty(size), np.empty(1)
        )
        self._predictor = likelihood.predictor()
        self._aim(likelihood.form())
        self._drift = drift = likelihood.drift()
        score = self._steady_score + drift if isinstance(drift, np.ndarray) else self._steady_score
        value, self._scores = likelihood.present(self._predictor)
        self._enter.call(
            self._posterior,
            here,
            current.gaussian,
            self._targets.products,
            (self._origin, score, self._weights),
            (float(value), self._predictor, np.ascontiguousarray(self._scores)),
            current.gram_times(coefficients),
        )
        if self._constrained:  # excluded directions turn with theta: give them a value
            noise = standard_normals(self.rng, size)
            here.whitened[:] += noise - current.admissible(noise)
        self._stale = False

    def _publish(self, coefficients: Floats) -> None:
        """Moves the chain to the coefficients, at which the target was evaluated last."""
        self.state.coefficients[self.block.columns] = coefficients
        before, (value, self._predictor, self._scores) = self._predictor, self._targets.last()
        self._report(before, value)

    def _report(self, before: Floats, value: float) -> None:
        if not self.alone:
            self.likelihood.shift(self._predictor - before, (value, self._scores))

    def _visit(self, conditional: FullConditional, whitened: Floats) -> tuple[Floats, float]:
        """Returns the coefficients and the remainder."""
        return visit(self._posterior, conditional.gaussian, conditional.weights, whitened)[:2]

    def log_evidence(self, conditional: FullConditional) -> float:
        """Among several predictors the quadratic alone may promise much from a huge variance, which
        the remainder then takes back."""
        if len(self.state.design.model.family.tags or ()) < 2:
            return conditional.log_evidence()
        remainder = self._visit(conditional, self._here.whitened)[1]
        return conditional.log_factor() + remainder if math.isfinite(remainder) else -math.inf

    def _before_step(self) -> None:
        self.condition()

    def step(self) -> None:
        if not self._is_sampling:
            self._is_sampling = self._stale = True
        if not self.refactor():
            return
        self._before_step()
        rng, current, spare = self.rng, self.current, self.spare
        moves_theta, has_trajectory = self.turns.next_sweep()
        margin = self.propose_theta() + rng.standard_exponential() if moves_theta else -math.inf
        offer = self._here.weights, -math.inf
        if margin > -math.inf:
            offer = spare.weights, margin + spare.log_factor() - current.log_factor()
        trajectory = self.linear, 0.0, 0, 0.0
        if has_trajectory:
            trajectory = self._trajectories.draw(rng, self.block.size)
        gaussians = current.gaussian, spare.gaussian
        moved, log_ratio = self._step.call(
            self._posterior, self._here, *gaussians, offer, trajectory
        )
        if moves_theta:
            self.conclude_theta(moved)
        is_taken = bool(log_ratio + trajectory[3] > 0)
        self.tallies["coefficients"].add(has_trajectory, is_taken)
        if is_taken or moved:
            self._publish(self._here.coefficients)
        if self.tuning:
            self._tune(log_ratio)

    def _tune(self, log_ratio: float) -> None:
        self._trajectories.tune(log_ratio)
        self._persistence.observe(self._here.coefficients)
        self._seen += 1
        self._totals[0] += self._predictor
        self._totals[1] += self._scores - self._drift
        self._totals[2] += self._present_weights()

    def _present_weights(self) -> Floats:
        return self.likelihood.weights(self._predictor)

    def adapt(self) -> None:
        """Fits the quadratic to the mean score and mean weight since the last call.

        Unlike the expansion at the mode, this leaves the remainder without a linear trend.
        """
        super().adapt()
        self._persistence.review()
        if self._seen < 20:
            return
        self._expand(*(self._totals / self._seen))
        self._trajectories.loosen()
        self._seen = 0
        self._totals[:] = 0

    def stop_tuning(self) -> None:
        super().stop_tuning()
        self._trajectories.fix()

    def climb(self) -> float:
        """Takes one Newton step, halved until the penalised likelihood does not fall."""
        predictor = self.likelihood.predictor()
        score = self.likelihood.present(predictor)[1] - self.likelihood.drift()
        self._expand(predictor, score, self.likelihood.weights(predictor))
        self.condition()
        current, here, cone = self.current, self._here, self.block.cone
        whitened, start = current.admissible(here.whitened), here.remainder[0]
        goal = cone.motion(current.gaussian).mode() if cone else 0 * whitened
        penalty_scale = here.weights.max(initial=0) * here.coefficients.dot(here.coefficients)
        rounding = 1e-12 * abs(start) + min(1e-14 * penalty_scale, 1e-3)
        floor = start - whitened.dot(whitened) / 2 - rounding
        floor -= 1e-3 if cone else 0  # the mode keeps off the walls, at a cost
        for left in 1 - 0.5 ** np.arange(60):
            trial = goal + left * (whitened - goal)
            coefficients, remainder = self._visit(current, trial)
            if remainder - trial.dot(trial) / 2 >= floor:
                self._publish(coefficients)
                break
        self._stale = True
        return (whitened - goal).dot(whitened - goal)

    def scatter(self) -> None:
        super().scatter()
        self.leave_mode(2.0)

    def leave_mode(self, spread: float) -> None:
        self._stale = True
        self.condition()
        whitened = spread * self.rng.standard_normal(self.block.size)
        for length in 0.5 ** np.arange(6):
            coefficients, remainder = self._visit(self.current, length * whitened)
            if (
                self.feasible(coefficients)
                and remainder > self._here.remainder[0] - self.block.size
            ):
                self._publish(coefficients)
                break
        self._stale = True

    def seek_theta(self) -> None:
        super().seek_theta()
        self._stale = True


class PredictorUpdater(WhitenedUpdater):
    """For a block that is the whole of one predictor among several, and that nothing else moves.

    Between its steps only the likelihood changes, so it keeps its whitened position.
    """

    def __init__(
        self, block: Block, rows: LinearPredictors, rng: np.random.Generator, threads: Threads
    ) -> None:
        self._rows, self._equation = rows, block.state.design.equation
        super().__init__(block, RowLikelihood(block, rows, self._equation), rng, threads)

    def _before_step(self) -> None:
        if self._stale:
            self.condition()
            return
        likelihood = self._rows.held(self._equation)
        self._aim(likelihood.form() or likelihood)
        self._here.remainder[0] = math.nan

    def _present_weights(self) -> Floats:
        """They cost two evaluations, and every fourth sweep gives their mean well enough."""
        if self._seen % 4 == 1:
            self._last_weights = super()._present_weights()
        return self._last_weights

    def _report(self, before: Floats, value: float) -> None:
        self._rows.place(self._equation, self._predictor)
