"""Any smooth likelihood, in coordinates in which the posterior is nearly standard normal.

The log-likelihood is a quadratic, fitted during the burn-in, plus a remainder r. Under the
quadratic alone the coefficients would be beta = R^-1 (centre + z) with z ~ N(0, I), and theta
would have a known density p. So the exact posterior is

    p(theta) N(z; 0, I) exp(r(beta(theta, z))).

theta moves with z held fixed, which carries the coefficients along (compare Knorr-Held and Rue
2002). z moves by split Hamiltonian Monte Carlo (Shahbaba et al. 2014): exact rotations, and kicks
by the gradient of r. A poor quadratic shortens the steps, and never changes the target.
"""

import math
from typing import Protocol

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import Direct
from bayesx.inference.latent.design import Part, gram
from bayesx.inference.mcmc.block import Block, FullConditional
from bayesx.inference.mcmc.likelihoods.products import DesignProducts
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors, RowLikelihood, positive_weights
from bayesx.inference.mcmc.updaters.remainder import IntegratorState, Remainder, Unbounded
from bayesx.inference.mcmc.updaters.trajectory import Trajectories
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

    def __init__(self, block: Block, likelihood: BlockLikelihood, rng: np.random.Generator) -> None:
        super().__init__(block, block.state, rng)
        self.likelihood = likelihood
        self._products = DesignProducts.of(likelihood.parts)
        self._offset = np.empty(likelihood.parts[0].rows)
        self._region = block.cone or Unbounded()
        self._constrained = block.constraints.shape[0] > 0
        is_costly = block.size * block.constraints.shape[0] > _COSTLY_CONSTRAINTS
        self._sweeps, self._theta_interval = 0, _RARELY if is_costly else 1
        self._compiled: bool | None = None
        self._is_sampling = False
        """The search for the mode is too short to repay the compiling of a whole step."""
        self._trajectories = Trajectories()
        self._seen, self._totals = 0, np.zeros((3, len(self._offset)))
        self._stale = True
        self.tallies["coefficients"] = Tally()

    def _expand(self, origin: Floats, score: Floats, weights: Floats) -> None:
        """The quadratic is (score + drift) @ d - weights @ d^2 / 2, for d = predictor - origin."""
        self._origin, self._steady_score = origin, score
        self._weights = positive_weights(weights)
        self.use(gram(self.likelihood.parts, self._weights))
        self._stale = True

    @property
    def quadratic(self) -> tuple[Floats, Floats, Floats]:
        """The origin, the score and the weights of the quadratic."""
        return self._origin, self._steady_score, self._weights

    def _point(self, whitened: Floats) -> IntegratorState:
        return self._remainder.at(self.current.gaussian, whitened)

    def condition(self) -> None:
        if self.alone and not self._stale:
            return
        current, coefficients = self.current, self.state.coefficients[self.block.columns]
        likelihood = self.likelihood
        self._entered, form = likelihood.predictor(), likelihood.form()
        is_record = isinstance(form, tuple)
        if (compiled := current.compiled and is_record and self._is_sampling) != self._compiled:
            self._compiled, self._enter = compiled, Direct(Remainder.enter, compiled)
            self._step = Direct(Remainder.step, compiled and self.block.cone is None)
        score = self._steady_score + likelihood.drift()
        self._remainder = Remainder(
            form, self._products, self._offset, self._origin, score, self._weights
        )
        value, scores = likelihood.present(self._entered)
        whitened, remainder_grad, values = (
            np.empty(self.block.size),
            np.empty(len(scores)),
            np.empty(2),
        )
        here = IntegratorState(
            coefficients, whitened, self._entered.copy(), scores.copy(), remainder_grad, values
        )
        weighted = current.precision_times(coefficients)
        self._enter.call(self._remainder, here, value, weighted, self.linear, current.gaussian)
        if self._constrained:  # excluded directions turn with theta: give them a value
            noise = self.rng.standard_normal(self.block.size)
            whitened += noise - current.admissible(noise)
        self._here, self._stale = here, False

    def _publish(self) -> None:
        here = self._here
        self.state.coefficients[self.block.columns] = here.coefficients
        if not self.alone:
            self.likelihood.shift(here.predictor - self._entered, (here.values[0], here.scores))

    def log_evidence(self, conditional: FullConditional) -> float:
        """Among several predictors the quadratic alone may promise much from a huge variance, which
        the remainder then takes back."""
        if len(self.state.design.model.family.tags or ()) < 2:
            return conditional.log_evidence()
        remainder = self._remainder.at(conditional.gaussian, self._here.whitened).values[1]
        return conditional.log_evidence() + (remainder if math.isfinite(remainder) else -math.inf)

    def _before_step(self) -> None:
        self.condition()

    def step(self) -> None:
        if not self._is_sampling:
            self._is_sampling = self._stale = True
        if not self.refactor():
            return
        self._before_step()
        rng, current, spare = self.rng, self.current, self.spare
        self._sweeps += 1
        moves_theta = self.tuning or self._sweeps % self._theta_interval == 0
        margin = self.propose_theta() + rng.standard_exponential() if moves_theta else -math.inf
        if margin > -math.inf:
            margin += spare.log_factor() - current.log_factor()
        step_size, num_steps = self._trajectories.plan()
        step_size *= Trajectories.jitter(rng.random())
        trajectory = (
            rng.standard_normal(self.block.size),
            step_size,
            num_steps,
            rng.standard_exponential(),
        )
        gaussians = current.gaussian, spare.gaussian
        moved, log_ratio = self._step.call(
            self._remainder, self._region, self._here, self.linear, *gaussians, margin, trajectory
        )
        if moves_theta:
            self.conclude_theta(moved)
        self.tallies["coefficients"].count(bool(log_ratio + trajectory[3] > 0))
        self._publish()
        if self.tuning:
            self._tune(log_ratio)

    def _tune(self, log_ratio: float) -> None:
        self._trajectories.tune(log_ratio)
        self._seen += 1
        self._totals[0] += self._here.predictor
        self._totals[1] += self._here.remainder_grad
        self._totals[2] += self._present_weights()

    def _present_weights(self) -> Floats:
        return self.likelihood.weights(self._here.predictor)

    def adapt(self) -> None:
        """Fits the quadratic to the mean score and mean weight since the last call.

        Unlike the expansion at the mode, this leaves the remainder without a linear trend.
        """
        super().adapt()
        if self._seen < 20:
            return
        origin, remainder_grad, weights = self._totals / self._seen
        score = remainder_grad + self._steady_score - self._weights * (origin - self._origin)
        self._expand(origin, score, weights)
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
        current, start = self.current, self._here.values[1]
        whitened = current.admissible(self._here.whitened)
        cone = self.block.cone
        goal = cone.motion(current.gaussian).mode() if cone else 0 * whitened
        floor = start - whitened.dot(whitened) / 2 - 1e-12 * abs(start)
        floor -= 1e-3 if cone else 0  # the mode keeps off the walls, at a cost
        for left in 1 - 0.5 ** np.arange(60):
            trial = goal + left * (whitened - goal)
            point = self._point(trial)
            if point.values[1] - trial.dot(trial) / 2 >= floor:
                self._here = point
                break
        self._publish()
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
            point = self._point(length * whitened)
            if (
                self.feasible(point.coefficients)
                and point.values[1] > self._here.values[1] - self.block.size
            ):
                self._here = point
                break
        self._publish()
        self._stale = True

    def seek_theta(self) -> None:
        super().seek_theta()
        self._stale = True


class PredictorUpdater(WhitenedUpdater):
    """For a block that is the whole of one predictor among several, and that nothing else moves.

    Between its steps only the likelihood changes, so it keeps its whitened position.
    """

    def __init__(self, block: Block, rows: LinearPredictors, rng: np.random.Generator) -> None:
        self._rows, self._equation = rows, block.state.design.equation
        super().__init__(block, RowLikelihood(block, rows, self._equation), rng)

    def _before_step(self) -> None:
        if self._stale:
            self.condition()
            return
        likelihood = self._rows.held(self._equation)
        self._remainder = Remainder(likelihood.form() or likelihood, *self._remainder[1:])
        self._here.values[0] = math.nan

    def _present_weights(self) -> Floats:
        """They cost two evaluations, and every fourth sweep gives their mean well enough."""
        if self._seen % 4 == 1:
            self._last_weights = super()._present_weights()
        return self._last_weights

    def _publish(self) -> None:
        self.state.coefficients[:] = self._here.coefficients
        self._rows.place(self._equation, self._here.predictor)
