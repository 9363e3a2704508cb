"""Newton's method for hazard models. Transitions do not share coefficients."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse, consecutive
from bayesx.base.frozen import frozen
from bayesx.inference.latent.design import Component, Design, Part, explicit, gram
from bayesx.inference.latent.scoring import Evaluation, ScoringEquations
from bayesx.model.model import Model
from bayesx.model.survival.hazard import Hazard, bracket_terms, divergence


def at_nodes(hazard: Hazard, parts: Sequence[Part]) -> list[Part]:
    """Returns the parts of all of a transition's baselines, with the nodes in place of the rows."""
    clock, moved = hazard.clock, []
    for part, z, basis in zip(parts, clock.multipliers, clock.bases, strict=True):
        component = Component(clock.index, None if (z == 1).all() else z, basis[:, part.free])
        moved.append(replace(part, components=(component,)))
    return moved


class Transition:
    def __init__(self, design: Design) -> None:
        self.design, self.hazard = design, Hazard(design.model, design.equation)
        self.constant = [part for part in design.parts if not part.term.timed]
        self.timed = at_nodes(self.hazard, [part for part in design.parts if part.term.timed])
        self.rows, self.nodes = explicit(self.constant), explicit(self.timed)
        self.order = design.columns_of([*self.constant, *self.timed])
        self.rank = np.argsort(self.order)

    def predictors(self, coefficients: Floats) -> tuple[Floats, Floats]:
        constant, timed = np.split(coefficients[self.order], [self.rows.shape[1]])
        return self.design.offset + self.rows @ constant, self.nodes @ timed

    def _slopes(self, a: Floats, g: Floats) -> tuple[Floats, ...]:
        """Returns the derivatives by each row's two cumulative hazards, those hazards, and the
        brackets' curvatures."""
        hazard, risk, own = self.hazard, np.exp(a), self.hazard.bracketed
        survived, bracket = hazard.integrals(g)
        ratio = bracket_terms(risk[own] * bracket)[1]
        pull = hazard.weights[own] * risk[own] * ratio
        return hazard.weights * risk, pull, survived, bracket, pull * risk[own] * (1 + ratio)

    def scores(self, a: Floats, g: Floats) -> tuple[Floats, Floats]:
        """Returns the derivatives of the log-likelihood by a and by g."""
        hazard, (push, pull, survived, bracket, _) = self.hazard, self._slopes(a, g)
        rows = hazard.events - push * survived
        rows[hazard.bracketed] += pull * bracket
        return rows, hazard.node_events - hazard.exposures(push, -pull) * np.exp(g)

    def sums(self, rows: Floats, nodes: Floats) -> Floats:
        return np.concatenate([self.rows.T @ rows, self.nodes.T @ nodes])[self.rank]

    def gradient(self, a: Floats, g: Floats) -> Floats:
        return self.sums(*self.scores(a, g))

    @cached_property
    def _dense_nodes(self) -> Floats:
        return self.nodes.toarray()

    def curvatures(self, a: Floats, g: Floats, cautious: bool) -> tuple[Floats, Floats, Floats]:
        """Returns the weights of the rows, and two blocks of the information: that of the constant
        terms with the baselines, and that of the baselines."""
        hazard, (push, pull, survived, bracket, bend) = self.hazard, self._slopes(a, g)
        own, pull = hazard.bracketed, 0 * pull if cautious else pull
        scaled = self._dense_nodes * np.exp(g)[:, None]
        slopes = hazard.quadrature.extended(scaled)
        inside = hazard.bracket @ slopes
        rows, across = push * survived, push[:, None] * (hazard.survived @ slopes)
        rows[own] += (bend * bracket - pull) * bracket
        across[own] += (bend * bracket - pull)[:, None] * inside
        timed = self.nodes.T @ (hazard.exposures(push, -pull)[:, None] * scaled)
        return rows, self.rows.T @ across, timed + inside.T @ (bend[:, None] * inside)

    def information(self, a: Floats, g: Floats, cautious: bool) -> Sparse:
        rows, *blocks = self.curvatures(a, g, cautious)
        cross, timed = map(sparse.csr_array, blocks)
        whole = sparse.block_array(
            [[gram(self.constant, rows), cross], [cross.T, timed]], format="csr"
        )
        return whole[self.rank][:, self.rank]


@frozen
class _Position(Evaluation):
    pairs: list[tuple[Floats, Floats]]


class HazardEquations(ScoringEquations):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.transitions = [Transition(design) for design in self.own]

    def start(self) -> Floats:
        return np.concatenate([design.start() for design in self.own])

    def evaluate(self, coefficients: Floats, y: Floats | None = None) -> Evaluation:
        places = zip(self.transitions, consecutive(d.size for d in self.own), strict=True)
        pairs = [transition.predictors(coefficients[place]) for transition, place in places]
        terms = [t.hazard.log_likelihood(*p) for t, p in zip(self.transitions, pairs, strict=True)]
        eta = np.concatenate([values for pair in pairs for values in pair])
        return _Position(eta, np.concatenate(terms), np.empty(0), np.empty(0), pairs)

    def divergence(self, at: Evaluation) -> str:
        assert isinstance(at, _Position)
        pairs = zip(self.transitions, at.pairs, strict=True)
        return max(divergence(transition.hazard, g) for transition, (_, g) in pairs)

    def gradient(self, at: Evaluation) -> Floats:
        assert isinstance(at, _Position)
        return np.concatenate(
            [t.gradient(*p) for t, p in zip(self.transitions, at.pairs, strict=True)]
        )

    def information(self, at: Evaluation, cautious: bool = False) -> Sparse:
        assert isinstance(at, _Position)
        pairs = zip(self.transitions, at.pairs, strict=True)
        return sparse.block_diag([t.information(*p, cautious) for t, p in pairs], "csr")


def equations_of(model: Model, threads: int = 1) -> ScoringEquations:
    return HazardEquations(model) if model.follow_up else ScoringEquations(model, threads)
