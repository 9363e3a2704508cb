"""The log-likelihood with its observed curvature, as Laplace's method needs it.

It is a function of eta = offset + X coefficients, and of the family's constants psi. Whatever else
is needed comes from differences of the scores along `deviations`: a few directions in the space of
eta whose outer products add up to the covariance of all that one row's likelihood depends on.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import linalg, sparse

from bayesx.base.arrays import Floats, Sparse, consecutive, widened
from bayesx.inference.latent.hazard_scoring import HazardEquations
from bayesx.inference.latent.scoring import ScoringEquations
from bayesx.linalg.penalised import PenalisedSystem


class Observed(ABC):
    offset: Floats
    matrix: Sparse
    """X, for the flattened eta."""

    def __init__(self, system: PenalisedSystem) -> None:
        self.system, self._transposed = system, self.matrix.T

    def times(self, coefficients: Floats) -> Floats:
        return (self.matrix @ coefficients).reshape(self.offset.shape)

    def eta(self, coefficients: Floats) -> Floats:
        return self.offset + self.times(coefficients)

    def sums(self, scores: Floats) -> Floats:
        return self._transposed @ scores.ravel()

    @abstractmethod
    def value(self, eta: Floats, psi: Floats) -> float: ...

    @abstractmethod
    def scores(self, eta: Floats, psi: Floats) -> Floats: ...

    @abstractmethod
    def set_curvature(self, eta: Floats, psi: Floats, cautious: bool = False) -> None:
        """Gives the system X'WX. `cautious` makes sure that it is not indefinite."""

    @abstractmethod
    def gram(self) -> Sparse:
        """Returns the X'WX that the system has."""

    @abstractmethod
    def deviations(self) -> Floats:
        """Returns the directions, along the first axis, for the system as it is factored."""

    def blurred(self, eta: Floats, psi: Floats, deviations: Floats, reach: float) -> Floats:
        """Returns by how much a normal scatter of eta changes the mean of the scores.

        A small `reach` gives the first order. The root of 3 gives Gauss-Hermite quadrature.
        """
        total = -2 * len(deviations) * self.scores(eta, psi)
        for each in deviations:
            total += self.scores(eta + reach * each, psi) + self.scores(eta - reach * each, psi)
        return total / (2 * reach**2)


class ObservedRows(Observed):
    """Rows that are independent given their predictors, with any weak priors on those."""

    def __init__(self, equations: ScoringEquations, system: PenalisedSystem) -> None:
        self.offset, self.matrix, self._products = (
            equations.offset,
            equations.matrix,
            equations.products,
        )
        self._family, self._given = equations.family, (equations.response, equations.weights)
        super().__init__(system)
        system.set_pattern(*self._products.entries)
        priors = [(k, p.weak_prior) for k, p in enumerate(self._family.predicted) if p.weak_prior]
        likelihood = self._family.likelihood(*self._given)
        self._weak = [(k, prior.centre, likelihood.prior_weights(k)) for k, prior in priors]

    def value(self, eta: Floats, psi: Floats) -> float:
        priors = sum(np.sum(weights * (eta[k] - centre) ** 2) for k, centre, weights in self._weak)
        return float(self._family.log_likelihood(*self._given, eta, psi).sum() - priors / 2)

    def scores(self, eta: Floats, psi: Floats) -> Floats:
        scores = self._family.score(*self._given, eta, psi)
        for k, centre, weights in self._weak:
            scores[k] -= weights * (eta[k] - centre)
        return scores

    def set_curvature(self, eta: Floats, psi: Floats, cautious: bool = False) -> None:
        if cautious and self._family.has_information:
            information = self._family.fisher(*self._given, eta, psi)[2]
        else:
            information = self._family.observed_information(*self._given, eta, psi)
            information = _absolute(information) if cautious else information
        for k, _, weights in self._weak:
            information[k, k] += weights
        self.system.gram_entries = self._products.gram(information)

    def gram(self) -> Sparse:
        lower = sparse.csr_array((self.system.gram_entries, self._products.entries))
        return lower + sparse.tril(lower, -1).T

    def deviations(self) -> Floats:
        left = self._products.covariances(self.system.inverse(*self._products.entries))
        columns, least = np.empty(left.shape), 1e-12 * np.einsum("kkn->kn", left)
        for k, column in enumerate(columns):  # Cholesky's method, in all rows at once
            column[:] = np.where(left[k, k] > abs(least[k]), left[k] / np.sqrt(left[k, k]), 0)
            left -= column * column[:, None]
        return columns


def _absolute(information: Floats) -> Floats:
    """Turns the negative eigenvalues of each row's matrix round."""
    if len(information) == 1:
        return np.abs(information)
    sizes, axes = np.linalg.eigh(np.nan_to_num(information.T))
    return np.einsum("njc,nc,nkc->jkn", axes, np.abs(sizes), axes)


class ObservedHazards(Observed):
    """eta holds, for one transition after the other, the rows' constant parts and the baselines.

    Each row depends on all of a baseline. So there is a direction for each coefficient of that,
    and one for what is left of the rows' own variances. The transitions share the directions.
    """

    def __init__(self, equations: HazardEquations, system: PenalisedSystem) -> None:
        self._transitions = transitions = equations.transitions
        own = [sparse.block_diag([t.rows, t.nodes], "csr")[:, t.rank] for t in transitions]
        self.matrix = sparse.block_diag(own, "csr")
        offsets = [x for t in transitions for x in (t.design.offset, np.zeros(t.nodes.shape[0]))]
        self.offset, places = np.concatenate(offsets), consecutive(map(len, offsets))
        self._places = list(zip(transitions, places[::2], places[1::2], strict=True))
        super().__init__(system)

    def value(self, eta: Floats, psi: Floats) -> float:
        return sum(t.hazard.log_likelihood(eta[a], eta[g]).sum() for t, a, g in self._places)

    def scores(self, eta: Floats, psi: Floats) -> Floats:
        return np.concatenate([x for t, a, g in self._places for x in t.scores(eta[a], eta[g])])

    def set_curvature(self, eta: Floats, psi: Floats, cautious: bool = False) -> None:
        grams = [t.information(eta[a], eta[g], cautious) for t, a, g in self._places]
        self._gram = sparse.block_diag(grams, "csr")
        self.system.set_gram(self._gram)

    def gram(self) -> Sparse:
        return self._gram

    def deviations(self) -> Floats:
        system, first = self.system, 0
        most = max(each.nodes.shape[1] for each in self._transitions)
        found = np.zeros((most + 1, len(self.offset)))
        for each, a, _ in self._places:
            timed = first + each.order[each.rows.shape[1] :]
            units = widened(sparse.eye_array(each.design.size, format="csr"), first, system.size)
            columns = system.solve(units[timed - first].toarray().T)
            sizes, axes = linalg.eigh(columns[timed])
            kept = sizes > 1e-14 * sizes.max()
            along = (self.matrix @ (columns @ (axes[:, kept] / np.sqrt(sizes[kept])))).T
            found[1 : 1 + len(along)] += along
            left = system.variances(self.matrix[a]) - (along[:, a] ** 2).sum(axis=0)
            found[0, a] = np.sqrt(np.maximum(left, 0))
            first += each.design.size
        return found


def observed_of(equations: ScoringEquations, system: PenalisedSystem) -> Observed:
    if isinstance(equations, HazardEquations):
        return ObservedHazards(equations, system)
    return ObservedRows(equations, system)
