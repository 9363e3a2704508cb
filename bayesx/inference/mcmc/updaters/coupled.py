"""Moves the coefficients of all predictors at once, where their parameters are confounded.

Blocks of one predictor mix slowly if the data tell a combination of two parameters far better than
either. This step is Hamiltonian Monte Carlo given the hyperparameters. Its mass matrix is the joint
Fisher information, fixed in the burn-in, plus the priors' present precision. Terms with a shape
constraint stay where they are.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse, consecutive
from bayesx.inference.latent.design import cross_gram, gram
from bayesx.inference.mcmc.likelihoods.products import DesignProducts
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors
from bayesx.inference.mcmc.penalties import Penalties
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters.trajectory import Trajectories
from bayesx.inference.mcmc.updaters.updater import Tally, Updater
from bayesx.linalg.constraints import side_by_side
from bayesx.linalg.factor import analyse
from bayesx.linalg.root import Root
from bayesx.linalg.storage import Entries

_CONFOUNDED = 0.4
"""The least eigenvalue of the predictors' correlation matrix below which the step is worth it."""


def are_confounded(rows: LinearPredictors) -> bool:
    """Whether the predictors' scores are strongly correlated at the chain's present position."""
    if len(rows.states) == 1 or rows.family.support.is_timed:  # transitions share no rows
        return False
    information = rows.family.expected_information(rows.likelihood.w, rows.predictors(), rows.psi)
    if information is None or not np.isfinite(total := information.sum(axis=-1)).all():
        return False
    if rows.family.is_confounded_in_tail:
        return True
    roots = np.sqrt(total.diagonal()) + 1e-300
    return bool(np.linalg.eigvalsh(total / np.outer(roots, roots))[0] < _CONFOUNDED)


class MovedParts:
    """The parts of one predictor that move."""

    def __init__(self, state: State) -> None:
        members = [i for i, part in enumerate(state.design.parts) if len(part.cone) == 0]
        self.state, self.parts = state, [state.design.parts[i] for i in members]
        self.columns = state.design.columns_of(self.parts)
        self.products = DesignProducts.of(self.parts)
        self.penalties = Penalties(state.design, members)
        self.weights = np.empty(0)
        """The present weights of the prior's matrices."""

    def use(self, information: Floats, factorisation: str) -> Sparse:
        """Takes the information about this predictor in each row, and returns X'WX."""
        matrix, prior = gram(self.parts, information), self.penalties.prior
        entries = Entries.of([matrix]).followed_by(prior.entries)
        analysis = analyse(entries.pattern(prior.size), factorisation)
        self._information, self._root = information, Root(analysis, entries, prior.constraints)
        return matrix

    def factorise(self) -> bool:
        return math.isfinite(self._root.factorise(self.weights))

    def fit(self, target: Floats) -> Floats:
        """Returns the penalised least-squares fit of values in the rows, once it is factorised."""
        return self._root.colour(self._root.whiten(self.products.sums(self._information * target)))

    def penalty_change(self, change: Floats) -> float:
        """Returns how much a change of the coefficients lowers the log prior."""
        middle = self.state.coefficients[self.columns] + change / 2
        return self.penalties.times(self.weights, change).dot(middle)


