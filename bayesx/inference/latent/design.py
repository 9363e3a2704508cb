"""One predictor in the coordinates that engines work in, on the rows that are fitted."""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse, consecutive, distinct_rows, totals, widened
from bayesx.base.frozen import frozen
from bayesx.base.threads import Threads
from bayesx.linalg.constraints import no_constraints
from bayesx.linalg.storage import Entries
from bayesx.model.coordinates import Coordinates
from bayesx.model.model import Model
from bayesx.model.priors.gaussian import GaussianPrior
from bayesx.model.terms.term import Centring, Term

MANY_ROWS = 30_000
"""From so many rows on, compiled passes over them repay the loading of the compiler."""
_MOST_COLUMNS_IN_ONE_PASS = 1000


@frozen(eq=False)
class Component:
    """One multiplier's share of a term's design matrix: the rows multiplier_i basis[index_i]."""

    index: Ints
    multiplier: Floats | None
    basis: Sparse
    """It has a column for each of the part's coefficients."""

    def on_rows(self, at_values: Floats) -> Floats:
        """Spreads a function, given at the distinct values, over the rows."""
        values = at_values[self.index]
        return values if self.multiplier is None else (values.T * self.multiplier).T

    def sums(self, per_row: Floats) -> Floats:
        per_row = per_row if self.multiplier is None else per_row * self.multiplier
        return self.basis.T @ np.bincount(self.index, per_row, self.basis.shape[0])

    def at(self, rows: Ints) -> Component:
        multiplier = None if self.multiplier is None else self.multiplier[rows]
        return Component(self.index[rows], multiplier, self.basis)

    def matrix(self) -> Sparse:
        rows = len(self.index)
        entries = np.ones(rows) if self.multiplier is None else self.multiplier
        stored = entries, self.index, np.arange(rows + 1, dtype=np.int32)
        return sparse.csr_array(stored, (rows, self.basis.shape[0])) @ self.basis


@frozen(eq=False)
class Part:
    """One term, without the coefficients that are held at 0. Its design matrix is X."""

    term: Term
    components: tuple[Component, ...]
    """X is their sum."""
    held: dict[int, Centring]
    """The coefficients that are held at 0, and the centring that each of them stands for."""
    free: Ints
    """Which of the term's coefficients remain."""
    columns: slice
    """Their place among the working coefficients."""
    slots: slice
    """The place of its hyperparameters among those of the predictor."""
    is_absent: bool = False
    """Whether it is the intercept of a predictor that has none. A constraint holds it at 0."""

    @property
    def size(self) -> int:
        return len(self.free)

    @property
    def rows(self) -> int:
        return len(self.components[0].index)

    @property
    def prior(self) -> GaussianPrior:
        """The prior of a part that is penalised."""
        assert self.term.prior is not None
        return self.term.prior

    def restricted(self, matrix: Sparse) -> Sparse:
        """Returns a penalty without the rows and columns of the held coefficients."""
        return matrix[self.free][:, self.free]

    @cached_property
    def increments(self) -> Sparse:
        assert self.prior.increments is not None
        return self.prior.increments.matrix[:, self.free]

    def matrices(self, *further: Sparse) -> Entries:
        """Returns the prior's matrices and some more. Each local variance has one of its own."""
        if self.term.prior is None:
            return Entries.of([])
        if self.prior.local:
            return Entries.of_rows(self.increments)
        every = (
            self.prior.entries.followed_by(Entries.of(further)) if further else self.prior.entries
        )
        return every.restricted(self.free, self.term.size)

    @cached_property
    def cone(self) -> Floats:
        """The rows a with a @ coefficients >= 0."""
        if self.term.prior is None or self.prior.cone is None:
            return np.empty((0, self.size))
        return self.prior.cone[:, self.free].toarray()

    @cached_property
    def constraints(self) -> Sparse:
        """The rows a with a @ coefficients = 0."""
        if self.is_absent:
            return sparse.csr_array(np.ones((1, 1)))
        if self.term.prior is None or self.prior.constraints is None:
            return no_constraints(self.size)
        return self.prior.constraints[:, self.free]

    def times(self, coefficients: Floats) -> Floats:
        """Returns X coefficients."""
        return _total(each.on_rows(each.basis @ coefficients) for each in self.components)

    def sums(self, per_row: Floats) -> Floats:
        """Returns X' per_row."""
        return _total(each.sums(per_row) for each in self.components)

    def at(self, rows: Ints) -> Part:
        return replace(self, components=tuple(each.at(rows) for each in self.components))


