"""Draws of a model's coefficients, from any engine."""

from dataclasses import dataclass, replace

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.model.model import Model


@dataclass(frozen=True)
class Posterior:
    """One draw to a column. REML's are from its normal approximation, in opposite pairs."""

    model: Model
    coefficients: list[Floats]
    """For each predictor; those of the common effects, if there are any, come last."""
    variances: dict[int, Floats]
    """By the id of the term."""
    psi: Floats
    by_threshold: bool = False
    """Whether categories have the form in which REML takes them."""
    normal: bool = False
    """Whether the draws are a normal approximation, whose tails say nothing about a mean."""

    @property
    def size(self) -> int:
        return self.coefficients[0].shape[1]

    def at(self, kept: Ints) -> "Posterior":
        """With these of its draws."""
        variances = {k: v[kept] if len(v) > 1 else v for k, v in self.variances.items()}
        coefficients = [own[:, kept] for own in self.coefficients]
        return replace(self, coefficients=coefficients, variances=variances, psi=self.psi[:, kept])

    def thinned(self, most: int) -> "Posterior":
        return self.at(np.unique(np.linspace(0, self.size - 1, most).astype(int)))

    def at_mode(self) -> "Posterior":
        """Of a normal approximation: every draw is its mode, so only new effects vary."""
        modes = (own.mean(axis=1, keepdims=True) for own in self.coefficients)
        return replace(self, coefficients=[np.repeat(mode, self.size, axis=1) for mode in modes])

    def means(self, eta: Floats, w: Floats | float = 1.0) -> Floats:
        """`eta` has one predictor to a row; categories get a row each, the base included."""
        family = self.model.family
        if family.timed or not (family.categories or family.ordered):
            return family.mean_at(w, eta, self.psi)
        if self.by_threshold:
            shares = family.probabilities(eta.reshape(len(eta), -1)).reshape(eta.shape)
        else:
            shares = family.mean(eta if family.categories else eta[0], self.psi)
        return np.concatenate([shares, 1 - shares.sum(axis=0, keepdims=True)])
