"""One step of Fisher scoring for one term, as a Gaussian distribution.

For scores s and weights W at coefficients beta it has precision Q = X'WX + lambda K and mean
Q^-1 X'(s + W X beta) (Gamerman 1997). Both classes serve the same updaters.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, totals
from bayesx.base.frozen import frozen
from bayesx.base.resources import require_memory
from bayesx.inference.latent.design import Part, cells, explicit
from bayesx.inference.mcmc.block import Block
from bayesx.linalg.factor import analyse
from bayesx.linalg.products import Operator
from bayesx.linalg.root import Root
from bayesx.linalg.storage import Entries


@frozen
class ScoringStep:
    mean: Floats
    weights: Floats
    smoothing: float
    log_determinant: Any
    root: Root | None = None


class JointScoring:
    """Serves a term and the intercept. Densities and totals are single numbers."""

    def __init__(self, block: Block) -> None:
        self.columns = block.columns
        self._cell, parts = cells(block.parts)
        matrix, self._block = explicit(parts), block
        self._cells = matrix.shape[0]
        self._times, self._transposed = Operator(matrix), Operator(matrix.T)
        products = np.diff(matrix.indptr).astype(float) ** 2
        require_memory(8 * products.sum(), "this proposal", "Leave the option proposal out.")
        entries = Entries.of([sparse.csr_array((1, 1))]).followed_by(Entries.of_rows(matrix))
        entries = entries.followed_by(block.penalties.prior.entries)
        analysis = analyse(entries.pattern(block.size), block.factorisation)
        self.factorisation = analysis.name
        self._roots = [Root(analysis, entries, block.constraints) for _ in range(2)]

    def predictor(self, coefficients: Floats) -> Floats:
        return self._times(coefficients).take(self._cell)

    def total(self, per_row: Floats) -> Any:
        return per_row.sum()

    def penalty(self, coefficients: Floats) -> Any:
        return coefficients.dot(self._block.penalties.times(self._unit_weights(), coefficients))

    def _unit_weights(self) -> Floats:
        state = self._block.state
        return self._block.penalties.weights(np.ones(len(state.hyperparameters)), state.local)

    def step(self, working: Floats, weights: Floats, smoothing: float) -> ScoringStep:
        """`working` is s + W X beta. The step before last can no longer be drawn from."""
        self._roots.reverse()
        root, pooled = self._roots[0], totals(self._cell, weights, self._cells)
        log_determinant = root.factorise(np.concatenate([pooled, smoothing * self._unit_weights()]))
        if not math.isfinite(log_determinant):
            return ScoringStep(np.full(len(self.columns), np.nan), pooled, smoothing, math.nan)
        linear = self._transposed(totals(self._cell, working, self._cells))
        return ScoringStep(
            root.colour(root.whiten(linear)), pooled, smoothing, log_determinant, root
        )

    def draw(self, step: ScoringStep, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal(len(self.columns))
        return step.mean + step.root.colour(noise) if step.root else step.mean

    def log_density(self, step: ScoringStep, coefficients: Floats) -> Any:
        distance = coefficients - step.mean
        squares = step.weights.dot(self._times(distance) ** 2)
        return (step.log_determinant - squares - step.smoothing * self.penalty(distance)) / 2


def has_independent_levels(part: Part) -> bool:
    """Tells whether the part gives each distinct value an independent effect of its own."""
    if part.term.prior is None or not part.prior.is_exchangeable or len(part.components) > 1:
        return False
    basis = part.components[0].basis
    return basis.shape[0] == part.size and (basis != sparse.eye_array(part.size)).nnz == 0


class LevelScoring:
    """Serves independent effects of groups. Densities and totals have an entry for each group, so
    that each is accepted by itself, however many there are."""

    factorisation = ""

    def __init__(self, part: Part) -> None:
        self.columns = np.arange(part.columns.start, part.columns.stop)
        (self._component,) = part.components
        z = self._component.multiplier
        self._multiplier = 1.0 if z is None else z

    def predictor(self, coefficients: Floats) -> Floats:
        return self._component.on_rows(coefficients)

    def total(self, per_row: Floats) -> Any:
        return np.bincount(self._component.index, per_row, len(self.columns))

    def penalty(self, coefficients: Floats) -> Any:
        return coefficients**2

    def step(self, working: Floats, weights: Floats, smoothing: float) -> ScoringStep:
        precision = self.total(weights * self._multiplier**2) + smoothing
        mean = self.total(working * self._multiplier) / precision
        return ScoringStep(mean, precision, smoothing, np.log(precision))

    def draw(self, step: ScoringStep, rng: np.random.Generator) -> Floats:
        return step.mean + rng.standard_normal(len(step.mean)) / np.sqrt(step.weights)

    def log_density(self, step: ScoringStep, coefficients: Floats) -> Any:
        return (step.log_determinant - step.weights * (coefficients - step.mean) ** 2) / 2