class Design:
    """The parts of one of a model's predictors, with its responses, weights and offset."""

    def __init__(self, model: Model, equation: int = 0) -> None:
        self.model, self.equation, self.predictor = model, equation, model.predictors[equation]
        predictor, rows = self.predictor, model.fitted_rows(equation)
        self._fitted = slice(None) if rows.all() else rows
        self.response, self.weights = model.response[self._fitted], model.weights[self._fitted]
        self.offset = predictor.offset[self._fitted]
        self.parts: list[Part] = []
        self.size, origins = 0, np.zeros(predictor.size)
        places = predictor.terms, predictor.slices, predictor.hyperparameter_slices
        for term, place, slots in zip(*places, strict=True):
            components = self._components(term)
            if term.is_linear and self.parts and predictor.has_intercept:
                weights = self._weights_at_values(components[0])
                basis, origins[place] = _centred(components[0].basis, weights / weights.sum())
                components = [replace(components[0], basis=basis)]
            if term.prior and term.prior.mean is not None:
                mean = term.prior.mean
                self.offset = self.offset + _total(c.on_rows(c.basis @ mean) for c in components)
            self._add_part(term, components, slots)
        self.coordinates = Coordinates(predictor, tuple(part.free for part in self.parts), origins)

    def _components(self, term: Term) -> list[Component]:
        index, basis, components = term.index[self._fitted], term.basis(term.values), []
        if term.category and len(term.multipliers) > 1:
            return [self._of_categories(term, index, basis)]
        for m, z in enumerate(term.multipliers):
            own = widened(basis, term.block(m).start, term.size)
            multiplier = None if z.values is None else z.values[self._fitted]
            components.append(Component(index, multiplier, own))
        return components

    def _of_categories(self, term: Term, index: Ints, basis: Sparse) -> Component:
        """Each row sees the function of one category, so a single component serves them all."""
        block, multiplier = np.zeros(len(index), int), np.zeros(len(index))
        for m, z in enumerate(term.multipliers):
            assert z.values is not None
            block[z.values[self._fitted] != 0] = m
            multiplier += z.values[self._fitted]
        example, pair = distinct_rows([block, index])
        rows = basis[index[example]]
        columns = rows.indices + np.repeat(block[example] * basis.shape[1], np.diff(rows.indptr))
        stacked = sparse.csr_array((rows.data, columns, rows.indptr), (len(example), term.size))
        return Component(pair, multiplier if term.multiplier_name else None, stacked)

    def _weights_at_values(self, component: Component) -> Floats:
        z = component.multiplier
        weights = self.weights if z is None else self.weights * z**2
        return totals(component.index, weights, component.basis.shape[0])

    def _add_part(self, term: Term, components: list[Component], slots: slice) -> None:
        held: dict[int, Centring] = {}
        if term.centrings:
            information = ((c.basis * c.basis).T @ self._weights_at_values(c) for c in components)
            held = _held(term.centrings, _total(information))
        free = np.delete(np.arange(term.size), list(held))
        if held:
            components = [replace(each, basis=each.basis[:, free]) for each in components]
        columns = slice(self.size, self.size + len(free))
        is_absent = not (self.parts or self.predictor.has_intercept)
        self.parts.append(Part(term, tuple(components), held, free, columns, slots, is_absent))
        self.size += len(free)

    def without_effects(self) -> Floats:
        """Returns the working coefficients at which linear effects are 0, whatever their prior."""
        coefficients = np.zeros(self.size)
        for j, column in enumerate(self.predictor.columns[1:], 1):
            coefficients[j] -= column.normal[0] if column.normal else 0
        return coefficients

    def start(self) -> Floats:
        """Returns the coefficients from which engines start."""
        coefficients = self.without_effects()
        coefficients[0] = self.first_intercept()
        return coefficients

    def first_intercept(self) -> float:
        model, offset = self.model, self.offset
        if (coefficients := self.without_effects()).any():
            offset = self.eta(coefficients)
        if not self.predictor.has_intercept:
            return 0.0
        if times := model.follow_up:
            offset = offset + np.log(times.exit - times.entry)[self._fitted]
        return model.family.intercept(self.response, self.weights, offset, self.equation)

    def columns_of(self, parts: Iterable[Part]) -> Ints:
        """Returns the places of some parts' coefficients, one part after the other."""
        return np.concatenate([np.arange(p.columns.start, p.columns.stop) for p in parts])

    def times(self, coefficients: Floats) -> Floats:
        """Returns X coefficients."""
        total = np.zeros(len(self.response))
        for part in self.parts:
            total += part.times(coefficients[part.columns])
        return total

    def eta(self, coefficients: Floats) -> Floats:
        return self.offset + self.times(coefficients)

    def sums(self, per_row: Floats) -> Floats:
        """Returns X' per_row."""
        return np.concatenate([part.sums(per_row) for part in self.parts])

    def gram(self, weights: Floats) -> Sparse:
        return gram(self.parts, weights)


