"""The model in the coordinates that engines work in, on the rows that are fitted.

A centred function's level is not identified. Centring it inside the fit would make its precision
matrix dense, so one coefficient is held at 0 instead; `reported` then shifts the level to where
the conventions want it. Both give the same posterior. Linear covariates far from 0 are centred
here, for accuracy, and shifted back there too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse, distinct_rows
from bayesx.linalg.storage import Entries
from bayesx.model.model import Model
from bayesx.model.terms.term import Level, Term


@dataclass(frozen=True, eq=False)
class Part:
    """One term, without the coefficients that are held at 0."""

    term: Term
    index: Ints
    multiplier: Floats | None
    basis: Sparse
    held: dict[int, Level]
    """The coefficients held at 0, and the levels that they fix."""
    free: Ints
    """Which of the term's coefficients remain."""
    columns: slice
    """Their place among the working coefficients."""

    @property
    def size(self) -> int:
        return len(self.free)

    @cached_property
    def penalty(self) -> Sparse:
        return self.term.shape.penalty[self.free][:, self.free]

    @cached_property
    def increments(self) -> Sparse:
        assert self.term.shape.increments is not None
        return self.term.shape.increments.matrix[:, self.free]

    def matrices(self, *further: Sparse) -> Entries:
        """The penalty's matrices, each of which has a weight of its own, and some more."""
        if self.term.local:
            return Entries.of_rows(self.increments)
        shape = self.term.shape
        own = shape.axes.penalties if shape.axes else [shape.penalty] * bool(self.term.variance)
        return Entries.of([matrix[self.free][:, self.free] for matrix in (*own, *further)])

    @cached_property
    def cone(self) -> Floats:
        """Rows a with a @ coefficients >= 0."""
        cone = self.term.shape.cone
        return np.empty((0, self.size)) if cone is None else cone[:, self.free].toarray()

    @cached_property
    def constraints(self) -> Floats:
        """Rows a with a @ coefficients = 0."""
        levels = [level for level in self.term.shape.levels if level.role == "constraint"]
        return np.array([level.weights[self.free] for level in levels]).reshape(-1, self.size)

    def on_rows(self, at_values: Floats) -> Floats:
        """Spreads a function, given at the distinct values, over the rows."""
        values = at_values[self.index]
        return values if self.multiplier is None else (values.T * self.multiplier).T

    def sums(self, per_row: Floats) -> Floats:
        """X' per_row."""
        per_row = per_row if self.multiplier is None else per_row * self.multiplier
        return self.basis.T @ np.bincount(self.index, per_row, self.basis.shape[0])

    def at(self, rows: Ints) -> Part:
        multiplier = None if self.multiplier is None else self.multiplier[rows]
        return replace(self, index=self.index[rows], multiplier=multiplier)

    def selector(self) -> Sparse:
        """The matrix that `on_rows` applies."""
        rows = len(self.index)
        entries = np.ones(rows) if self.multiplier is None else self.multiplier
        stored = entries, self.index, np.arange(rows + 1, dtype=np.int32)
        return sparse.csr_array(stored, (rows, self.basis.shape[0]))


