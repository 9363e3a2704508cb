"""Fisher scoring for all of a model's predictors at once, with the scale set to 1."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.inference.latent.design import MANY_ROWS, Design, Part, explicit
from bayesx.model.coordinates import reported_coefficients
from bayesx.model.model import Model

if TYPE_CHECKING:
    from bayesx.linalg.rows import RowProducts

_MANY_VALUES, _WIDE_ROW = 100, 100


@frozen
class Placed:
    """A part, and its place among all coefficients."""

    design: Design
    part: Part
    columns: Ints


@frozen
class Evaluation:
    """The likelihood at some coefficients. The last axis of every array is that of the rows."""

    eta: Floats
    log_likelihood: Floats
    scores: Floats
    information: Floats
    """The Fisher information, by pair of predictors."""

    @property
    def pearson(self) -> float:
        """The weighted sum of the squared working residuals of the first predictor."""
        return float((self.scores[0] ** 2 / np.maximum(self.information[0, 0], 1e-300)).sum())


class ScoringEquations:
    """The likelihood as a function of the working coefficients of all predictors."""

    def __init__(self, model: Model, threads: int = 1) -> None:
        self.model, self.family, self._threads = model, model.family, threads
        self.own = [Design(model, k) for k in range(len(model.predictors))]
        self.common = Design(model.common.model) if model.common else None
        self.designs = [*self.own, self.common] if self.common else self.own
        self.response, self.weights = self.own[0].response, self.own[0].weights
        self.observations = self.family.weighting.observations(model.weights[model.observed])
        self.placed: list[Placed] = []
        self.size = 0
        for design in self.designs:
            for part in design.parts[1:] if design is self.common else design.parts:
                self.placed.append(Placed(design, part, self.size + np.arange(part.size)))
                self.size += part.size
        self._psi = np.ones(len(self.family.constants))

    @property
    def has_one_design(self) -> bool:
        return len(self.designs) == 1

    @cached_property
    def is_by_rows(self) -> bool:
        """Whether sums go row by row, because distinct values are too many to gain by them."""
        components = [each for placed in self.placed for each in placed.part.components]
        rows, entries = len(self.response), sum(x.basis.nnz / x.basis.shape[0] for x in components)
        is_continuous = any(x.basis.shape[0] > _MANY_VALUES * x.basis.shape[1] for x in components)
        has_rows = rows >= MANY_ROWS and not self.model.follow_up
        return has_rows and entries < _WIDE_ROW and (is_continuous or not self.has_one_design)

    @property
    def _is_by_values(self) -> bool:
        return self.has_one_design and not self.is_by_rows

    @cached_property
    def _spread(self) -> Sparse:
        """The matrix that takes the common effects on their rows to every predictor."""
        assert self.model.common is not None
        return sparse.kron(self.model.common.loadings, sparse.eye_array(len(self.response)), "csr")

    @cached_property
    def offset(self) -> Floats:
        offset = np.array([design.offset for design in self.own])
        if self.common:
            offset += (self._spread @ self.common.offset).reshape(offset.shape)
        return offset

    @cached_property
    def matrix(self) -> Sparse:
        """The design matrix of all predictors, one below the other."""
        if self.has_one_design:
            return explicit(self.own[0].parts)
        matrix = sparse.block_diag([explicit(design.parts) for design in self.own], "csr")
        if self.common is None:
            return matrix
        return sparse.hstack([matrix, self._spread @ explicit(self.common.parts)[:, 1:]], "csr")

    @cached_property
    def products(self) -> RowProducts:
        from bayesx.linalg.rows import RowProducts  # which imports numba

        return RowProducts(self.matrix, len(self.own), self._threads)

    def start(self) -> Floats:
        starts = [
            design.without_effects()[1 if design is self.common else 0 :] for design in self.designs
        ]
        coefficients = np.concatenate(starts)
        offset = self.eta(coefficients) if coefficients.any() else self.offset
        intercepts = (each for each in self.placed if each.part is each.design.parts[0])
        for k, placed in enumerate(intercepts):
            if not placed.part.is_absent:
                given = self.response, self.weights, offset[k], k
                coefficients[placed.columns] = self.family.intercept(*given)
        return coefficients

    def reported(self, coefficients: Floats) -> list[Floats]:
        """Returns the coefficients of each of the model's predictors, with one draw to a row."""
        coordinates = [design.coordinates for design in self.designs]
        return reported_coefficients(self.model, coordinates, np.atleast_2d(coefficients))

    def eta(self, coefficients: Floats) -> Floats:
        if self._is_by_values:
            return self.own[0].eta(coefficients)[None]
        return self.offset + (self.matrix @ coefficients).reshape(self.offset.shape)

    def evaluate(self, coefficients: Floats, y: Floats | None = None) -> Evaluation:
        """Evaluates the likelihood of the model's responses, or of `y`."""
        eta, y = self.eta(coefficients), self.response if y is None else y
        return Evaluation(eta, *self.family.fisher(y, self.weights, eta, self._psi))

    def deviances(self, at: Evaluation, y: Floats | None = None) -> Floats:
        y = self.response if y is None else y
        return 2 * (self.family.saturated(y, self.weights, self._psi) - at.log_likelihood)

    def log_likelihood(self, at: Evaluation, scale: float, y: Floats | None = None) -> float:
        """Returns the log-likelihood of all rows, with the dispersion at `scale`."""
        if self.family.dispersion is None:
            return float(at.log_likelihood.sum())
        given = self.response if y is None else y, self.weights, at.eta, np.array([scale])
        return float(self.family.log_likelihood(*given).sum())

    def divergence(self, at: Evaluation) -> str:
        """Says why this is no estimate though the iterations have come to rest, if it is none."""
        return ""

    def gradient(self, at: Evaluation) -> Floats:
        return self.sums(at.scores)

    def information(self, at: Evaluation, cautious: bool = False) -> Sparse:
        """Returns X'WX. `cautious` leaves out whatever could make it indefinite."""
        return self.gram(at.information)

    def sums(self, scores: Floats) -> Floats:
        """Returns X' scores."""
        if self._is_by_values:
            return self.own[0].sums(scores[0])
        return self.matrix.T @ scores.ravel()

    def gram(self, information: Floats) -> Sparse:
        if self._is_by_values:
            return self.own[0].gram(information[0, 0])
        if self.is_by_rows:
            return self.products.whole_gram(information)
        blocks = [[sparse.diags_array(entry) for entry in row] for row in information]
        return (self.matrix.T @ (sparse.block_array(blocks, format="csr") @ self.matrix)).tocsr()


def require_scoring(model: Model) -> None:
    """Refuses a family with a constant that scoring cannot estimate."""
    family = model.family
    for each in family.constants:
        if each.source != "known" and each is not family.dispersion:
            cause = f"the constant {each.name} of family={family.name} can only be sampled"
            raise BayesXError(cause, f"Use MCMC, or for REML add the equation {each.name} = const.")
