"""Passes over the rows, made from row functions.

A model compiles one loop for each of its own predictors. Samplers call the loop by its address, so
that their own compiled code is the same for every family.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import NamedTuple

import numpy as np

from bayesx.base.addresses import Address, address_of, call_at
from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import inlined, kernel, record
from bayesx.base.vectors import copy, total_of
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.likelihood import Evaluable

_VECTOR, _MATRIX = np.empty(0), np.empty((0, 0))


def _loop(
    function: str, moving: int, is_whole: bool
) -> tuple[Callable[..., None], tuple[object, ...]]:
    """Returns the kernel in which one parameter is eta, and examples of its arguments."""
    module, name = function.split(".")
    row = getattr(import_module(f"{__package__}.{module}"), name)

    def loop(
        scale: float,
        first: int,
        numbers: Floats,
        parameters: Floats,
        weights: Floats,
        eta: Floats,
        terms: Floats,
        scores: Floats,
    ) -> None:
        y0, y1 = _from(numbers, 0, first), _from(numbers, 1, first)
        y2, y3 = _from(numbers, 2, first), _from(numbers, 3, first)
        x0 = eta if moving == 0 else _from(parameters, 0, first)
        x1 = eta if moving == 1 else _from(parameters, 1, first)
        x2 = eta if moving == 2 else _from(parameters, 2, first)
        x3 = eta if moving == 3 else _from(parameters, 3, first)
        x4 = eta if moving == 4 else _from(parameters, 4, first)
        x5 = eta if moving == 5 else _from(parameters, 5, first)
        slope = scale if moving == 1 else 1.0
        for i in range(len(eta)):
            x = x0[i], scale * x1[i], x2[i], x3[i], x4[i], x5[i]
            whole, own_terms, own_scores = row((y0[i], y1[i], y2[i], y3[i]), x)
            term = whole if is_whole else own_terms[moving]
            terms[i] = weights[i] * term if term < math.inf else -math.inf  # after an overflow
            scores[i] = weights[i] * slope * own_scores[moving]

    loop.__qualname__ = f"{name}_{moving}{'_whole' if is_whole else ''}"
    return kernel(loop), (1.0, 0, _MATRIX, _MATRIX, _VECTOR, _VECTOR, _VECTOR, _VECTOR)


@inlined
def _from(matrix: Floats, j: int, first: int) -> Floats:
    """Returns row j from a column on. Where there is no such row, nobody reads the result."""
    return matrix[min(j, len(matrix) - 1), first:]


@record
class Density(NamedTuple):
    """The log-likelihood as a function of one parameter's predictor, given all the others."""

    loop: Address
    scale: float
    numbers: Floats
    parameters: Floats
    """These two have a row for each entry of the row function's `y` and `x`."""
    predicted: Ints
    """For each predictor, its row among the parameters."""
    weights: Floats
    first: int = 0
    """The weights, and eta, are those of the rows from this one on."""
    constant: float = 0.0
    centre: float = 0.0
    precisions: Floats = _VECTOR
    """If there are any, -precisions (eta - centre)^2 / 2 is added."""

    def stretch(self, rows: slice) -> Density:
        """Returns the function on a stretch of rows. The first stretch keeps the constant."""
        return self._replace(
            weights=self.weights[rows],
            first=rows.start,
            constant=0.0 if rows.start else self.constant,
            precisions=self.precisions[rows],
        )

    def evaluate(self, eta: Floats) -> tuple[float, Floats]:
        """Returns the log-likelihood, and each row's score."""
        terms, scores = self.by_cell(eta)
        return self.constant + total_of(terms), scores

    def by_cell(self, eta: Floats) -> tuple[Floats, Floats]:
        terms, scores = np.empty(len(eta)), np.empty(len(eta))
        held = self.scale, self.first, self.numbers, self.parameters, self.weights
        _run(int(self.loop), *held, eta, terms, scores)
        _add_prior(self.centre, self.precisions, eta, terms, scores)
        return terms, scores

    def given(self, etas: Floats, equation: int) -> tuple[Evaluable, Floats]:
        predictor = np.empty(etas.shape[1])
        for k in range(len(etas)):
            copy(etas[k], predictor if k == equation else self.parameters[self.predicted[k]])
        return self, predictor


@kernel
def _run(
    loop: int,
    scale: float,
    first: int,
    numbers: Floats,
    parameters: Floats,
    weights: Floats,
    eta: Floats,
    terms: Floats,
    scores: Floats,
) -> None:
    call_at(loop, (scale, first, numbers, parameters, weights, eta, terms, scores))


@kernel
def _add_prior(
    centre: float, precisions: Floats, eta: Floats, terms: Floats, scores: Floats
) -> None:
    for i in range(len(precisions)):
        pull = precisions[i] * (centre - eta[i])
        terms[i] += pull * (eta[i] - centre) / 2
        scores[i] += pull


@record
class ConstantPlaces(NamedTuple):
    """Where a family's constants stand among the parameters of its densities."""

    parameters: Floats
    rows: Ints
    classes: Ints

    def set_to(self, table: Floats) -> None:
        """`table` is a family's `density_constants`, row after row."""
        _look_up(table, self.rows, self.classes, self.parameters)


@kernel
def _look_up(table: Floats, rows: Ints, classes: Ints, parameters: Floats) -> None:
    count = len(table) // max(len(rows), 1)
    for j in range(len(rows)):
        own, values = parameters[rows[j]], table[j * count :]
        for i in range(len(own)):
            own[i] = values[classes[i]]


class Densities:
    """A family's density on given rows. All its functions share one array of parameters."""

    def __init__(
        self, stated: RowDensity, weights: Floats, predicted: Sequence[int], table: Floats
    ) -> None:
        """`predicted` has each predictor's place among the parameters. The rest are in `table`."""
        self._stated, self._weights, count = stated, np.array(weights, float), len(weights)
        self._numbers = np.array([np.broadcast_to(each, count) for each in stated.numbers], float)
        self._predicted, self.is_complete = np.array(predicted, np.int64), stated.is_complete
        classes = np.zeros(count) if stated.classes is None else stated.classes
        self.parameters = np.zeros((len(predicted) + len(table), count))
        rows = np.delete(np.arange(len(self.parameters)), predicted)
        self.constants = ConstantPlaces(self.parameters, rows, classes.astype(np.uint32))

    def of(self, equation: int, is_whole: bool = False) -> Density:
        """With `is_whole`, the function also has the terms that this predictor is not in."""
        moving, stated = int(self._predicted[equation]), self._stated
        loop = address_of(_loop, stated.function, moving, is_whole)
        given = self._numbers, self.parameters, self._predicted, self._weights
        return Density(loop, stated.scale, *given)