class Design:
    """For one of a model's predictors."""

    def __init__(self, model: Model, equation: int = 0) -> None:
        self.model, self.equation, self.formula = model, equation, model.predictors[equation]
        rows = model.fitted_rows(equation)
        fitted = slice(None) if rows.all() else rows
        self.response, self.weights = model.response[fitted], model.weights[fitted]
        self.offset = self.formula.offset[fitted]
        self.parts: list[Part] = []
        self.origins = np.zeros(self.formula.size)
        """What was subtracted from each linear covariate."""
        self.size = 0
        for term, place in zip(self.formula.terms, self.formula.slices, strict=True):
            index = term.index[fitted]
            multiplier = None if term.multiplier is None else term.multiplier[fitted]
            basis = term.shape.basis(term.values)
            weights = self.weights if multiplier is None else self.weights * multiplier**2
            weights = np.bincount(index, weights, basis.shape[0]).astype(float)
            if term.variance is None and self.parts:
                basis, self.origins[place] = _centred(basis, weights / weights.sum())
            held = _held(term, (basis * basis).T @ weights)
            free = np.delete(np.arange(term.shape.size), list(held))
            basis = basis[:, free] if held else basis
            columns = slice(self.size, self.size + len(free))
            self.parts.append(Part(term, index, multiplier, basis, held, free, columns))
            self.size += len(free)

    def first_intercept(self) -> float:
        model, offset = self.model, self.offset
        if times := model.follow_up:
            offset = offset + np.log(times.exit - times.entry)[model.fitted_rows(self.equation)]
        return model.family.intercept(self.response, self.weights, offset, self.equation)

    def times(self, coefficients: Floats) -> Floats:
        """X coefficients."""
        total = np.zeros(len(self.response))
        for part in self.parts:
            total += part.on_rows(part.basis @ coefficients[part.columns])
        return total

    def predictor(self, coefficients: Floats) -> Floats:
        return self.offset + self.times(coefficients)

    def sums(self, per_row: Floats) -> Floats:
        """X' per_row."""
        return np.concatenate([part.sums(per_row) for part in self.parts])

    def gram(self, weights: Floats) -> Sparse:
        return gram(self.parts, weights)

    def carrier(self, variable: str) -> Floats | None:
        """As the formula's carrier, in working coefficients."""
        if (full := self.formula.carrier(variable)) is None:
            return None
        places = zip(self.parts, self.formula.slices, strict=True)
        working = np.concatenate([full[place][part.free] for part, place in places])
        working[0] += full @ self.origins
        return working

    def reported(self, working: Floats) -> Floats:
        """The formula's coefficients; one draw to a row."""
        formula = self.formula
        draws = np.zeros((len(working), formula.size))
        for part, place in zip(self.parts, formula.slices, strict=True):
            draws[:, place.start + part.free] = working[:, part.columns]
        draws[:, 0] -= draws @ self.origins
        for part, place in zip(self.parts, formula.slices, strict=True):
            for level in (each for each in part.held.values() if each.role != "shared"):
                shift = (draws[:, place] @ level.weights)[:, None]
                draws[:, place] -= shift * level.direction
                if level.role == "moves":
                    carrier = formula.carrier(part.term.multiplier_name)
                    assert carrier is not None
                    moved = np.flatnonzero(carrier)
                    draws[:, moved] += shift * carrier[moved]
        return draws


def gram(parts: Sequence[Part], weights: Floats) -> Sparse:
    """X' diag(weights) X, from sums over the pairs of distinct values."""
    blocks: list[list[Sparse]] = [[None] * len(parts) for _ in parts]
    for j, first in enumerate(parts):
        for k, second in enumerate(parts[: j + 1]):
            blocks[j][k] = _cross(first, second, weights)
            blocks[k][j] = blocks[j][k].T
    return sparse.block_array(blocks, format="csr")


def cells(parts: Sequence[Part]) -> tuple[Ints, list[Part]]:
    """Groups the rows that these parts cannot tell apart: each row's cell, and the parts there."""
    keys = [key for part in parts for key in (part.index, part.multiplier) if key is not None]
    example, index = distinct_rows(keys)
    return index, [part.at(example) for part in parts]


def explicit(parts: Sequence[Part]) -> Sparse:
    """X itself."""
    return sparse.hstack([part.selector() @ part.basis for part in parts], format="csr")


def _held(term: Term, information: Floats) -> dict[int, Level]:
    """For each level, the coefficient that the data know best and that fixes it."""
    levels = [level for level in term.shape.levels if level.role != "constraint"]
    directions, held = [level.direction for level in levels], {}
    for k, level in enumerate(levels):
        own = directions[k]
        at = int(np.argmax((information + 1e-300) * own**2))
        held[at] = level
        directions = [
            other - own * other[at] / own[at] if other[at] else other for other in directions
        ]
    return held


def _centred(basis: Sparse, shares: Floats) -> tuple[Sparse, Floats]:
    mean = basis.T @ shares
    origins = np.where(mean**2 > 0.9 * ((basis * basis).T @ shares), mean, 0)
    if origins.any():
        basis = basis - sparse.csr_array(np.ones((len(shares), 1))) @ sparse.csr_array([origins])
    return basis, origins


def _cross(first: Part, second: Part, weights: Floats) -> Sparse:
    for multiplier in (first.multiplier, second.multiplier):
        weights = weights if multiplier is None else weights * multiplier
    shape = first.basis.shape[0], second.basis.shape[0]
    if first is second:
        table = sparse.diags_array(np.bincount(first.index, weights, shape[0]), format="csr")
    elif shape[0] * shape[1] <= 4 * len(weights):
        pairs = first.index.astype(np.intp) * shape[1] + second.index
        table = sparse.csr_array(np.bincount(pairs, weights, shape[0] * shape[1]).reshape(shape))
    else:
        table = sparse.csr_array((weights, (first.index, second.index)), shape)
    if all(_well_filled(part.basis) for part in (first, second)):
        return sparse.csr_array(first.basis.toarray().T @ (table @ second.basis.toarray()))
    return first.basis.T @ (table @ second.basis)


def _well_filled(basis: Sparse) -> bool:
    return basis.shape[1] > 10 and 2 * basis.nnz > basis.shape[0] * basis.shape[1]
