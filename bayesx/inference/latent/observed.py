"""The log-likelihood with its observed curvature, as Laplace's method needs it.

It is a function of eta = offset + X coefficients, and of the family's constants psi. Whatever else
is needed comes from differences of the scores along `deviations`: a few directions in the space of
eta whose outer products add up to the covariance of all that one row's likelihood depends on.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse, consecutive
from bayesx.inference.latent.hazard_scoring import HazardEquations
from bayesx.inference.latent.scoring import ScoringEquations
from bayesx.linalg.penalised import PenalisedSystem


class Observed(ABC):
    offset: Floats
    matrix: Sparse
    """X, for the flattened eta."""

    def __init__(self, system: PenalisedSystem, entries: tuple[Ints, Ints]) -> None:
        """`entries` are the row and the column of each entry of one triangle of X'WX."""
        self.system, self._entries, self._transposed = system, entries, self.matrix.T
        system.set_pattern(*entries)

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

    def set_blurred_curvature(self, eta: Floats, psi: Floats, deviations: Floats) -> None:
        """Gives the system the curvature that goes with a posterior mean."""
        self.set_curvature(eta, psi)

    def set_absolute_curvature(self, eta: Floats, psi: Floats) -> bool:
        """Gives the system X'|W|X if some weights are known to be negative, and says so."""
        return False

    def gram(self) -> Sparse:
        """Returns the X'WX that the system has."""
        half = sparse.csr_array((self.system.gram_entries, self._entries), (self.system.size,) * 2)
        return half + half.T - sparse.diags_array(half.diagonal())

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
        super().__init__(system, self._products.entries)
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
        self._set_information(information)

    def _set_information(self, information: Floats) -> None:
        for k, _, weights in self._weak:
            information[k, k] += weights
        self.system.gram_entries = self._products.gram(information)

    def set_absolute_curvature(self, eta: Floats, psi: Floats) -> bool:
        if np.min(self._family.weight(*self._given, eta, psi)) >= 0:
            return False
        self._set_information(_absolute(self._family.observed_information(*self._given, eta, psi)))
        return True

    def set_blurred_curvature(self, eta: Floats, psi: Floats, deviations: Floats) -> None:
        """The curvature at the mean is right where the rows decide, and its mean over the scatter
        is right where the prior does. A single predictor gets what lies half way."""
        if len(eta) > 1:
            return self.set_curvature(eta, psi)
        step = deviations[0] / np.sqrt(2)
        up, down = (self._family.weight(*self._given, eta + x, psi) for x in (step, -step))
        self.system.gram_entries = self._products.gram((up + down)[None] / 2)
        return None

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
        from bayesx.linalg.rows import RowProducts  # which imports numba

        self._products = [RowProducts(each.rows) for each in transitions]
        firsts = (place.start for place in consecutive(t.design.size for t in transitions))
        self._columns = [
            np.split(first + each.order, [each.rows.shape[1]])
            for first, each in zip(firsts, transitions, strict=True)
        ]
        """For each transition, the places of its constant and of its timed coefficients."""
        pairs = []
        for products, (constant, timed) in zip(self._products, self._columns, strict=True):
            pairs.append(constant[np.array(products.entries)])
            pairs.append(np.reshape(np.meshgrid(constant, timed, indexing="ij"), (2, -1)))
            pairs.append(timed[np.array(np.tril_indices(len(timed)))])
        row, column = np.hstack(pairs)
        super().__init__(system, (row, column))

    def value(self, eta: Floats, psi: Floats) -> float:
        return sum(t.hazard.log_likelihood(eta[a], eta[g]).sum() for t, a, g in self._places)

    def scores(self, eta: Floats, psi: Floats) -> Floats:
        return np.concatenate([x for t, a, g in self._places for x in t.scores(eta[a], eta[g])])

    def set_curvature(self, eta: Floats, psi: Floats, cautious: bool = False) -> None:
        entries = []
        for (each, a, g), products in zip(self._places, self._products, strict=True):
            rows, cross, timed = each.curvatures(eta[a], eta[g], cautious)
            entries += [
                products.gram(rows[None, None]),
                cross.ravel(),
                timed[np.tri(len(timed)) > 0],
            ]
        self.system.gram_entries = np.concatenate(entries)

    def deviations(self) -> Floats:
        system, most = self.system, max(len(timed) for _, timed in self._columns)
        found = np.zeros((most + 1, len(self.offset)))
        every = zip(self._places, self._products, self._columns, strict=True)
        for (_, a, _), products, (constant, timed) in every:
            columns = system.solve(1.0 * np.equal.outer(np.arange(system.size), timed))
            sizes, axes = np.linalg.eigh(columns[timed])
            kept = sizes > 1e-14 * sizes.max()
            along = (self.matrix @ (columns @ (axes[:, kept] / np.sqrt(sizes[kept])))).T
            found[1 : 1 + len(along)] += along
            inverse = system.inverse(*constant[np.array(products.entries)])
            left = products.covariances(inverse)[0, 0] - (along[:, a] ** 2).sum(axis=0)
            found[0, a] = np.sqrt(np.maximum(left, 0))
        return found


def observed_of(equations: ScoringEquations, system: PenalisedSystem) -> Observed:
    if isinstance(equations, HazardEquations):
        return ObservedHazards(equations, system)
    return ObservedRows(equations, system)
