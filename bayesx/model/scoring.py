"""Fisher scoring for all of a model's predictors at once, with the scale set to 1."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.model.design import Design, Part, explicit
from bayesx.model.model import Model


@dataclass(frozen=True)
class Placed:
    """A part, and its place among all coefficients."""

    design: Design
    part: Part
    columns: Ints


@dataclass(frozen=True)
class Evaluation:
    eta: Floats
    """One predictor to a row."""
    log_likelihood: Floats
    """Of each row."""
    scores: Floats
    weights: Floats
    """For several predictors, a matrix for each row."""

    @property
    def pearson(self) -> float:
        """For one predictor, the weighted sum of squared working residuals."""
        return float((self.scores[0] ** 2 / np.maximum(self.weights, 1e-300)).sum())


class Equations:
    def __init__(self, model: Model) -> None:
        self.model, self.family = model, model.family
        self.own = [Design(model, k) for k in range(len(model.predictors))]
        self.common = Design(model.common.model) if model.common else None
        self.response, self.weights = self.own[0].response, self.own[0].weights
        self.observations = self.family.observations(model.weights[model.observed])
        self.vector = bool(model.common or self.family.categories)
        self.placed: list[Placed] = []
        self.size = 0
        for design in [*self.own, *filter(None, [self.common])]:
            for part in design.parts[design is self.common :]:
                self.placed.append(Placed(design, part, self.size + np.arange(part.size)))
                self.size += part.size
        if model.follow_up:
            return
        self._offset = np.array([design.offset for design in self.own])
        self._unit = np.ones(len(self.family.parameters))
        if self.vector:
            self._matrix = sparse.block_diag([explicit(design.parts) for design in self.own], "csr")
        if self.common and model.common:
            spread = sparse.kron(model.common.loadings, sparse.eye_array(len(self.response)), "csr")
            self._offset += (spread @ self.common.offset).reshape(self._offset.shape)
            shared = spread @ explicit(self.common.parts)[:, 1:]
            self._matrix = sparse.hstack([self._matrix, shared], "csr")

    def start(self) -> Floats:
        coefficients = np.zeros(self.size)
        intercepts = (each for each in self.placed if each.part is each.design.parts[0])
        for k, placed in enumerate(intercepts):
            coefficients[placed.columns] = self.family.intercept(
                self.response, self.weights, self._offset[k], k
            )
        return coefficients

    def working(self, design: Design, coefficients: Floats) -> Floats:
        """One design's own coefficients, along the last axis."""
        columns = [placed.columns for placed in self.placed if placed.design is design]
        intercept = np.zeros((*coefficients.shape[:-1], int(design is self.common)))
        return np.concatenate([intercept, *(coefficients[..., own] for own in columns)], axis=-1)

    def predictors(self, coefficients: Floats) -> Floats:
        if self.vector:
            return self._offset + (self._matrix @ coefficients).reshape(self._offset.shape)
        return self.own[0].predictor(coefficients)[None]

    def evaluate(self, coefficients: Floats, y: Floats | None = None) -> Evaluation:
        y, w, family = self.response if y is None else y, self.weights, self.family
        eta = self.predictors(coefficients)
        if self.vector:
            return Evaluation(eta, *family.fisher(y, w, eta))
        given = y, w, eta[0], self._unit
        return Evaluation(
            eta,
            family.log_likelihood(*given),
            family.score(*given)[None],
            family.scoring_weight(*given),
        )

    def deviances(self, at: Evaluation, y: Floats | None = None) -> Floats:
        saturated = self.family.saturated(
            self.response if y is None else y, self.weights, self._unit
        )
        return 2 * (saturated - at.log_likelihood)

    def divergence(self, at: Evaluation) -> str:
        """Why this is no estimate though the iterations have come to rest, if it is none."""
        return ""

    def slope(self, at: Evaluation) -> Floats:
        return self.gradient(at.scores)

    def information(self, at: Evaluation, cautious: bool = False) -> Sparse:
        """`cautious` leaves out whatever could make it indefinite."""
        return self.gram(at.weights)

    def gradient(self, scores: Floats) -> Floats:
        return self._matrix.T @ scores.ravel() if self.vector else self.own[0].sums(scores[0])

    def gram(self, weights: Floats) -> Sparse:
        if not self.vector:
            return self.own[0].gram(weights)
        blocks = [[sparse.diags_array(entry) for entry in row] for row in weights]
        return (self._matrix.T @ (sparse.block_array(blocks, format="csr") @ self._matrix)).tocsr()
