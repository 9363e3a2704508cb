"""A structure is a precision matrix at variance 1, which may depend on some hyperparameters."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.linalg.storage import Entries
from bayesx.model.priors.gaussian import GaussianPrior


class Structure(ABC):
    """A weighted sum of fixed matrices. A subclass is a frozen dataclass, marked as `stored`."""

    parameters: ClassVar[int] = 1
    """The number of values that its methods take."""

    @property
    @abstractmethod
    def size(self) -> int: ...

    @property
    def rank(self) -> int:
        return self.size

    @property
    @abstractmethod
    def entries(self) -> Entries: ...

    @abstractmethod
    def weights(self, values: Floats) -> Floats: ...

    @abstractmethod
    def log_determinant(self, values: Floats) -> float:
        """Returns the log of the product of the nonzero eigenvalues, up to a constant."""

    def precision(self, values: Floats) -> Sparse:
        return self.entries.weighted_sum(self.weights(values), self.size)


@stored("fixed structure")
@frozen(eq=False)
class FixedStructure(Structure):
    parameters = 0

    matrix: Sparse
    nullity: int = 0

    @classmethod
    def independent(cls, size: int) -> FixedStructure:
        return cls(sparse.eye_array(size, format="csr"))

    @property
    def size(self) -> int:
        return self.matrix.shape[0]

    @property
    def rank(self) -> int:
        return self.size - self.nullity

    @property
    def entries(self) -> Entries:
        return Entries.of([self.matrix])

    def weights(self, values: Floats) -> Floats:
        return np.ones(1)

    def log_determinant(self, values: Floats) -> float:
        return 0.0


@stored("Kronecker structure")
@frozen(eq=False)
class KroneckerStructure(Structure):
    """The outer structure's hyperparameters come first, and its index runs slowest."""

    outer: Structure
    inner: Structure

    @property
    def parameters(self) -> int:  # type: ignore[override]
        return self.outer.parameters + self.inner.parameters

    @property
    def size(self) -> int:
        return self.outer.size * self.inner.size

    @property
    def rank(self) -> int:
        return self.outer.rank * self.inner.rank

    @property
    def entries(self) -> Entries:
        return self.outer.entries.kronecker(self.inner.entries, self.inner.size)

    def weights(self, values: Floats) -> Floats:
        split = self.outer.parameters
        outer, inner = self.outer.weights(values[:split]), self.inner.weights(values[split:])
        return (outer[:, None] * inner).ravel()

    def log_determinant(self, values: Floats) -> float:
        outer, inner, split = self.outer, self.inner, self.outer.parameters
        of_outer = inner.rank * outer.log_determinant(values[:split])
        return of_outer + outer.rank * inner.log_determinant(values[split:])


@stored("structured prior")
@frozen(kw_only=True, eq=False)
class StructuredPrior(GaussianPrior):
    """The precision is lambda times a structure. Its one matrix only shows the pattern."""

    structure: Structure

    @property
    def entries(self) -> Entries:
        return self.structure.entries

    def weights(self, values: Floats) -> Floats:
        return values[0] * self.structure.weights(values[1:])

    def log_determinant(self, values: Floats) -> float:
        return self.rank * math.log(values[0]) + self.structure.log_determinant(values[1:])

    def repeated(self, count: int) -> GaussianPrior:
        copies = KroneckerStructure(FixedStructure.independent(count), self.structure)
        return GaussianPrior.repeated(replace(self, structure=copies), count)
