"""The log-likelihood of a whole model and its gradient, as functions of all coefficients.

Constant parameters that join the block, such as thresholds, follow the coefficients in the vector.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Ints, totals
from bayesx.base.compiled import kernel, record
from bayesx.base.threads import Threads
from bayesx.base.vectors import combined, dot
from bayesx.inference.latent.design import Design, Part, cells
from bayesx.inference.mcmc.likelihoods.hazards import HazardState
from bayesx.inference.mcmc.likelihoods.pieces import Pieces, Target, stretches
from bayesx.inference.mcmc.likelihoods.products import DesignProducts, placed
from bayesx.inference.mcmc.likelihoods.rows import positive_weights
from bayesx.model.families.family import Family
from bayesx.model.families.likelihood import Evaluable, EvaluableWithConstants, Likelihood
from bayesx.model.families.numerics import forms
from bayesx.model.survival.integrals import Integrals, times_exp


class WholeModel(NamedTuple):
    """A target, and what is needed to find its curvature."""

    target: Target
    is_compiled: bool
    parts: list[Part]
    """The parts whose information is X'WX. That of all other entries is found by differences."""
    weights: Callable[[Floats], Floats]
    """Returns W at some coefficients."""
    constants: int = 0


@record
class RowTarget(NamedTuple):
    products: DesignProducts
    offset: Floats
    likelihood: Evaluable

    def log_likelihood(self, coefficients: Floats) -> tuple[float, Floats]:
        value, scores = self.likelihood.evaluate(self.products.times(coefficients, self.offset))
        return value, self.products.sums(scores)


@record
class RowTargetWithConstants(NamedTuple):
    products: DesignProducts
    offset: Floats
    likelihood: EvaluableWithConstants

    def log_likelihood(self, coefficients: Floats) -> tuple[float, Floats]:
        eta, further = self.products.times(coefficients, self.offset), np.zeros(len(coefficients))
        value, scores = self.likelihood.evaluate_with_constants(eta, coefficients, further)
        return value, combined(1.0, self.products.sums(scores), 1.0, further)


@record
class HazardTarget(NamedTuple):
    """The log hazard is a + g, with `a` on the rows and `g` on the nodes, as in `Hazard`."""

    on_rows: DesignProducts
    on_nodes: DesignProducts
    offset: Floats
    weights: Floats
    events: Floats
    node_events: Floats
    integrals: Integrals

    def log_likelihood(self, coefficients: Floats) -> tuple[float, Floats]:
        a = self.on_rows.times(coefficients, self.offset)
        g = self.on_nodes.times(coefficients, np.zeros(len(self.node_events)))
        risks, order = np.empty(len(a)), self.integrals.panel_weights.shape[1]
        times_exp(self.weights, a, risks)
        (rates, cumulative), exposures = self.integrals.over_rows(g), self.integrals.at_nodes(risks)
        value = dot(self.events, a) + dot(self.node_events, g) - dot(risks, cumulative)
        _less_product(self.events, risks, cumulative)
        _less_product(self.node_events, rates, exposures)
        gradient = combined(1.0, self.on_rows.sums(cumulative), 1.0, self.on_nodes.sums(exposures))
        return -np.inf if forms.is_too_steep(g, order) else value, gradient


@kernel
def _less_product(first: Floats, factors: Floats, x: Floats) -> None:
    """Replaces x by first - factors x."""
    for i in range(len(x)):
        x[i] = first[i] - factors[i] * x[i]


def _likelihood(family: Family, y: Floats, w: Floats) -> Likelihood:
    """A likelihood is a function of the predictor only once it has been told which that is."""
    likelihood = family.likelihood(y, w)
    likelihood.hold(np.zeros((1, len(y))), 0, family.start)
    return likelihood


def whole_of_rows(design: Design, threads: Threads) -> WholeModel | None:
    """Serves a family with one predictor. None if it has constants that cannot join the block."""
    family, parts, offset = design.model.family, design.parts, design.offset
    y, w, constants = design.response, design.weights, len(family.constants)
    constants = 0 if family.estimation == "known" else constants
    likelihood, size = _likelihood(family, y, w), design.size + constants
    if constants and not likelihood.form_with_constants(1.0):
        return None
    if pooled := family.poisson_form(y, w):
        index, parts = cells(parts)
        y, w = totals(index, pooled[0]), totals(index, pooled[1] * np.exp(offset))
        offset = np.zeros(len(y))

    def piece(rows: Ints) -> RowTarget | RowTargetWithConstants:
        products = DesignProducts.of([part.at(rows) for part in parts])._replace(size=size)
        if pooled:
            return RowTarget(products, offset[rows], forms.log_linear(y[rows], w[rows]))
        own = _likelihood(family, y[rows], w[rows])
        if constants and (form := own.form_with_constants(len(rows) / len(y))):
            return RowTargetWithConstants(products, offset[rows], form)
        return RowTarget(products, offset[rows], own.form() or own)

    order = np.argsort(y, kind="stable") if constants else np.arange(len(y))
    places = [order[own] for own in stretches(len(y), size)]
    pieces = threads.map(piece, places)

    def weights(coefficients: Floats) -> Floats:
        eta = np.empty(len(y))
        for rows, own in zip(places, pieces, strict=True):
            eta[rows] = own.products.times(coefficients, own.offset)
        if constants:
            likelihood.psi = family.from_free(coefficients[design.size :])
        return w * np.exp(eta) if pooled else positive_weights(likelihood.weights(eta))

    is_compiled = all(isinstance(each.likelihood, tuple) for each in pieces)
    if len(pieces) == 1:
        return WholeModel(pieces[0], is_compiled, parts, weights, constants)
    return WholeModel(Pieces(pieces, is_compiled, threads), False, parts, weights, constants)


def whole_of_hazard(shared: HazardState) -> WholeModel | None:
    """Serves one transition. None if some events are only known to lie in an interval."""
    hazard, design = shared.hazard, shared.state.design
    if len(hazard.bracketed):
        return None
    constant = [part for part in design.parts if not part.term.timed]
    on_rows, on_nodes = (
        placed(DesignProducts.of(parts), design.columns_of(parts), design.size)
        for parts in (constant, shared.timed)
    )
    on_nodes.basis[0] = 0  # the rows have the intercept
    counts = np.array(hazard.weights, float), hazard.events, hazard.node_events
    target = HazardTarget(on_rows, on_nodes, np.array(design.offset), *counts, Integrals.of(hazard))

    def weights(coefficients: Floats) -> Floats:
        a = on_rows.times(coefficients, target.offset)
        cumulative = hazard.integrals(on_nodes.times(coefficients, 0 * hazard.node_events))[0]
        return positive_weights(hazard.weights * np.exp(a) * cumulative)

    return WholeModel(target, True, constant, weights)
