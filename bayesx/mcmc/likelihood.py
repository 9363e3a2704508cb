"""The likelihood of all rows at the chain's present position, shared by its updaters."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.mcmc.block import Block
from bayesx.mcmc.products import DesignProducts
from bayesx.mcmc.state import State
from bayesx.model.families.family import Evaluable

_RECOUNT_EVERY = 2000


class Rows:
    """Every predictor on the rows, and the family's parameters."""

    def __init__(self, states: Sequence[State]) -> None:
        self.states = states
        design = states[0].design
        self.family = design.model.family
        self.bound = self.family.bind(design.response, design.weights)
        self.psi = self.family.parameters
        self.tracked = False
        """Whether updaters report their moves. If not, predictors are computed when asked for."""
        self.drift: Floats | float = 0.0
        self._etas = np.empty((len(states), len(design.response)))
        self._visits = 0
        self._known: tuple[int, tuple[float, Floats]] | None = None

    @cached_property
    def products(self) -> list[DesignProducts]:
        return [DesignProducts.of(state.design.parts) for state in self.states]

    def predictors(self) -> Floats:
        """One to a row."""
        if not self.tracked or self._visits % _RECOUNT_EVERY == 0:  # which also sheds rounding
            for eta, state, products in zip(self._etas, self.states, self.products, strict=True):
                eta[:] = products.times(state.coefficients, state.design.offset)
            self._known = None
        self._visits += 1
        return self._etas

    def track(self, tracked: bool) -> None:
        self.tracked, self._visits = tracked, 0

    def predictor(self, equation: int) -> Floats:
        """The argument of `bound`, which becomes a function of this predictor."""
        etas = self.predictors()
        self.bound.hold(etas, equation, self.psi)
        return etas[equation] + self.bound.offset

    def present(self, equation: int, predictor: Floats) -> tuple[float, Floats]:
        if self._known is None or self._known[0] != equation:
            self._known = equation, self.bound.evaluate(predictor)
        return self._known[1]

    def shift(
        self, equation: int, change: Floats | float, evaluated: tuple[float, Floats] | None = None
    ) -> None:
        self._etas[equation] += change
        self._known = evaluated and (equation, evaluated)


class RowLikelihood:
    """A block's view of any family: its cells are the rows."""

    def __init__(self, block: Block, rows: Rows, equation: int) -> None:
        self.parts, self._rows, self._equation = block.parts, rows, equation

    def predictor(self) -> Floats:
        return self._rows.predictor(self._equation)

    def form(self) -> Evaluable:
        return self._rows.bound.form() or self._rows.bound

    def present(self, predictor: Floats) -> tuple[float, Floats]:
        return self._rows.present(self._equation, predictor)

    def weights(self, predictor: Floats) -> Floats:
        return self._rows.bound.weights(predictor)

    def drift(self) -> Floats | float:
        return self._rows.drift

    def shift(self, change: Floats, evaluated: tuple[float, Floats]) -> None:
        self._rows.shift(self._equation, change, evaluated)
