"""Updaters for the weights delta of a term's increments u, which are N(0, tau^2 / delta)."""

import math
from abc import abstractmethod

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters.spanning_trees import SpanningTrees
from bayesx.inference.mcmc.updaters.updater import Tally, Updater
from bayesx.linalg.factor import analyse
from bayesx.linalg.products import Operator
from bayesx.linalg.storage import Entries
from bayesx.model.bases.indicators import one_hot
from bayesx.model.priors.local import Student, Volatility
from bayesx.model.priors.walks import differences, squared

_WIDEST_LOG_WEIGHT = 20.0
"""Beyond it the penalty would be singular to rounding."""


class LocalUpdater(Updater):
    def __init__(self, member: int, state: State, rng: np.random.Generator) -> None:
        super().__init__(state, rng)
        self.member, self.part = member, state.design.parts[member]
        self.label = f"local variances of {self.part.term.label}"
        self._increments = Operator(self.part.increments)
        state.local[member] = np.ones(self.part.increments.shape[0])

    @property
    def precision(self) -> float:
        """The term's lambda."""
        return self.state.hyperparameters[self.part.slots.start]

    @abstractmethod
    def draw(self, squares: Floats) -> Floats:
        """Draws new weights, given u^2 / sigma^2."""

    def step(self) -> None:
        state = self.state
        squares = self._increments(state.coefficients[self.part.columns]) ** 2 / state.scale
        state.local[self.member] = self.draw(squares)
        state.revision += 1

    def report(self) -> dict[str, Floats]:
        """Returns what is stored with every draw, by name."""
        return {"tvar": 1 / self.state.local[self.member]}


class StudentUpdater(LocalUpdater):
    """Serves a walk, whose prior has the determinant prod delta."""

    def __init__(self, member: int, state: State, rng: np.random.Generator, prior: Student) -> None:
        super().__init__(member, state, rng)
        self._nu = prior.nu

    def draw(self, squares: Floats) -> Floats:
        return self.rng.gamma((self._nu + 1) / 2, 2 / (self._nu + self.precision * squares))


class EdgeUpdater(LocalUpdater):
    """Serves a field or surface, whose prior holds sqrt(det K11(delta)) (Brezger 2004, (2.14)).

    K11 is the penalty without one node of each connected part. The root is det K11 times
    1 / sqrt(det K11). The first factor is a sum over spanning trees, and the second an integral
    over x ~ N(0, K11^-1). Given one tree and one x, all weights are independent and gamma, so no
    ratio of determinants has to be accepted.
    """

    def __init__(self, member: int, state: State, rng: np.random.Generator, prior: Student) -> None:
        super().__init__(member, state, rng)
        increments = self.part.prior.increments
        assert increments and increments.edges is not None and increments.edge_weights is not None
        self._nu, self._strengths = prior.nu, increments.edge_weights
        self._trees = trees = SpanningTrees(increments.edges)
        first, second = (one_hot(ends, trees.nodes) for ends in increments.edges.T)
        steps = sparse.csr_array((first - second) * np.sqrt(self._strengths)[:, None])
        steps = steps[:, np.delete(np.arange(trees.nodes), trees.roots)]
        entries = Entries.of([sparse.csr_array((1, 1))]).followed_by(Entries.of_rows(steps))
        self._size, self._steps = steps.shape[1], Operator(steps)
        self._factor = analyse(entries.pattern(self._size)).factor(entries)

    def draw(self, squares: Floats) -> Floats:
        weights = self.state.local[self.member]
        if not math.isfinite(self._factor.factorise(weights)):
            return weights
        auxiliary = self._steps(self._factor.backward(self.rng.standard_normal(self._size)))
        in_tree = self._trees.draw(self.rng, weights * self._strengths)
        rate = (self._nu + self.precision * squares + auxiliary**2) / 2
        return np.maximum(self.rng.gamma(self._nu / 2 + in_tree, 1 / rate), 1e-100)


class VolatilityUpdater(LocalUpdater):
    """g = -log delta moves by Hamiltonian steps, in the eigenvectors of its own penalty.

    Its variance is drawn given g, and then moved together with the g that it scales.
    """

    def __init__(
        self, member: int, state: State, rng: np.random.Generator, prior: Volatility
    ) -> None:
        super().__init__(member, state, rng)
        penalty = squared(differences(len(state.local[member]), prior.order)).toarray()
        strengths, vectors = np.linalg.eigh(penalty + 1 / len(penalty) * 100)  # the constant last
        self._strengths, self._vectors = strengths[:-1], np.ascontiguousarray(vectors[:, :-1])
        self._strengths[: prior.order - 1] = 0
        self._prior, self._variance = prior, prior.start
        self._position = np.zeros(len(self._strengths))
        self._stride = 0.4
        self.tallies = {"coefficients": Tally(), "variances": Tally()}

    def _misfit(self, position: Floats, squares: Floats) -> tuple[float, Floats]:
        """Returns minus the increments' log density and its gradient. The weights multiply to 1."""
        g = self._vectors @ position
        terms = squares * np.exp(-g) / 2
        misfit = terms.sum() if np.abs(g).max() < _WIDEST_LOG_WEIGHT else math.inf
        return misfit, -terms @ self._vectors

    def _move_walk(self, squares: Floats) -> None:
        precisions = self._strengths / self._variance
        mass, stride = precisions + 0.5, self._stride * (1 - 0.5 * self.rng.random())
        position, momentum = self._position, self.rng.normal(0, np.sqrt(mass))
        misfit, gradient = self._misfit(position, squares)
        energy = misfit + (precisions @ position**2 + momentum**2 @ (1 / mass)) / 2
        for _ in range(4):
            momentum = momentum - stride / 2 * (gradient + precisions * position)
            position = position + stride * momentum / mass
            misfit, gradient = self._misfit(position, squares)
            momentum = momentum - stride / 2 * (gradient + precisions * position)
        energy -= misfit + (precisions @ position**2 + momentum**2 @ (1 / mass)) / 2
        if is_accepted := self.tallies["coefficients"].decide(self.rng, energy):
            self._position = position
        if self.tuning:
            self._stride = min(self._stride * math.exp(0.05 * (is_accepted - 0.8)), 0.6)

    def _move_variance(self, squares: Floats) -> None:
        prior, position, rng = self._prior, self._position, self.rng
        shape = prior.a + np.count_nonzero(self._strengths) / 2
        self._variance = (prior.b + self._strengths @ position**2 / 2) / rng.standard_gamma(shape)
        step = rng.normal(0, 0.6)
        scaled, variance = (
            position * np.exp(step / 2 * (self._strengths > 0)),
            self._variance * math.exp(step),
        )
        log_ratio = self._misfit(position, squares)[0] - self._misfit(scaled, squares)[0]
        log_ratio -= prior.a * step + prior.b * (1 / variance - 1 / self._variance)
        if self.tallies["variances"].decide(rng, log_ratio):
            self._position, self._variance = scaled, variance

    def draw(self, squares: Floats) -> Floats:
        self._move_walk(self.precision * squares)
        self._move_variance(self.precision * squares)
        return np.exp(-self._vectors @ self._position)

    def report(self) -> dict[str, Floats]:
        variances = self.state.scale / (self.precision * self.state.local[self.member])
        return {"vvar": variances, "vvar_var": np.array([self._variance])}
