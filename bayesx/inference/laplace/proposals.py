"""The densities from which the points of the hyperparameters are drawn, and their weights."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from bayesx.base.arrays import Floats
from bayesx.base.frozen import frozen

_DEGREES = 6
_LEAST_PER_DIMENSION = 6
"""A proposal is fitted to weights that are flattened until so many points count."""


def even_uniforms(rng: np.random.Generator, count: int, dimension: int) -> Floats:
    """Returns a Latin hypercube in the order of a randomly shifted Kronecker sequence."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimension + 1))
    strides = ratio ** -np.arange(1.0, dimension + 1)
    points = (rng.random(dimension) + np.outer(np.arange(count), strides)) % 1
    if dimension > 4:  # short stretches of the sequence then lie along lines
        points = rng.random(points.shape)
    return (points.argsort(axis=0).argsort(axis=0) + 0.5) / count


def square_root(covariance: Floats) -> Floats:
    """Returns the root whose axes stay nearest to the coordinates, along which the skew lies."""
    deviations = np.sqrt(covariance.diagonal())
    sizes, axes = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    return deviations[:, None] * (axes * np.sqrt(np.maximum(sizes, 1e-8))) @ axes.T


def effective_size(weights: Floats) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


@frozen
class Proposal:
    """centre + root z. The entries of z are independent, with a scale to each side of 0."""

    centre: Floats
    root: Floats
    below: Floats
    above: Floats
    has_tails: bool = True
    """Whether z has Student's tails, and not the normal ones."""

    @classmethod
    def fitted(cls, points: Floats, weights: Floats) -> Proposal:
        while effective_size(weights) < min(
            _LEAST_PER_DIMENSION * points.shape[1], np.count_nonzero(weights) / 3
        ):
            weights = weights**0.8
        weights = weights / weights.sum()
        mean = weights @ points
        root = square_root((points - mean).T * weights @ (points - mean))
        skewness = weights @ np.linalg.solve(root, (points - mean).T).T ** 3
        gap = np.clip(0.7 * skewness, -1.0, 1.0)  # of a split normal, roughly
        middle = np.sqrt(1 - 0.114 * gap**2)
        centre = mean - root @ (math.sqrt(2 / math.pi) * gap)
        return cls(centre, root, 0.9 * (middle - gap / 2), 0.9 * (middle + gap / 2))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        uniforms = even_uniforms(rng, count, len(self.centre))
        left = self.below / (self.below + self.above)
        is_left = uniforms < left
        tail = np.where(is_left, uniforms / left, (1 - uniforms) / (1 - left)) / 2
        size = -(special.stdtrit(_DEGREES, tail) if self.has_tails else special.ndtri(tail))
        z = np.where(is_left, -self.below, self.above) * size
        sizes, axes = np.linalg.eigh(np.atleast_2d(np.corrcoef(z.T)))
        if not self.has_tails:  # few points, whose chance correlations would matter
            z = z @ (axes / np.sqrt(sizes)) @ axes.T
        return self.centre + z @ self.root.T

    def log_density(self, points: Floats) -> Floats:
        z = np.linalg.solve(self.root, (points - self.centre).T).T
        squares = (z / np.where(z < 0, self.below, self.above)) ** 2
        logs = -(squares + math.log(2 * math.pi)) / 2
        if self.has_tails:
            peak = -special.betaln(0.5, _DEGREES / 2) - math.log(_DEGREES) / 2
            logs = peak - (_DEGREES + 1) / 2 * np.log1p(squares / _DEGREES)
        logs -= np.log((self.below + self.above) / 2)
        return logs.sum(axis=1) - np.linalg.slogdet(self.root)[1]
