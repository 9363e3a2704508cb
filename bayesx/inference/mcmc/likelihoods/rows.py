"""The likelihood of all rows at the chain's present position, shared by its updaters."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.inference.mcmc.block import Block
from bayesx.inference.mcmc.likelihoods.products import DesignProducts
from bayesx.inference.mcmc.state import State
from bayesx.model.families.likelihood import Evaluable, Likelihood

_RECOUNT_EVERY = 2000
_LEAST_WEIGHT, _LEAST_SHARE = 1e-12, 0.2
_MOST_DRIFT = 3.0
"""A multiple of the largest score at the anchors."""


def positive_weights(weights: Floats) -> Floats:
    """Returns weights above 0 with about the same sum. Not every likelihood is concave."""
    positive = np.maximum(weights, 0)
    if not (total := positive.sum()) > 0:
        return np.abs(weights) + _LEAST_WEIGHT
    positive *= max(weights.sum() / total, _LEAST_SHARE)
    return np.maximum(positive, _LEAST_WEIGHT * min(total, 1))


class LinearPredictors:
    """Every predictor on the rows, and the family's parameters."""

    def __init__(self, states: Sequence[State]) -> None:
        self.states = states
        design = states[0].design
        self.family = design.model.family
        self.likelihood = self.family.likelihood(design.response, design.weights)
        self.psi = self.family.start
        self.tracked = False
        """Whether updaters report their moves. If not, predictors are computed when asked for."""
        self.drifts: list[Floats | float] = [0.0] * len(states)
        """For each predictor, about how far the constant parameters have moved its scores."""
        self.anchors: Floats | None = None
        """If predictors are confounded: fixed values of them, at which their drifts are exact."""
        self._limits: list[float] = []
        self._etas = np.empty((len(states), len(design.response)))
        self._visits = 0
        self._known: tuple[int, tuple[float, Floats]] | None = None

    @cached_property
    def products(self) -> list[DesignProducts]:
        return [DesignProducts.of(state.design.parts) for state in self.states]

    def predictors(self) -> Floats:
        """Returns the predictors, one to a row."""
        if not self.tracked or self._visits % _RECOUNT_EVERY == 0:  # which also sheds rounding
            for eta, state, products in zip(self._etas, self.states, self.products, strict=True):
                eta[:] = products.times(state.coefficients, state.design.offset)
            self._known = None
        self._visits += 1
        return self._etas

    def track(self, tracked: bool) -> None:
        self.tracked, self._visits = tracked, 0

    def predictor(self, equation: int) -> Floats:
        """Returns the argument of `likelihood`, which becomes a function of this predictor."""
        etas = self.predictors()
        self.likelihood.hold(etas, equation, self.psi)
        return etas[equation] + self.likelihood.offset

    def held(self, equation: int) -> Likelihood:
        """Returns `likelihood` as a function of one predictor, which it takes without an offset."""
        self.likelihood.hold(self.predictors(), equation, self.psi)
        return self.likelihood

    def place(self, equation: int, predictor: Floats) -> None:
        """Takes note of where a predictor has moved."""
        self._etas[equation], self._known = predictor, None

    def present(self, equation: int, predictor: Floats) -> tuple[float, Floats]:
        if self._known is None or self._known[0] != equation:
            self._known = equation, self.likelihood.evaluate(predictor)
        return self._known[1]

    def drift(self, equation: int) -> Floats | float:
        """Returns about how far all else has moved the scores of the predictor that is held."""
        if self.anchors is None:
            return self.drifts[equation]
        limit, scores = self._limits[equation], self.likelihood.evaluate(self.anchors[equation])[1]
        return np.clip(np.nan_to_num(scores), -limit, limit)

    def anchor(self) -> None:
        """Takes the present predictors as the values at which drifts are evaluated.

        Far along a ridge those values fit so badly that their scores would swamp every other
        number in a step, so drifts are capped. Any function of the other predictors is valid.
        """
        self.anchors = self.predictors().copy()
        scores = (self.held(k).evaluate(eta)[1] for k, eta in enumerate(self.anchors))
        self._limits = [_MOST_DRIFT * float(np.abs(each).max()) for each in scores]

    def forget_likelihood(self) -> None:
        """Takes note that something other than a predictor has changed the likelihood."""
        self._known = None

    def shift(
        self, equation: int, change: Floats | float, evaluated: tuple[float, Floats] | None = None
    ) -> None:
        self._etas[equation] += change
        self._known = evaluated and (equation, evaluated)


class RowLikelihood:
    """A block's view of any family: its cells are the rows."""

    def __init__(self, block: Block, rows: LinearPredictors, equation: int) -> None:
        self.parts, self._rows, self._equation = block.parts, rows, equation

    def predictor(self) -> Floats:
        return self._rows.predictor(self._equation)

    def form(self) -> Evaluable:
        return self._rows.likelihood.form() or self._rows.likelihood

    def present(self, predictor: Floats) -> tuple[float, Floats]:
        return self._rows.present(self._equation, predictor)

    def weights(self, predictor: Floats) -> Floats:
        return self._rows.likelihood.weights(predictor)

    def drift(self) -> Floats | float:
        return self._rows.drift(self._equation)

    def shift(self, change: Floats, evaluated: tuple[float, Floats]) -> None:
        self._rows.shift(self._equation, change, evaluated)
