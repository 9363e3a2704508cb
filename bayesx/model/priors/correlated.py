"""Effects of groups that are independent between groups, and correlated within each.

The hyperparameters are a lambda for each effect, and then the partial correlations of a canonical
vine: those of the effects 0 and 1, 0 and 2, ..., and then of 1 and 2 given 0. Any values between
-1 and 1 give a valid correlation matrix. The plain correlations are reported in their place.
"""

import itertools
from functools import cached_property

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.model.priors.gaussian import GaussianPrior


def pairs_of(count: int) -> list[tuple[int, int]]:
    return list(itertools.combinations(range(count), 2))


def matrices_for(count: int, groups: int) -> tuple[Sparse, ...]:
    """Returns a matrix for each entry in the upper triangle of one group's precision."""
    matrices = []
    for j, k in zip(*np.triu_indices(count), strict=True):
        pattern = np.zeros((count, count))
        pattern[j, k] = pattern[k, j] = 1
        matrices.append(sparse.kron(sparse.csr_array(pattern), sparse.eye_array(groups), "csr"))
    return tuple(matrices)


@stored("correlated effects")
@frozen(kw_only=True, eq=False)
class CorrelatedEffects(GaussianPrior):
    @cached_property
    def count(self) -> int:
        """The number of effects in a group."""
        return len(self.variances)

    @cached_property
    def _upper(self) -> tuple[Ints, ...]:
        return np.triu_indices(self.count)

    def _correlation_root(self, values: Floats) -> Floats:
        """Returns the Cholesky factor of the correlation matrix, for values along the last axis."""
        count = self.count
        root, left = (
            np.zeros((*values.shape[:-1], count, count)),
            np.ones((count, *values.shape[:-1])),
        )
        for position, (j, k) in enumerate(pairs_of(count), count):
            root[..., k, j] = values[..., position] * left[k]
            left[k] *= np.sqrt(1 - values[..., position] ** 2)
        for k in range(count):
            root[..., k, k] = left[k]
        return root

    def covariance_roots(self, values: Floats, scale: Floats) -> Floats:
        """Returns the Cholesky factor of a group's covariance for each draw."""
        deviations = np.sqrt(scale[:, None] / values[:, : self.count])
        return deviations[:, :, None] * self._correlation_root(values)

    def weights(self, values: Floats) -> Floats:
        if not (np.abs(values[self.count :]) < 1).all():
            return np.full(len(self.matrices), np.nan)
        whitening = np.linalg.inv(self._correlation_root(values)) * np.sqrt(values[: self.count])
        return (whitening.T @ whitening)[self._upper]

    def log_determinant(self, values: Floats) -> float:
        smoothing, partial = values[: self.count], values[self.count :]
        return self.size / self.count * (np.log(smoothing).sum() - np.log1p(-(partial**2)).sum())

    def reported(self, values: Floats, scale: Floats) -> Floats:
        reported, root = super().reported(values, scale), self._correlation_root(values)
        for position, (j, k) in enumerate(pairs_of(self.count), self.count):
            reported[:, position] = (root[:, j] * root[:, k]).sum(axis=1)
        return reported
