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
from typing import NamedTuple, Protocol

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import kernel
from bayesx.mcmc.block import Block, Conditional
from bayesx.mcmc.cone import Walls
from bayesx.mcmc.products import DesignProducts
from bayesx.mcmc.state import State
from bayesx.mcmc.updater import BlockUpdater, Tally
from bayesx.model.design import Part, gram

_TARGET_ACCEPTANCE = 0.75
_QUARTER_TURN = math.pi / 2
_MOST_LEAPS = 32
_LEAST_WEIGHT = 1e-12
"""A zero-inflated likelihood is not concave everywhere."""


class Likelihood(Protocol):
    """The likelihood as a function of the whole predictor on a block's cells."""

    parts: list[Part]
    """The block's parts, on the cells."""

    def predictor(self) -> Floats:
        """Where the chain is now. It also fixes whatever else the likelihood depends on."""

    def evaluate(self, predictor: Floats) -> tuple[float, Floats]:
        """The log-likelihood and the cells' scores."""

    def present(self, predictor: Floats) -> tuple[float, Floats]:
        """As `evaluate`, where the chain is now; the answer may be known already."""

    def weights(self, predictor: Floats) -> Floats: ...

    def drift(self) -> Floats | float:
        """About how far the family's parameters have moved the scores."""

    def shift(self, change: Floats, evaluated: tuple[float, Floats]) -> None:
        """Takes note of a move, and of the likelihood after it."""


class Point(NamedTuple):
    coefficients: Floats
    predictor: Floats
    evaluated: tuple[float, Floats]
    remainder: float
    slope: Floats
    """The remainder's derivative by the predictor."""


@kernel
def _quadratic(
    predictor: Floats, origin: Floats, score: Floats, weights: Floats, exact: Floats, slope: Floats
) -> float:
    """Its value; `slope` gets the exact scores less its own."""
    total = 0.0
    for i in range(len(predictor)):
        distance = predictor[i] - origin[i]
        pull = weights[i] * distance
        total += distance * (score[i] - pull / 2)
        slope[i] = exact[i] - score[i] + pull
    return total


def _rotate(white: Floats, momentum: Floats, angle: float) -> tuple[Floats, Floats]:
    cosine, sine = math.cos(angle), math.sin(angle)
    return cosine * white + sine * momentum, cosine * momentum - sine * white


