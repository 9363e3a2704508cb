"""Structures on the regions of a map, between independent effects and a Markov random field."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.linalg.constraints import no_constraints
from bayesx.linalg.penalised import PenalisedSystem
from bayesx.linalg.storage import Entries
from bayesx.model.links import LOGIT
from bayesx.model.priors.dependence import SHARE_LOGITS
from bayesx.model.priors.scaling import marginal_variances, unit_scales
from bayesx.model.priors.structures.structure import Structure

_MOST_EIGENVALUES = 2000
"""On a larger map, one sparse factor for each determinant costs less than all eigenvalues."""


def _mixtures(penalty: Sparse, constraints: Sparse) -> PenalisedSystem:
    """Returns equations that take the weights of the penalty and of the identity."""
    size = penalty.shape[0]
    system = PenalisedSystem(Entries.of([penalty, sparse.eye_array(size)]), constraints)
    system.set_gram(sparse.csr_array((size, size)))
    return system


class ScaledField(NamedTuple):
    """An intrinsic field of variance 1 that adds up to 0 in each part. Islands are N(0, 1)."""

    penalty: Sparse
    sums: Sparse
    """The constraints, with a row of length 1 for each part."""
    variances: Floats

    @classmethod
    def of(cls, penalty: Sparse, parts: Floats) -> ScaledField:
        """`parts` has a column of indicators for each part."""
        identity = sparse.eye_array(len(parts), format="csr")
        penalty = (penalty * unit_scales(penalty, parts, identity)).tocsr()
        sums = sparse.csr_array((parts / np.sqrt(parts.sum(axis=0))).T)
        return cls(penalty, sums, marginal_variances(penalty, parts, identity))

    def distances_from_noise(self) -> tuple[Floats, float]:
        """Returns sqrt(2 KLD) of its mixture with noise, at SHARE_LOGITS and at a share of 1.

        The levels of the parts, which the field does not have, are left out.
        """
        system, shares = _mixtures(self.penalty, self.sums), np.r_[LOGIT.inverse(SHARE_LOGITS), 1]
        logs = np.array([system.factorise(np.array([1 - share, share])) for share in shares])
        logs -= system.factorise(np.array([1.0, 0.0]))
        distances = np.sqrt(shares * (self.variances.sum() - system.dimension) - logs)
        return distances[:-1], distances[-1]


@stored("field and noise")
@frozen(eq=False)
class FieldAndNoise(Structure):
    """The effects b, and then the field w in them: b - w ~ N(0, 1 - share), and w has the rest."""

    penalty: Sparse
    """That of a ScaledField."""
    parts: int

    @property
    def size(self) -> int:
        return 2 * self.penalty.shape[0]

    @property
    def rank(self) -> int:
        return self.size - self.parts

    @property
    def entries(self) -> Entries:
        noise = sparse.kron(
            sparse.csr_array([[1, -1], [-1, 1]]), sparse.eye_array(self.size // 2), "csr"
        )
        return Entries.of(
            [noise, sparse.kron(sparse.csr_array([[0, 0], [0, 1]]), self.penalty, "csr")]
        )

    def weights(self, values: Floats) -> Floats:
        return 1 / np.array([1 - values[0], values[0]])

    def log_determinant(self, values: Floats) -> float:
        regions, share = self.size // 2, values[0]
        return -regions * np.log1p(-share) - (regions - self.parts) * np.log(share)


@stored("Leroux structure")
@frozen(eq=False)
class Leroux(Structure):
    """rho K + (1 - rho) I (Leroux, Lei and Breslow 2000)."""

    laplacian: Sparse
    """K, which is 0 for an island."""

    @property
    def size(self) -> int:
        return self.laplacian.shape[0]

    @property
    def entries(self) -> Entries:
        return Entries.of([self.laplacian, sparse.eye_array(self.size)])

    @cached_property
    def _eigenvalues(self) -> Floats:
        return np.maximum(np.linalg.eigvalsh(self.laplacian.toarray()), 0)

    @cached_property
    def _system(self) -> PenalisedSystem:
        return _mixtures(self.laplacian, no_constraints(self.size))

    def weights(self, values: Floats) -> Floats:
        return np.array([values[0], 1 - values[0]])

    def log_determinant(self, values: Floats) -> float:
        if self.size > _MOST_EIGENVALUES:
            return self._system.factorise(self.weights(values))
        return np.log(values[0] * self._eigenvalues + (1 - values[0])).sum()

    def variances(self, rho: float) -> Floats:
        """Returns the variance of each region's effect."""
        self._system.factorise(self.weights(np.array([rho])))
        return self._system.inverse(*[np.arange(self.size)] * 2)
