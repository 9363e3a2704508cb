"""How blocks see a hazard model: constant terms on the rows, baselines on the nodes.

Given the other half, each is a Poisson likelihood, plus the terms of interval-censored rows. Its
predictor includes the log exposure, so that a block's quadratic holds while the other half moves.
"""

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.inference.latent.hazard_scoring import at_nodes
from bayesx.inference.mcmc.block import Block
from bayesx.inference.mcmc.likelihoods.products import DesignProducts
from bayesx.inference.mcmc.state import State
from bayesx.model.families.likelihood import Evaluable
from bayesx.model.families.numerics import forms
from bayesx.model.survival.hazard import Hazard, bracket_terms

_RECOUNT_EVERY = 2000
TINY = 1e-300


class HazardState:
    """Both halves of one transition's log hazard, at the chain's position."""

    def __init__(self, state: State) -> None:
        design = state.design
        self.state, self.hazard = state, Hazard(design.model, design.equation)
        timed = [part for part in design.parts if part.term.timed]
        constant = [part for part in design.parts if not part.term.timed]
        intercept = design.parts[0].at(np.zeros(self.hazard.quadrature.size, int))
        self.timed = [intercept, *at_nodes(self.hazard, timed)]
        self._columns = design.columns_of(constant), design.columns_of(timed)
        self._products = DesignProducts.of(constant), DesignProducts.of(self.timed)
        self._visits = 0

    def halves(self) -> tuple[Floats, Floats]:
        """Returns both halves. Updaters change them in place. Either may hold the intercept."""
        if self._visits % _RECOUNT_EVERY == 0:
            self.a, self.g = self.afresh()
        self._visits += 1
        return self.a, self.g

    def afresh(self) -> tuple[Floats, Floats]:
        """Returns both halves at the chain's coefficients."""
        constant, timed = (self.state.coefficients[own] for own in self._columns)
        a = self._products[0].times(constant, self.state.design.offset)
        return a, self._products[1].times(np.r_[0, timed], np.zeros(self.hazard.quadrature.size))

    def expected(self) -> Floats:
        """Returns about each row's expected number of events."""
        a, g = self.halves()
        total, bracket = self.hazard.integrals(g)
        total[self.hazard.bracketed] += bracket
        return self.hazard.weights * np.exp(a) * total


class _Half:
    """Its Poisson part is `_plain`; `evaluate` adds the brackets."""

    _plain: forms.Form

    def __init__(self, shared: HazardState) -> None:
        self._shared, self._hazard = shared, shared.hazard
        self._own = shared.hazard.bracketed

    def evaluate(self, predictor: Floats) -> tuple[float, Floats]:
        raise NotImplementedError

    def by_cell(self, predictor: Floats) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def form(self) -> Evaluable:
        return self if len(self._own) else self._plain

    def present(self, predictor: Floats) -> tuple[float, Floats]:
        return self.form().evaluate(predictor)

    def drift(self) -> float:
        return 0.0


class RowHalf(_Half):
    def __init__(self, block: Block, shared: HazardState) -> None:
        super().__init__(shared)
        self.parts = block.parts

    def predictor(self) -> Floats:
        a, g = self._shared.halves()
        survived, bracket = self._hazard.integrals(g)
        total, self._bracket = survived + TINY, bracket
        if len(self._own):
            total[self._own] += bracket
            self._bracket = bracket / total[self._own]
        self._survived = self._hazard.weights * survived / total
        self._plain = forms.log_linear(self._hazard.events, self._survived)
        return a + np.log(total)

    def by_cell(self, predictor: Floats) -> tuple[Floats, Floats]:
        weights, own = self._hazard.weights[self._own], self._own
        terms, scores = self._plain.by_cell(predictor)
        further, ratio = bracket_terms(inside := self._bracket * np.exp(predictor[own]))
        terms[own] += weights * further
        scores[own] += weights * ratio * inside
        return terms, scores

    def evaluate(self, predictor: Floats) -> tuple[float, Floats]:
        terms, scores = self.by_cell(predictor)
        return terms.sum(), scores

    def weights(self, predictor: Floats) -> Floats:
        own, whole = self._own, np.exp(predictor)
        weights, inside = self._survived * whole, self._bracket * whole[own]
        ratio = bracket_terms(inside)[1]
        weights[own] += self._hazard.weights[own] * ratio * inside * (inside * (1 + ratio) - 1)
        return weights

    def shift(self, change: Floats, evaluated: tuple[float, Floats]) -> None:
        self._shared.a += change


class NodeHalf(_Half):
    """The likelihood as a block of the intercept and baselines sees it."""

    def __init__(self, block: Block, shared: HazardState) -> None:
        super().__init__(shared)
        on_nodes = {part.term: part for part in shared.timed}
        self.parts = [on_nodes[part.term] for part in block.parts]

    def predictor(self) -> Floats:
        hazard, (a, g) = self._hazard, self._shared.halves()
        risk = hazard.weights * np.exp(a)
        exposures = around = hazard.exposures(risk)
        if len(self._own):
            self._risk = np.exp(a[self._own])
            around = hazard.exposures(risk, risk[self._own] / 2)
        even = np.maximum(hazard.quadrature.evened(around), TINY)
        self._log_exposures = np.log(even)
        self._plain = forms.on_panels(
            hazard.node_events, exposures / even, self._log_exposures, hazard.quadrature.order
        )
        return g + self._log_exposures

    def evaluate(self, predictor: Floats) -> tuple[float, Floats]:
        hazard, (value, scores) = self._hazard, self._plain.evaluate(predictor)
        if value == -np.inf:
            return value, scores
        weights, rates = hazard.weights[self._own], np.exp(predictor - self._log_exposures)
        terms, ratio = bracket_terms(
            self._risk * (hazard.bracket @ hazard.quadrature.extended(rates))
        )
        scores += rates * hazard.exposures(0 * hazard.weights, weights * self._risk * ratio)
        return value + weights.dot(terms), scores

    def weights(self, predictor: Floats) -> Floats:
        return np.exp(predictor)

    def shift(self, change: Floats, evaluated: tuple[float, Floats]) -> None:
        self._shared.g += change
