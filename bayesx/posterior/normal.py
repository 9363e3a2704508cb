"""The normal approximation around a posterior mode.

Its functions are reported with mean 0 over their distinct values, and the intercept takes the rest.
Every reported quantity is linear in the coefficients, and has the standard error that goes with it.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from statistics import NormalDist

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse, widened
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.resources import require_memory
from bayesx.base.stored import stored
from bayesx.linalg.penalised import PenalisedSystem, system_of
from bayesx.model.coordinates import Coordinates, reported_coefficients, stacked_slices
from bayesx.model.model import Model
from bayesx.model.terms.term import Term
from bayesx.posterior.draws import Draws, PredictorDraws
from bayesx.posterior.effects import Effect
from bayesx.posterior.summaries import Estimates, Levels, Summary

_DRAWS = 2000


@stored("normal approximation")
@frozen(eq=False)
class NormalApproximation:
    """N(mode, scale precision^-1) under the constraints, for all working coefficients."""

    model: Model
    coordinates: tuple[Coordinates, ...]
    """They follow the model's `all_predictors`."""
    mode: Floats
    precision: Sparse
    constraints: Sparse
    scale: float
    factorisation: str
    """The value of the option of that name."""
    further: Floats | None = None
    """Columns F that add scale F F' to the covariance, for the hyperparameters' uncertainty."""

    @cached_property
    def _further(self) -> Floats:
        return np.empty((len(self.mode), 0)) if self.further is None else self.further

    @cached_property
    def _system(self) -> PenalisedSystem:
        if (system := system_of(self.precision, self.constraints, self.factorisation)) is None:
            cause = "the precision matrix of the estimates is singular"
            raise BayesXError(cause, "Look for terms that nearly repeat each other.")
        return system

    @cached_property
    def _inverse_diagonal(self) -> Floats:
        every = np.arange(len(self.mode))
        return self._system.inverse(every, every)

    def sample(self, mode: Draws, rng: np.random.Generator) -> Draws:
        """Returns draws in opposite pairs, with the other parameters as they are in `mode`."""
        require_memory(4.0 * _DRAWS * len(self.mode), "draws from the estimate", "Use fewer terms.")
        noise = self._system.sample(rng, _DRAWS // 2).T
        if self.further is not None:
            noise += rng.standard_normal((len(noise), self.further.shape[1])) @ self.further.T
        noise *= math.sqrt(self.scale)
        working = self.mode + np.vstack([noise, -noise])
        every = reported_coefficients(self.model, self.coordinates, working)
        predictors = tuple(
            PredictorDraws(coefficients, np.repeat(own.hyperparameters, _DRAWS, axis=0))
            for coefficients, own in zip(every, mode.predictors, strict=True)
        )
        psi, scale = np.repeat(mode.psi, _DRAWS, axis=1), np.repeat(mode.scale, _DRAWS)
        return Draws(self.model, predictors, psi, scale, approximate=True)

    def _summary(self, mean: Floats, variance: Floats, levels: Levels) -> Summary:
        deviation = np.sqrt(self.scale * np.maximum(variance, 0))
        z = np.array([NormalDist().inv_cdf(percent / 100) for percent in levels.percents])
        return Summary(levels, mean, deviation, mean + z[:, None] * deviation)

    def _columns(self, equation: int, position: int) -> slice:
        """Returns the place of a term's working coefficients among all of them."""
        coordinates = self.coordinates[equation]
        end = stacked_slices(self.model, self.coordinates)[equation].stop
        own = coordinates.slices[position]
        return slice(end - coordinates.size + own.start, end - coordinates.size + own.stop)

    # ---- Functions ----

    def _rows(self, effect: Effect, basis: Sparse) -> Sparse:
        """Turns rows of an effect's basis into combinations of all working coefficients."""
        term = effect.term
        rows = widened(basis, term.block(effect.block).start, term.size)
        for centring in (each for each in term.centrings if each.role == "unobserved"):
            along = sparse.csr_array((rows @ centring.direction)[:, None])
            rows = rows - along @ sparse.csr_array([centring.weights])
        free = self.coordinates[effect.equation].free[effect.position]
        start = self._columns(effect.equation, effect.position).start
        return widened(rows[:, free], start, len(self.mode))

    @staticmethod
    def level_weights(term: Term, block: int) -> Floats | None:
        """Returns the combination of its coefficients that is taken out of a function, if any."""
        prior = term.prior
        assert prior is not None
        keeps_level = term.domain == "groups" or (
            term.multipliers[block].name and not term.asks("center")
        )
        if (
            keeps_level
            or term.keeps_level
            or term.category
            or prior.constraints is not None
            or prior.mean is not None
        ):
            return None
        return term.basis(term.values if term.basis.continuous else term.points).mean(axis=0)

    def _level(self, effect: Effect) -> Floats:
        """Returns `level_weights` as a combination of all working coefficients."""
        if (weights := self.level_weights(effect.term, effect.block)) is None:
            return np.zeros(len(self.mode))
        return self._rows(effect, sparse.csr_array([weights])).toarray()[0]

    def _prior_mean(self, effect: Effect, basis: Sparse) -> Floats | float:
        mean = effect.prior.mean
        return 0.0 if mean is None else basis @ mean[effect.term.block(effect.block)]

    def values(self, effect: Effect, points: Floats) -> Floats:
        basis = effect.term.basis(points)
        function = self._rows(effect, basis) @ self.mode - self._level(effect) @ self.mode
        return function + self._prior_mean(effect, basis)

    def function(self, effect: Effect, points: Floats, levels: Levels, derivative: bool) -> Summary:
        term, size = effect.term, len(self.mode)
        basis = term.basis.derivative(points) if derivative else term.basis(points)
        rows = self._rows(effect, basis)
        level = np.zeros(size) if derivative else self._level(effect)
        if np.diff(rows.indptr).max() <= 1:
            variance = (rows * rows) @ self._inverse_diagonal
        else:
            variance = self._system.variances(rows)
        image = self._system.solve(level)
        variance += level @ image - 2 * (rows @ image)
        variance += ((rows @ self._further - level @ self._further) ** 2).sum(axis=1)
        if (remainder := term.reported_remainder(points)) is not None:
            variance += remainder / effect.values[0, 0]
        mean = rows @ self.mode - level @ self.mode + self._prior_mean(effect, basis)
        return self._summary(mean, variance, levels)

    def own_block(self, effect: Effect, points: Floats) -> tuple[Floats, Ints, Floats]:
        """Returns a function's rows at some points, the coefficients that they use, and those
        columns of the inverse precision."""
        rows = self._rows(effect, effect.term.basis(points))
        every = sparse.eye_array(effect.coefficients.shape[1], format="csr")
        used = np.unique(self._rows(effect, every).indices)
        units = sparse.eye_array(len(self.mode), format="csc")[:, used].toarray()
        return rows[:, used].toarray(), used, self._system.solve(units)

    def penalty(self, mode: Draws) -> Sparse:
        """Returns the share of the priors in the precision."""
        blocks = []
        for k, (own, coordinates) in enumerate(zip(mode.predictors, self.coordinates, strict=True)):
            predictor = coordinates.predictor
            every = predictor.terms, predictor.hyperparameter_slices, coordinates.free
            for j, (term, slots, free) in enumerate(zip(*every, strict=True)):
                block = sparse.csr_array((term.size, term.size))
                if prior := term.prior:
                    weights = prior.weights(own.hyperparameters[0, slots])
                    block = prior.entries.weighted_sum(weights, term.size)
                if j or k < len(self.model.predictors):  # the common effects have no intercept
                    blocks.append(block[free][:, free])
        return sparse.block_diag(blocks, "csr")

    # ---- Linear effects ----

    def _linear_rows(self, equation: int, effects: Sequence[Effect]) -> Floats:
        """Returns a combination for each linear effect of a predictor, with the levels it takes."""
        model, predictor = self.model, self.model.all_predictors[equation]
        count, is_common = len(predictor.columns), equation == len(model.predictors)
        rows = np.eye(count, len(self.mode), self._columns(equation, 0).start)
        if is_common:
            rows[0] = 0  # the common effects have no intercept
        rows[0] -= self.coordinates[equation].origins[:count] @ rows
        for effect in (each for each in effects if each.equation == equation):
            if (position := predictor.slope_position(effect.multiplier.name)) is not None:
                rows[position] += self._level(effect)
        if model.common and not is_common:
            shared = self._linear_rows(len(model.predictors), effects)[0]
            rows[0] += model.common.loadings[equation].sum() * shared
        return rows

    @cached_property
    def _linear_means(self) -> Floats:
        """The prior means of the linear effects, from which working coefficients are measured."""
        means = np.zeros(len(self.mode))
        for k, predictor in enumerate(self.model.all_predictors):
            for j, column in enumerate(predictor.columns, self._columns(k, 0).start):
                means[j] += column.normal[0] if column.normal else 0.0
        return means

    def _estimates(
        self, names: Sequence[str], rows: Floats, levels: Levels, prefix: str = ""
    ) -> Estimates:
        variance = (rows * self._system.solve(rows.T).T).sum(axis=1)
        variance += ((rows @ self._further) ** 2).sum(axis=1)
        summary = self._summary(rows @ (self.mode + self._linear_means), variance, levels)
        return Estimates(list(names), summary, np.ones(len(rows), bool), prefix)

    def linear_effects(self, effects: Sequence[Effect], levels: Levels) -> list[Estimates]:
        """Returns a table for each predictor; or one for all, if they have common effects."""
        model, family = self.model, self.model.family
        names = [[column.name for column in each.columns] for each in model.all_predictors]
        rows = [self._linear_rows(k, effects) for k in range(len(names))]
        if model.common is None:
            pairs = enumerate(zip(names, rows, strict=True))
            tables = [self._estimates(*pair, levels, family.prefix(k)) for k, pair in pairs]
            return [
                table if predictor.has_intercept else table.taken(slice(1, None))
                for table, predictor in zip(tables, model.predictors, strict=True)
            ]
        assert family.categories is not None
        named = []
        for j, name in enumerate(names[0]):
            for k in range(len(model.predictors)):
                if family.support.kind != "ordinal":
                    named.append((f"{name} (cat. {family.categories.levels[k]:g})", rows[k][j]))
                elif j == 0:
                    named.append((f"theta_{k + 1}", -rows[k][0]))
                else:
                    named.append((f"{name} (Cat.{k + 1})", rows[k][j]))
        named += zip(names[-1][1:], rows[-1][1:], strict=True)
        labels, combinations = zip(*named, strict=True)
        return [self._estimates(labels, np.array(combinations), levels)]
