"""Gaussian responses. After the cross-products, no step costs anything in the number of rows.

A block's smoothing parameters lambda_j = sigma^2 / tau_j^2 are updated with its coefficients and
sigma^2 integrated out. Those two then follow from their exact conditional distribution.
"""

import math

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import BayesXError
from bayesx.linalg.products import Operator
from bayesx.mcmc.block import Block, Conditional
from bayesx.mcmc.cone import Walls
from bayesx.mcmc.state import State
from bayesx.mcmc.updater import BlockUpdater, Tally, Updater
from bayesx.model.families.gaussian import Gaussian

_RECOUNT_EVERY = 200


class CrossProducts:
    """X'WX and X'Wy for a response with a known scale, which may be latent and change."""

    collapsible = False
    """Whether sigma^2 is integrated out."""

    def __init__(self, state: State, gram: Sparse) -> None:
        self._state, self.gram = state, gram
        self.origin = np.zeros(len(state.coefficients))
        """Sums are taken about this intercept, which keeps them small."""
        self.origin[0] = state.coefficients[0]
        self.sums = np.zeros(len(self.origin))
        """A new response comes as a new array."""
        self.shape = self.rate = math.nan

    def recount(self) -> None:
        """Computes the rate afresh, where there is one."""

    def present_rate(self) -> float:
        return self.rate

    def note_rate(self, rate: float) -> None:
        """Blocks keep the rate up to date."""


class Residuals(CrossProducts):
    """An observed response, and the conditional IG(shape, rate) of sigma^2 given the rest.

    A penalised term adds rank / 2 to the shape and lambda beta'K beta / 2 to the rate, and each
    of its inverse gamma priors adds a and lambda b. A term under constlambda adds nothing: BayesX
    then goes by the residuals alone.
    """

    def __init__(self, state: State, gram: Sparse, family: Gaussian) -> None:
        super().__init__(state, gram)
        design = state.design
        self.collapsible = family.estimation == "sampled"
        self.shape = family.a + family.observations(design.weights) / 2
        self._prior_rate = family.b
        self._counted, self._rates = np.ones(len(state.smoothing)), np.zeros(len(state.smoothing))
        for part, slots in zip(design.parts, map(list, design.formula.slots), strict=True):
            if (variance := part.term.variance) is None:
                continue
            if variance.relative:
                self.shape += part.term.shape.rank / 2
            elif variance.fixed:
                self.collapsible, self._counted[slots] = False, 0
            else:
                self.shape += part.term.shape.rank / 2 + variance.a * len(slots)
                self._rates[slots] = variance.b
        self._gram_times = Operator(gram)
        self._updates = 0
        self.observe(design.response)

    def observe(self, response: Floats) -> None:
        design = self._state.design
        residuals = response - design.offset - self.origin[0]
        self.sums = design.sums(design.weights * residuals)
        self._squares = design.weights @ residuals**2
        self.recount()

    def residual_squares(self) -> float:
        beta = self._state.coefficients - self.origin
        return max(self._squares + beta.dot(self._gram_times(beta) - 2 * self.sums), 0.0)

    def recount(self) -> None:
        state, beta = self._state, self._state.coefficients
        weights = state.penalties.weights(state.smoothing * self._counted, state.local)
        squares = self.residual_squares() + beta.dot(state.penalties.times(weights, beta))
        self.rate = self._prior_rate + squares / 2 + state.smoothing.dot(self._rates)
        self._revision = state.revision

    def present_rate(self) -> float:
        if self._revision != self._state.revision:
            self.recount()
        return self.rate

    def note_rate(self, rate: float) -> None:
        self._updates += 1
        self.rate = rate
        if self._updates % _RECOUNT_EVERY == 0:  # sheds rounding
            self.recount()


