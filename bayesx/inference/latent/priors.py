"""The priors of several parts as one, in the form in which the engines compute with them."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, consecutive
from bayesx.inference.latent.design import Part
from bayesx.linalg.constraints import side_by_side
from bayesx.linalg.storage import Entries
from bayesx.model.links import LOG
from bayesx.model.priors.gaussian import GaussianPrior
from bayesx.model.priors.hyperprior import Hyperparameter


class JointPrior:
    """The parts' precisions down the diagonal of one matrix, sum_m weights_m M_m.

    `values` holds the hyperparameters of one part after the other. Priors with one variance, which
    nearly all are, cost no call of their own.
    """

    def __init__(self, parts: Sequence[Part]) -> None:
        self.hyperparameters = [each for part in parts for each in part.term.hyperparameters]
        self.places = consecutive(len(part.term.hyperparameters) for part in parts)
        """Each part's place among the values."""
        self.constraints = side_by_side(part.constraints for part in parts)
        self.rank = sum(part.prior.rank for part in parts if part.term.prior)
        self.entries, self.size = Entries.of([]), 0
        self.matrix_places: list[slice] = []
        """Each part's place among the matrices."""
        self.ranks = np.zeros(len(self.hyperparameters))
        """The priors with one variance have the log determinant ranks @ theta."""
        self._general: list[tuple[GaussianPrior, slice, slice]] = []
        owners: list[int] = []
        for part, place in zip(parts, self.places, strict=True):
            own = part.matrices()
            self.matrix_places.append(slice(len(owners), len(owners) + own.matrices))
            owners += [place.start] * own.matrices
            self.entries = self.entries.followed_by(own, self.size)
            self.size += part.size
            if part.term.prior and part.prior.has_one_variance:
                self.ranks[place] = part.prior.rank
            elif part.term.prior:
                self._general.append((part.prior, place, self.matrix_places[-1]))
        self._owners = np.array(owners, int)

    @property
    def has_only_single_variances(self) -> bool:
        return not self._general

    def weights(self, values: Floats) -> Floats:
        weights = values[self._owners]
        for prior, place, matrices in self._general:
            weights[matrices] = prior.weights(values[place])
        return weights

    def weight_gradients(self, values: Floats) -> Floats:
        """Returns the derivatives by theta, with a row for each hyperparameter."""
        gradients = np.zeros((len(values), len(self._owners)))
        gradients[self._owners, np.arange(len(self._owners))] = values[self._owners]
        for prior, place, matrices in self._general:
            gradients[place, matrices] = prior.weight_gradients(values[place])
        return gradients

    def unit_diagonals(self) -> Floats:
        """Returns, for each variance, the diagonal of the penalty that its lambda multiplies."""
        values = np.array(
            [1.0 if each.is_variance else each.value for each in self.hyperparameters]
        )
        matrix, row, column, value, count = self.entries
        on = row == column
        diagonals = sparse.csr_array((value[on], (matrix[on], row[on])), (count, self.size))
        return self.weight_gradients(values) @ diagonals

    def log_determinant(self, theta: Floats, values: Floats) -> float:
        return float(self.ranks @ theta) + self.general_log_determinant(values)

    def general_log_determinant(self, values: Floats) -> float:
        """Returns the share of the priors that have more than one hyperparameter."""
        return sum(prior.log_determinant(values[place]) for prior, place, _ in self._general)

    def log_determinant_gradient(self, values: Floats) -> Floats:
        gradient = self.ranks.copy()
        for prior, place, _ in self._general:
            gradient[place] = prior.log_determinant_gradient(values[place])
        return gradient


class JointHyperprior:
    """Some hyperparameters as one vector theta, and the prior of those that are not fixed.

    For a given scale, the conjugate priors have the log density

        shapes @ theta - rates @ values / scale - relative_rates @ values.

    The others add `log_scale_free` and `log_given_scale`.
    """

    def __init__(self, members: Sequence[Hyperparameter]) -> None:
        self.members = members
        self._other_links = [(j, each.link) for j, each in enumerate(members) if each.link != LOG]
        self.shapes, self.rates, self.relative_rates = np.zeros((3, len(members)))
        self._scale_free: list[int] = []
        self._given_scale: list[int] = []
        for j, each in enumerate(members):
            if each.fixed or each.hyperprior is None:
                continue
            conjugate = each.hyperprior.conjugate if each.is_variance else None
            if conjugate is None:
                (self._given_scale if each.role == "variance" else self._scale_free).append(j)
            elif each.role == "variance":
                self.shapes[j], self.rates[j] = conjugate
            else:
                self.shapes[j], self.relative_rates[j] = conjugate

    @property
    def is_conjugate(self) -> bool:
        return not (self._scale_free or self._given_scale)

    @property
    def keeps_scale_conjugate(self) -> bool:
        """Whether an inverse gamma prior of the scale stays conjugate, given theta."""
        return not self._given_scale

    def values(self, theta: Floats) -> Floats:
        values = np.exp(theta)
        for j, link in self._other_links:
            values[j] = link.inverse(theta[j])
        return values

    def theta(self, values: Floats) -> Floats:
        return np.array([each.link(x) for each, x in zip(self.members, values, strict=True)], float)

    def log_scale_free(self, theta: Floats) -> float:
        return sum(self.members[j].log_prior(theta[j], 1.0) for j in self._scale_free)

    def log_given_scale(self, theta: Floats, scale: float) -> float:
        if not self._given_scale:
            return 0.0
        return sum(self.members[j].log_prior(theta[j], scale) for j in self._given_scale)
