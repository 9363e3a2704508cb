"""Priors whose penalty matrices, and the rank that counts for their variance, are given."""

import math

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.model.priors.gaussian import GaussianPrior, ScaledPenalty
from bayesx.model.priors.hyperprior import Hyperparameter, Hyperprior


@stored("supplied penalty")
@frozen(kw_only=True, eq=False)
class SuppliedPenalty(ScaledPenalty):
    stated_rank: int

    @property
    def rank(self) -> int:
        return self.stated_rank


@stored("uniform")
@frozen
class Uniform(Hyperprior):
    def log_density(self, value: float) -> float:
        return 0.0

    def describe(self) -> str:
        return "uniform"


@stored("hyperparameter on a grid")
@frozen
class GridHyperparameter(Hyperparameter):
    """It takes each value of a grid with the same probability.

    Samplers move a uniform number between 0 and 1, and its size picks the value.
    """

    grid: tuple[float, ...] = ()

    def reported(self, values: Floats, scale: Floats | float) -> Floats:
        positions = np.minimum(np.asarray(values * len(self.grid), int), len(self.grid) - 1)
        return np.take(self.grid, positions)


@stored("tensor penalty")
@frozen(kw_only=True, eq=False)
class TensorPenalty(GaussianPrior):
    """The precision lambda (omega K1 + (1 - omega) K2), for matrices with the same eigenvectors."""

    spectra: Floats
    """Their eigenvalues in the penalised directions, one matrix to a column."""
    stated_rank: int

    @property
    def rank(self) -> int:
        return self.stated_rank

    def _shares(self, values: Floats) -> Floats:
        omega = self.hyperparameters[1].reported(values[1], 1.0)
        return np.array([omega, 1 - omega])

    def weights(self, values: Floats) -> Floats:
        return values[0] * self._shares(values)

    def log_determinant(self, values: Floats) -> float:
        return self.rank * math.log(values[0]) + np.log(self.spectra @ self._shares(values)).sum()