class CollapsedUpdater(BlockUpdater):
    alone = False
    """Set where this is the only updater. theta is then a Markov chain by itself, and the rest is
    drawn only when it is stored."""

    def __init__(
        self, block: Block, data: CrossProducts, state: State, rng: np.random.Generator
    ) -> None:
        super().__init__(block, state, rng)
        self._data = data
        rows = data.gram[block.columns]
        self.use(rows[:, block.columns])
        others = ~np.isin(np.arange(len(state.coefficients)), block.columns)
        self._others_times = Operator(rows @ sparse.diags_array(others * 1.0))
        self._origin = data.origin[block.columns]
        self._collapsed = data.collapsible and block.cone is None
        self._shape = data.shape - (block.size - len(block.constraints)) / 2
        if self._collapsed and self._shape <= 0:
            cause = "there are too few rows to estimate the error variance"
            raise BayesXError(cause, "Fit more rows, or fewer linear effects.")
        self._sums: Floats | None = None
        self._rest = math.nan
        """The part of sigma^2's rate that this block cannot change."""
        data.recount()

    def condition(self) -> None:
        data, current, coefficients = self._data, self.current, self.state.coefficients
        if self.alone and data.sums is self._sums:
            return
        self._sums = data.sums
        self.linear = data.sums[self.block.columns] - self._others_times(coefficients)
        current.centre_on(self.linear)
        if self._collapsed:
            own = coefficients[self.block.columns] - self._origin
            own_rate = own.dot(current.precision_times(own)) / 2 - own.dot(self.linear)
            self._rest = data.present_rate() - own_rate - current.prior_rate

    def _rate(self, conditional: Conditional) -> float:
        return self._rest + conditional.prior_rate - conditional.explained / 2

    def log_evidence(self, conditional: Conditional) -> float:
        if not self._collapsed:
            return conditional.log_evidence(self.state.scale)
        rate = self._rate(conditional)
        return conditional.log_volume - self._shape * math.log(rate) if rate > 0 else -math.inf

    def log_smoothing_ratio(self) -> float:
        """Of the target at the spare theta to the target at the current one."""
        return self.log_evidence(self.spare) - self.log_evidence(self.current)

    def move_smoothing(self) -> bool:
        if (log_ratio := self.propose_smoothing()) > -math.inf:
            self.spare.centre_on(self.linear)
            log_ratio += self.log_smoothing_ratio() + self.rng.standard_exponential()
        self.conclude_smoothing(accepted := bool(log_ratio > 0))
        return accepted

    def step(self) -> None:
        if not self.refactor():
            return
        self.condition()
        self.move_smoothing()
        if not self.alone:
            self._draw()

    def complete(self) -> None:
        if self.alone:
            self._draw()

    def _draw(self) -> None:
        state, current = self.state, self.current
        rate = self._rate(current)
        if self._collapsed:
            state.scale = rate / self.rng.standard_gamma(self._shape)
        noise = current.admissible(self.rng.normal(0, math.sqrt(state.scale), self.block.size))
        state.coefficients[self.block.columns] = self._origin + current.colour(
            current.centre + noise
        )
        if self._collapsed and not self.alone:
            self._data.note_rate(rate + noise.dot(noise) / 2)

    def _towards_mode(self) -> Floats | float:
        return 0.0

    def climb(self) -> float:
        self.condition()
        mode = self._origin + self.current.colour(self.current.centre + self._towards_mode())
        change = mode - self.state.coefficients[self.block.columns]
        self.state.coefficients[self.block.columns] = mode
        self._data.recount()
        return change.dot(self.current.precision_times(change)) / self.state.scale

    def seek_smoothing(self) -> None:
        super().seek_smoothing()
        self._data.recount()


class ShapedUpdater(CollapsedUpdater):
    """For a term with a shape constraint, whose coefficients cannot be integrated out.

    lambda moves with the white coordinates held; then these make a quarter turn between the walls.
    """

    def _coefficients(self, conditional: Conditional) -> Floats:
        return self._origin + conditional.colour(conditional.centre + self._deviation * self._white)

    def _walls(self) -> Walls:
        assert self.block.cone is not None
        self._deviation = math.sqrt(self.state.scale)
        return self.block.cone.motion(
            self.current.gaussian._replace(centre=self.current.centre / self._deviation)
        )

    def log_smoothing_ratio(self) -> float:
        inside = self.feasible(self._coefficients(self.spare))
        return super().log_smoothing_ratio() if inside else -math.inf

    def step(self) -> None:
        if not self.refactor():
            return
        self.condition()
        state, columns = self.state, self.block.columns
        self._deviation = math.sqrt(state.scale)
        self._white = (
            self.current.deviation(state.coefficients[columns] - self._origin) / self._deviation
        )
        if self.move_smoothing():
            state.coefficients[columns] = self._coefficients(self.current)
        momentum = self.rng.standard_normal(self.block.size)
        self._white = self._walls().rotate(self._white, momentum, math.pi / 2)[0]
        inside = self.feasible(new := self._coefficients(self.current))
        if self.tallies.setdefault("coefficients", Tally()).decide(
            self.rng, 0 if inside else -math.inf
        ):
            state.coefficients[columns] = new
        state.revision += 1

    def _towards_mode(self) -> Floats:
        return self._walls().mode() * self._deviation


class ScaleUpdater(Updater):
    """A Gibbs step for sigma^2, for models in which it cannot be integrated out."""

    def __init__(self, data: CrossProducts, state: State, rng: np.random.Generator) -> None:
        super().__init__(state, rng)
        self._data = data

    def step(self) -> None:
        self._data.recount()
        self.state.scale = self._data.rate / self.rng.standard_gamma(self._data.shape)