def gram(parts: Sequence[Part], weights: Floats) -> Sparse:
    """Returns X' diag(weights) X, from sums over the pairs of distinct values.

    An absent intercept gets twice its entry. That changes nothing where it is 0, and keeps the
    matrix definite if other terms add up to a constant.
    """
    if _has_fine_splines(parts):
        return _GramOfRows(parts, Threads())(weights)
    blocks: list[list[Sparse]] = [[None] * len(parts) for _ in parts]
    for j, first in enumerate(parts):
        for k, second in enumerate(parts[: j + 1]):
            pairs = itertools.product(first.components, second.components)
            blocks[j][k] = _total(_cross(*pair, weights) for pair in pairs)
            blocks[k][j] = blocks[j][k].T
        if first.is_absent:
            blocks[j][j] = 2 * blocks[j][j]
    return sparse.block_array(blocks, format="csr")


def gram_function(parts: Sequence[Part], threads: Threads) -> Callable[[Floats], Sparse]:
    """Returns `gram` for these parts, which keeps what does not depend on the weights."""
    return (
        _GramOfRows(parts, threads) if _has_fine_splines(parts) else functools.partial(gram, parts)
    )


class _GramOfRows:
    def __init__(self, parts: Sequence[Part], threads: Threads) -> None:
        self._matrix, self._threads = explicit(parts), threads

    def __call__(self, weights: Floats) -> Sparse:
        from bayesx.linalg.rows import RowProducts  # which imports numba

        return RowProducts(self._matrix, 1, self._threads.count).whole_gram(weights[None, None])


def _has_fine_splines(parts: Sequence[Part]) -> bool:
    """Whether many rows share so few values that one pass over them beats sums over the values."""
    rows, size = parts[0].rows, sum(part.size for part in parts)
    entries = sum(each.basis.nnz for part in parts for each in part.components)
    is_narrow = size <= _MOST_COLUMNS_IN_ONE_PASS and entries < 30 * rows
    return rows >= MANY_ROWS and entries > 2 * rows and is_narrow and not parts[0].is_absent


def cross_gram(parts: Sequence[Part], others: Sequence[Part], weights: Floats) -> Sparse:
    """Returns X' diag(weights) Z, for the parts of two predictors."""

    def block(first: Part, second: Part) -> Sparse:
        pairs = itertools.product(first.components, second.components)
        return _total(_cross(*pair, weights) for pair in pairs)

    return sparse.block_array([[block(a, b) for b in others] for a in parts], format="csr")


def cells(parts: Sequence[Part]) -> tuple[Ints, list[Part]]:
    """Groups the rows that the parts cannot tell apart. Returns each row's cell, and the parts on
    the cells."""
    components = (each for part in parts for each in part.components)
    keys = [key for each in components for key in (each.index, each.multiplier) if key is not None]
    example, index = distinct_rows(keys)
    return index, [part.at(example) for part in parts]


def explicit(parts: Sequence[Part]) -> Sparse:
    """Returns X itself."""
    if parts[0].rows >= MANY_ROWS:
        from bayesx.linalg.rows import gathered  # which imports numba

        places = consecutive(part.size for part in parts)
        pairs = (
            (c, x.start) for part, x in zip(parts, places, strict=True) for c in part.components
        )
        matrix = gathered(
            [(c.basis, c.index, c.multiplier, first) for c, first in pairs], places[-1].stop
        )
        matrix.sum_duplicates()
        return matrix
    blocks = [_total(each.matrix() for each in part.components) for part in parts]
    return sparse.hstack(blocks, format="csr")


def _total(summands: Iterable[Any]) -> Any:
    """Adds arrays up. The usual single one is returned as it is."""
    return functools.reduce(operator.add, summands)


def _held(centrings: Sequence[Centring], information: Floats) -> dict[int, Centring]:
    """Finds, for each centring, the coefficient that fixes it and that the data know best."""
    directions, held = [centring.direction for centring in centrings], {}
    for k, centring in enumerate(centrings):
        own = directions[k]
        at = int(np.argmax((information + 1e-300) * own**2))
        held[at] = centring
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


def _cross(first: Component, second: Component, weights: Floats) -> Sparse:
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
    if all(_well_filled(each.basis) for each in (first, second)):
        return sparse.csr_array(first.basis.toarray().T @ (table @ second.basis.toarray()))
    return first.basis.T @ (table @ second.basis)


def _well_filled(basis: Sparse) -> bool:
    return basis.shape[1] > 10 and 2 * basis.nnz > basis.shape[0] * basis.shape[1]
