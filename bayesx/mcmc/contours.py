"""Contour probabilities for the hypothesis that a P-spline is a polynomial (Brezger 2004, ch. 4).

For the differences d = D beta of order s, it is P(p(d | y) <= p(0 | y) | y). The density is
estimated from the Gaussian full conditionals at the stored draws: by their median, by the mean of
their logarithms, and by their mean (Held 2004). Latent utilities are drawn anew for each of them.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from bayesx.base.arrays import Floats, totals
from bayesx.base.errors import BayesXError
from bayesx.mcmc import utility_draws
from bayesx.mcmc.likelihood import Rows
from bayesx.mcmc.utilities import LargestUtilities
from bayesx.model.families.binomial import binary_intervals
from bayesx.model.model import Model
from bayesx.model.terms.differences import differences
from bayesx.model.terms.term import Term
from bayesx.results.fit import Effect, Fit
from bayesx.results.prediction import predictor_of_draw
from bayesx.results.statements import pseudo_contour_probability

_MOST_CONDITIONALS, _MOST_POINTS = 1000, 4000
_GIBBS_PASSES = 20
"""For the utilities of a multinomial probit row, which are few and weakly dependent."""


def _order(term: Term) -> int:
    return term.options.values.get("contourprob", -1)


def check_contours(model: Model) -> None:
    family = model.family
    for term in (t for predictor in model.predictors for t in predictor.terms if _order(t) >= 0):
        span, remedy = term.options.span("contourprob"), "Leave it out; `simultaneous` gives bands."
        if family.timed or not (family.quadratic or family.utility or family.categories):
            raise BayesXError("contourprob needs a Gaussian, logit or probit model", remedy, span)
        terms = model.predictors[term.equation].terms
        if any(other.shape.margins and term.label in other.main_effects for other in terms):
            raise BayesXError("contourprob is not for the main effect of a surface", remedy, span)
        if not family.quadratic and (model.weights != np.rint(model.weights)).any():
            raise BayesXError("contourprob needs whole weights in this family", remedy, span)
        if term.shape.cone is not None or _order(term) >= term.shape.size:
            raise BayesXError(
                "contourprob needs an unconstrained spline of more knots", remedy, span
            )


def _working(
    rows: Rows, etas: Floats, k: int, psi: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The rows' precisions in the Gaussian form, and their products with its responses."""
    family, design = rows.family, rows.states[0].design
    y, w, sums = design.response, design.weights, np.zeros(etas.shape)
    if family.quadratic:
        return w / psi[0], w * y / psi[0]
    if family.utility == "normal":
        utility_draws.normal_utilities(rng, etas[0], *family.intervals(y, w, psi), sums[0])
        return w, sums[0]
    if family.utility == "largest":
        utilities = LargestUtilities(rows, [], rng)
        for _ in range(_GIBBS_PASSES):
            sums[:] = 0
            utilities.draw(etas, sums)
        return w, sums[k]
    rows.bound.hold(etas, k, psi)  # a binary logit model, or one category against the rest
    row, copies, lower, _ = binary_intervals(rows.bound.y, w)
    weights = np.zeros(len(y))
    utility_draws.logistic_utilities(
        rng, etas[k] + rows.bound.offset, row, copies, lower, sums[k], weights
    )
    return weights, sums[k] - weights * rows.bound.offset


def _conditionals(
    fit: Fit, effect: Effect, rows: Rows, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """Mean and covariance of the term's coefficients, given everything else in some draws."""
    term, fitted = effect.term, fit.model.observed
    assert term.shape.increments is not None
    basis, increments = (
        term.shape.basis(term.values).toarray(),
        term.shape.increments.matrix.toarray(),
    )
    index, z = term.index[fitted], 1.0 if term.multiplier is None else term.multiplier[fitted]
    predictor = predictor_of_draw(fit)
    for draw in range(0, fit.size, -(-fit.size // _MOST_CONDITIONALS)):
        etas = np.ascontiguousarray(predictor(draw)[:, fitted])
        weights, sums = _working(rows, etas, term.equation, fit.psi[:, draw], rng)
        others = etas[term.equation] - z * (basis @ effect.coefficients[draw])[index]
        precision = basis.T @ (totals(index, weights * z**2, len(basis))[:, None] * basis)
        precision += increments.T @ (increments / effect.increment_variances(draw)[:, None])
        covariance = np.linalg.inv(precision)
        yield (
            covariance @ (totals(index, z * (sums - weights * others), len(basis)) @ basis),
            covariance,
        )


def _probabilities(points: Floats, normals: Iterator[tuple[Floats, Floats]]) -> list[float]:
    points = np.vstack([points[:: -(-len(points) // _MOST_POINTS)], np.zeros(points.shape[1])])
    rows = []
    for mean, covariance in normals:
        root = np.linalg.cholesky(covariance)
        white = (points - mean) @ linalg.solve_triangular(root, np.eye(len(root)), lower=True).T
        rows.append(-np.log(root.diagonal()).sum() - np.einsum("ij,ij->i", white, white) / 2)
    logs = np.array(rows)
    top = logs.max(axis=0)
    estimates = (
        np.median(logs, axis=0),
        logs.mean(axis=0),
        top + np.log(np.exp(logs - top).mean(axis=0)),
    )
    return [float(np.mean(estimate[:-1] <= estimate[-1])) for estimate in estimates]


def contour_probabilities(fit: Fit, rows: Rows, rng: np.random.Generator) -> dict[int, Floats]:
    """By term number: for each order the three estimates, and the pseudo contour probability."""
    tables = {}
    for effect in (e for e in fit.effects if _order(e.term) >= 0):
        conditionals, table = list(_conditionals(fit, effect, rows, rng)), []
        for order in range(_order(effect.term) + 1):
            d = differences(effect.term.shape.size, order).toarray()
            points = effect.coefficients @ d.T
            normals = ((d @ mean, d @ covariance @ d.T) for mean, covariance in conditionals)
            table.append([*_probabilities(points, normals), pseudo_contour_probability(points)])
        tables[effect.number] = np.array(table)
    return tables
