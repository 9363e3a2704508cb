"""The Gaussian prior of a term's coefficients.

It has the precision sum_j w_j M_j / scale, for fixed sparse matrices M and weights w that depend
on the hyperparameters (Rue and Held 2005). The scale is the error variance, or else 1. So the
weights must double if every smoothing parameter does. The precision may be singular, and the
coefficients may be subject to linear constraints.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.linalg.storage import Entries
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.model.priors.local import Increments, LocalPrior

_DIFFERENCE = 1e-4


@frozen(kw_only=True, eq=False)
class GaussianPrior(ABC):
    """A subclass gives the weights and the log determinant; every engine does the rest.

    `values` are those of the hyperparameters, in their order. Gradients are by theta, the values
    on their links' scale. They are found by central differences unless a subclass overrides them.
    """

    hyperparameters: tuple[Hyperparameter, ...]
    matrices: tuple[Sparse, ...]
    null_space: Floats
    """Columns that span the directions in which the prior is flat."""
    mean: Floats | None = None
    """None stands for 0."""
    constraints: Sparse | None = None
    """Rows A with A (coefficients - mean) = 0 in every draw."""
    cone: Sparse | None = None
    """A shape constraint: rows C with C (coefficients - mean) >= 0."""
    increments: Increments | None = None
    """The only matrix as a sum of squares, for priors that weight each of them."""
    local: LocalPrior | None = None
    """The prior of those weights."""

    has_one_variance: ClassVar[bool] = False
    """Whether the precision is one smoothing parameter times one matrix."""

    @abstractmethod
    def weights(self, values: Floats) -> Floats:
        """Returns the weight of each matrix."""

    @abstractmethod
    def log_determinant(self, values: Floats) -> float:
        """Returns the log of the product of the nonzero eigenvalues, up to a constant.

        Under constraints, the eigenvalues are those on the space that the constraints leave.
        """

    @property
    def entries(self) -> Entries:
        """The matrices, as engines take them."""
        return Entries.of(self.matrices)

    def reported(self, values: Floats, scale: Floats) -> Floats:
        """Turns draws of the values, one to a row, into what is reported of them."""
        pairs = zip(self.hyperparameters, values.T, strict=True)
        return np.column_stack([each.reported(own, scale) for each, own in pairs])

    def repeated(self, count: int) -> GaussianPrior:
        """Returns the prior of so many independent functions with the same hyperparameters."""

        def blocks(matrix: Sparse | None) -> Sparse | None:
            return None if matrix is None else sparse.block_diag([matrix] * count, "csr")

        return replace(
            self,
            matrices=tuple(map(blocks, self.matrices)),
            null_space=np.kron(np.eye(count), self.null_space).astype(float),
            constraints=blocks(self.constraints),
            cone=blocks(self.cone),
            increments=None,
        )

    def weight_gradients(self, values: Floats) -> Floats:
        """Returns a row for each hyperparameter and a column for each matrix."""
        return self._gradient(self.weights, values)

    def log_determinant_gradient(self, values: Floats) -> Floats:
        return self._gradient(self.log_determinant, values)

    def _gradient(self, function: Callable[[Floats], Floats | float], values: Floats) -> Floats:
        rows = []
        for j, hyperparameter in enumerate(self.hyperparameters):
            link, up, down = hyperparameter.link, values.copy(), values.copy()
            up[j] = link.inverse(link(values[j]) + _DIFFERENCE)
            down[j] = link.inverse(link(values[j]) - _DIFFERENCE)
            rows.append((function(up) - function(down)) / (2 * _DIFFERENCE))
        return np.array(rows)

    @property
    def size(self) -> int:
        return len(self.null_space)

    @cached_property
    def rank(self) -> int:
        """The number of directions that the constraints leave and in which the prior is proper."""
        flat = self.null_space.shape[1]
        if self.constraints is None:
            return self.size - flat
        if flat:
            flat -= int(np.linalg.matrix_rank(self.constraints @ self.null_space))
        return self.size - self.constraints.shape[0] - flat

    @property
    def penalty(self) -> Sparse:
        """The only matrix of a prior that has one variance."""
        (matrix,) = self.matrices
        return matrix

    @property
    def variances(self) -> list[Hyperparameter]:
        return [each for each in self.hyperparameters if each.is_variance]

    @property
    def is_fixed(self) -> bool:
        """Whether all its variances are held at their values."""
        return all(each.fixed for each in self.variances)

    @property
    def is_relative(self) -> bool:
        """Whether its variances have their priors as multiples of the scale, as in shrinkage."""
        return any(each.role == "relative variance" for each in self.hyperparameters)

    @property
    def is_absolute(self) -> bool:
        """Whether its variances are known numbers, whatever the scale is."""
        return any(each.role == "scale" for each in self.hyperparameters)

    @property
    def is_plain(self) -> bool:
        """Whether it has one variance, mean 0, and neither local variances nor a cone."""
        extras = self.mean, self.cone, self.local
        return self.has_one_variance and all(extra is None for extra in extras)

    @cached_property
    def is_exchangeable(self) -> bool:
        """Whether the coefficients are independent and N(0, tau^2), as random effects are."""
        if not self.is_plain or self.constraints is not None:
            return False
        return self.penalty.nnz == self.size and bool((self.penalty.diagonal() == 1).all())

    def held_at(self, values: Iterable[float]) -> Self:
        """Returns the prior with its hyperparameters fixed at these values."""
        pairs = zip(self.hyperparameters, values, strict=True)
        held = tuple(replace(each, value=float(value), fixed=True) for each, value in pairs)
        return replace(self, hyperparameters=held)


@stored("scaled penalty")
@frozen(kw_only=True, eq=False)
class ScaledPenalty(GaussianPrior):
    """The precision lambda K, of nearly every term."""

    has_one_variance = True

    def weights(self, values: Floats) -> Floats:
        return values

    def log_determinant(self, values: Floats) -> float:
        return self.rank * math.log(values[0])


@stored("anisotropic penalty")
@frozen(kw_only=True, eq=False)
class AnisotropicPenalty(GaussianPrior):
    """The precision sum_j lambda_j K_j, for matrices that are diagonal in one basis."""

    spectra: Floats
    """Their eigenvalues in the penalised directions of that basis, one matrix to a column."""

    def weights(self, values: Floats) -> Floats:
        return values

    def weight_gradients(self, values: Floats) -> Floats:
        return np.diag(values)

    def log_determinant(self, values: Floats) -> float:
        return np.log(self.spectra @ values).sum()

    def log_determinant_gradient(self, values: Floats) -> Floats:
        shares = self.spectra * values
        return (shares / shares.sum(axis=1)[:, None]).sum(axis=0)

    def repeated(self, count: int) -> GaussianPrior:
        once = replace(self, spectra=np.tile(self.spectra, (count, 1)))
        return GaussianPrior.repeated(once, count)