class WhitenedUpdater(BlockUpdater):
    alone = False
    """Set where nothing else changes the likelihood, which then need not be looked at again."""

    def __init__(
        self, block: Block, likelihood: Likelihood, state: State, rng: np.random.Generator
    ) -> None:
        super().__init__(block, state, rng)
        self._likelihood = likelihood
        products = DesignProducts(likelihood.parts)
        self._times, self._transposed = products.times, products.sums
        self._angle = 0.8
        self._steps = 0
        self._seen, self._totals = 0, np.zeros((3, len(likelihood.parts[0].index)))
        self._stale = True
        self.tallies["coefficients"] = Tally()

    def _expand(self, origin: Floats, score: Floats, weights: Floats) -> None:
        """The quadratic is (score + drift) @ d - weights @ d^2 / 2, for d = predictor - origin."""
        self._origin, self._steady_score = origin, score
        self._weights = np.maximum(weights, _LEAST_WEIGHT)
        self.use(gram(self._likelihood.parts, self._weights))
        self._stale = True

    def _point(self, coefficients: Floats) -> Point:
        predictor = self._times(coefficients, self._offset)
        return self._judged(coefficients, predictor, self._likelihood.evaluate(predictor))

    def _judged(
        self, coefficients: Floats, predictor: Floats, found: tuple[float, Floats]
    ) -> Point:
        slope = np.empty(len(predictor))
        quadratic = _quadratic(predictor, self._origin, self._score, self._weights, found[1], slope)
        return Point(coefficients, predictor, found, found[0] - quadratic, slope)

    def condition(self) -> None:
        if self.alone and not self._stale:
            return
        current, coefficients = self.current, self.state.coefficients[self.block.columns]
        predictor = self._likelihood.predictor()
        self._offset = predictor - self._times(coefficients)
        self._score = self._steady_score + self._likelihood.drift()
        self.linear = self._transposed(self._score + self._weights * (self._origin - self._offset))
        current.centre_on(self.linear)
        found = self._likelihood.present(predictor)
        self._here = self._entered = self._judged(coefficients, predictor, found)
        self._white = current.deviation(coefficients)
        if len(self.block.constraints):  # excluded directions turn with theta: give them a value
            noise = self.rng.standard_normal(self.block.size)
            self._white += noise - current.admissible(noise)
        self._stale = False

    def _publish(self) -> None:
        self.state.coefficients[self.block.columns] = self._here.coefficients
        if not self.alone:
            change = self._here.predictor - self._entered.predictor
            self._likelihood.shift(change, self._here.evaluated)

    def log_evidence(self, conditional: Conditional) -> float:
        return conditional.log_evidence()

    def log_smoothing_ratio(self) -> float:
        coefficients = self.spare.colour(self.spare.centre + self._white)
        if not self.feasible(coefficients):
            return -math.inf
        self._carried = self._point(coefficients)
        return super().log_smoothing_ratio() + self._carried.remainder - self._here.remainder

    def step(self) -> None:
        if not self.refactor():
            return
        self.condition()
        if self.move_smoothing():
            self._here = self._carried
        self._move_coefficients()
        self._publish()
        if self.tuning:
            predictor = self._here.predictor
            self._seen += 1
            self._totals[0] += predictor
            self._totals[1] += self._here.slope
            self._totals[2] += self._likelihood.weights(predictor)

    def _move_coefficients(self) -> None:
        rng, current = self.rng, self.current
        angle = self._angle
        leaps = min(max(1, round(1.3 / angle)), _MOST_LEAPS)
        # Short steps now and then get the chain out of corners in which the usual ones all fail.
        angle *= 0.2 if rng.random() < 0.03 else 1 - 0.2 * rng.random()
        rotate = _rotate if self.block.cone is None else Walls(self.block.cone, current).rotate
        white, point = self._white, self._here
        momentum = rng.standard_normal(self.block.size)
        log_ratio = (white.dot(white) + momentum.dot(momentum)) / 2 - point.remainder
        momentum += angle / 2 * current.whiten(self._transposed(point.slope))
        for leap in range(leaps, 0, -1):
            white, momentum = rotate(white, momentum, angle)
            point = self._point(current.colour(current.centre + white))
            if not math.isfinite(point.remainder):
                break
            kick = angle if leap > 1 else angle / 2
            momentum += kick * current.whiten(self._transposed(point.slope))
        log_ratio += point.remainder - (white.dot(white) + momentum.dot(momentum)) / 2
        log_ratio = log_ratio if self.feasible(point.coefficients) else -math.inf
        if self.tallies["coefficients"].decide(rng, log_ratio):
            self._white, self._here = white, point
        if self.tuning:
            self._steps += 1
            chance = math.exp(min(log_ratio, 0)) if log_ratio > -50 else 0.0
            change = (chance - _TARGET_ACCEPTANCE) / math.sqrt(2 + self._steps)
            self._angle = min(max(self._angle * math.exp(change), 1e-6), _QUARTER_TURN / 0.9)

    def adapt(self) -> None:
        """Fits the quadratic to the mean score and mean weight since the last call.

        Unlike the expansion at the mode, this leaves the remainder without a linear trend.
        """
        super().adapt()
        if self._seen < 20:
            return
        origin, slope, weights = self._totals / self._seen
        score = slope + self._steady_score - self._weights * (origin - self._origin)
        self._expand(origin, score, weights)
        self._seen, self._steps = 0, self._steps // 4
        self._totals[:] = 0

    def climb(self) -> float:
        """One Newton step, halved until the penalised likelihood does not fall."""
        predictor = self._likelihood.predictor()
        score = self._likelihood.present(predictor)[1] - self._likelihood.drift()
        self._expand(predictor, score, self._likelihood.weights(predictor))
        self.condition()
        current, start = self.current, self._here
        white = current.admissible(self._white)
        goal = 0 * white if self.block.cone is None else Walls(self.block.cone, current).mode()
        floor = start.remainder - white.dot(white) / 2 - 1e-12 * abs(start.remainder)
        floor -= 0 if self.block.cone is None else 1e-3  # the mode keeps off the walls, at a cost
        for left in 1 - 0.5 ** np.arange(60):
            trial = goal + left * (white - goal)
            point = self._point(current.colour(current.centre + trial))
            if point.remainder - trial.dot(trial) / 2 >= floor:
                self._here = point
                break
        self._publish()
        self._stale = True
        return (white - goal).dot(white - goal)

    def scatter(self) -> None:
        super().scatter()
        self._stale = True
        self.condition()
        white = 2 * self.rng.standard_normal(self.block.size)
        for length in 0.5 ** np.arange(6):
            point = self._point(self.current.colour(self.current.centre + length * white))
            if (
                self.feasible(point.coefficients)
                and point.remainder > self._here.remainder - self.block.size
            ):
                self._here = point
                break
        self._publish()
        self._stale = True

    def seek_smoothing(self) -> None:
        super().seek_smoothing()
        self._stale = True