class CoupledUpdater(Updater):
    label = "all predictors"
    is_factored = False

    def __init__(
        self, rows: LinearPredictors, factorisation: str, rng: np.random.Generator
    ) -> None:
        super().__init__(rows.states[0], rng)
        self._rows, self._method = rows, factorisation
        self.moved = [MovedParts(state) for state in rows.states]
        self._places = consecutive(len(each.columns) for each in self.moved)
        self._trajectories = Trajectories()
        self._seen, self._total = 0, np.zeros(rows.predictors().shape)
        self.tallies["coefficients"] = Tally(needed=False)
        self._use_information_at(rows.predictors())

    def _use_information_at(self, etas: Floats) -> None:
        rows, moved = self._rows, self.moved
        information = rows.family.expected_information(rows.likelihood.w, etas, rows.psi)
        assert information is not None
        blocks = [[None] * len(moved) for _ in moved]
        for j, first in enumerate(moved):
            own = information[j, j] + rows.likelihood.prior_weights(j)
            blocks[j][j] = first.use(own, self._method)
            for k, second in enumerate(moved[:j]):
                cross = cross_gram(first.parts, second.parts, information[j, k])
                blocks[j][k], blocks[k][j] = cross, cross.T
        entries = Entries.of([sparse.block_array(blocks, format="csr")])
        for each, place in zip(moved, self._places, strict=True):
            entries = entries.followed_by(each.penalties.prior.entries, place.start)
        analysis = analyse(entries.pattern(self.size), self._method)
        constraints = side_by_side(each.penalties.prior.constraints for each in moved)
        self._root = Root(analysis, entries, constraints)

    def _factorise(self) -> bool:
        for each in self.moved:
            each.weights = each.penalties.weights(each.state.hyperparameters, each.state.local)
        weights = np.concatenate([each.weights for each in self.moved])
        self.is_factored = math.isfinite(self._root.factorise(weights))
        return self.is_factored

    def noise(self, equation: int) -> Floats:
        """Returns one predictor's part of a draw from the joint normal approximation, around 0."""
        return self._root.colour(self.rng.standard_normal(self.size))[self._places[equation]]

    def _pieces(self, change: Floats) -> Iterator[tuple[MovedParts, Floats]]:
        return ((each, change[place]) for each, place in zip(self.moved, self._places, strict=True))

    def _evaluate(self, etas: Floats, change: Floats) -> tuple[float, Floats, Floats]:
        """Returns the log posterior after a change, its whitened gradient, and the predictors."""
        pieces = list(self._pieces(change))
        moved = np.array([m.products.times(own, etas[k]) for k, (m, own) in enumerate(pieces)])
        value, scores = self._rows.likelihood.jointly(moved, self._rows.psi)
        gradients = []
        for (each, own), score in zip(pieces, scores, strict=True):
            coefficients = each.state.coefficients[each.columns] + own
            pull = each.penalties.times(each.weights, coefficients)
            value -= pull.dot(coefficients) / 2
            gradients.append(each.products.sums(score) - pull)
        return value, self._root.whiten(np.concatenate(gradients)), moved

    def accept(self, change: Floats, shifts: Floats) -> None:
        for k, (each, own) in enumerate(self._pieces(change)):
            each.state.coefficients[each.columns] += own
            self._rows.shift(k, shifts[k])

    def step(self) -> None:
        if not self._factorise():
            return
        rng, etas, change = self.rng, self._rows.predictors(), np.zeros(self.size)
        momentum, step_size, num_steps, margin = self._trajectories.draw(rng, self.size)
        momentum = self._root.admissible(momentum)
        value, force, moved = self._evaluate(etas, change)
        before = value - momentum.dot(momentum) / 2
        for _ in range(num_steps):
            momentum = momentum + step_size / 2 * force
            change = change + step_size * self._root.colour(momentum)
            value, force, moved = self._evaluate(etas, change)
            momentum = momentum + step_size / 2 * force
            if not math.isfinite(value):
                break
        log_ratio = value - momentum.dot(momentum) / 2 - before
        if self.tallies["coefficients"].count(bool(log_ratio + margin > 0)):
            self.accept(change, moved - etas)
        if self.tuning:
            self._trajectories.tune(log_ratio)
            self._seen += 1
            self._total += self._rows.predictors()

    def stop_tuning(self) -> None:
        super().stop_tuning()
        self._trajectories.fix()

    def adapt(self) -> None:
        if self._seen >= 20:
            self._use_information_at(self._total / self._seen)
            self._trajectories.loosen()
            self._seen, self._total = 0, 0 * self._total

    @property
    def size(self) -> int:
        return self._places[-1].stop

    def climb(self, least: float = 0.0) -> float:
        """Takes a step of Fisher scoring, and returns its squared length in standard errors.

        A step that is shorter than `least` is not taken.
        """
        self._use_information_at(etas := self._rows.predictors())
        if not self._factorise():
            return 0.0
        before, force, _ = self._evaluate(etas, np.zeros(self.size))
        for length in 0.5 ** np.arange(30 if force.dot(force) >= least else 0):
            change = length * self._root.colour(force)
            value, _, moved = self._evaluate(etas, change)
            if value >= before:
                self.accept(change, moved - etas)
                return force.dot(force)
        return 0.0
