"""Contour probabilities for the hypothesis that a P-spline is a polynomial (Brezger 2004, ch. 4).

For the differences d = D beta of order s, it is P(p(d | y) <= p(0 | y) | y). The density is
estimated from the Gaussian full conditionals at the stored draws: by their median, by the mean of
their logarithms, and by their mean (Held 2004). Latent utilities are drawn anew for each of them.
"""

from collections.abc import Iterator

import numpy as np

from bayesx.base.arrays import Floats, totals
from bayesx.base.errors import BayesXError
from bayesx.base.postponed import linalg
from bayesx.inference.mcmc.classic import utility_draws
from bayesx.inference.mcmc.classic.latent_utilities import LargestUtilities
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors
from bayesx.model.families.binomial import binary_intervals
from bayesx.model.model import Model
from bayesx.model.priors.walks import differences
from bayesx.model.special import is_whole
from bayesx.model.terms.term import Term
from bayesx.posterior.draws import Draws
from bayesx.posterior.effects import Effect
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.prediction.fitted_rows import predictor_of_draw
from bayesx.posterior.statements import pseudo_contour_probability

_MOST_CONDITIONALS, _MOST_POINTS = 1000, 4000
_GIBBS_PASSES = 20
"""For the utilities of a multinomial probit row, which are few and weakly dependent."""


def _order(term: Term) -> int:
    return term.options.values.get("contourprob", -1)


def check_contours(model: Model) -> None:
    """Refuses the option contourprob where the full conditionals are not Gaussian."""
    family = model.family
    conditionally_gaussian = family.latent_utilities or family.support.kind == "nominal"
    for predictor in model.predictors:
        for term in (each for each in predictor.terms if _order(each) >= 0):
            span, remedy = (
                term.options.span("contourprob"),
                "Leave it out; `simultaneous` gives bands.",
            )
            if not (family.error_variance or conditionally_gaussian):
                cause = "contourprob needs a Gaussian, logit or probit model"
            elif any(each.margins and term.label in each.main_effects for each in predictor.terms):
                cause = "contourprob is not for the main effect of a surface"
            elif not family.error_variance and not is_whole(model.weights).all():
                cause = "contourprob needs whole weights in this family"
            elif (term.prior and term.prior.cone is not None) or _order(term) >= term.size:
                cause = "contourprob needs an unconstrained spline of more knots"
            else:
                continue
            raise BayesXError(cause, remedy, span)


def _working(
    rows: LinearPredictors, etas: Floats, k: int, psi: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Returns the rows' precisions in the Gaussian form, and those times its responses."""
    family, design = rows.family, rows.states[0].design
    y, w, sums = design.response, design.weights, np.zeros(etas.shape)
    form = family.latent_utilities.form if family.latent_utilities else None
    if family.error_variance:
        return w / psi[0], w * y / psi[0]
    if form == "normal":
        utility_draws.normal_utilities(rng, etas[0], *family.intervals(y, w, psi), sums[0])
        return w, sums[0]
    if form == "largest":
        utilities = LargestUtilities(rows, [], rng)
        for _ in range(_GIBBS_PASSES):
            sums[:] = 0
            utilities.draw(etas, sums)
        return w, sums[k]
    rows.likelihood.hold(etas, k, psi)  # a binary logit model, or one category against the rest
    row, copies, lower, _ = binary_intervals(rows.likelihood.y, w)
    weights = np.zeros(len(y))
    utility_draws.logistic_utilities(
        rng, etas[k] + rows.likelihood.offset, row, copies, lower, sums[k], weights
    )
    return weights, sums[k] - weights * rows.likelihood.offset


def _conditionals(
    draws: Draws, effect: Effect, rows: LinearPredictors, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """Yields mean and covariance of the term's coefficients, given all else in some draws."""
    term, fitted = effect.term, draws.model.observed
    assert effect.prior.increments is not None
    basis, increments = term.basis(term.values).toarray(), effect.prior.increments.matrix.toarray()
    multiplier = effect.multiplier.values
    index, z = term.index[fitted], 1.0 if multiplier is None else multiplier[fitted]
    predictor = predictor_of_draw(draws)
    for draw in range(0, draws.size, -(-draws.size // _MOST_CONDITIONALS)):
        etas = np.ascontiguousarray(predictor(draw)[:, fitted])
        weights, sums = _working(rows, etas, effect.equation, draws.psi[:, draw], rng)
        others = etas[effect.equation] - z * (basis @ effect.coefficients[draw])[index]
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
        whitened = (points - mean) @ linalg.solve_triangular(root, np.eye(len(root)), lower=True).T
        rows.append(-np.log(root.diagonal()).sum() - np.einsum("ij,ij->i", whitened, whitened) / 2)
    logs = np.array(rows)
    top = logs.max(axis=0)
    estimates = (
        np.median(logs, axis=0),
        logs.mean(axis=0),
        top + np.log(np.exp(logs - top).mean(axis=0)),
    )
    return [float(np.mean(estimate[:-1] <= estimate[-1])) for estimate in estimates]


def contour_probabilities(
    fit: FittedModel, rows: LinearPredictors, rng: np.random.Generator
) -> dict[int, Floats]:
    """Returns tables by the effects' positions, with a row for each difference order.

    A row holds the three estimates, and the pseudo contour probability.
    """
    tables = {}
    for position, effect in enumerate(fit.effects):
        if _order(effect.term) < 0:
            continue
        conditionals, table = list(_conditionals(fit.draws, effect, rows, rng)), []
        for order in range(_order(effect.term) + 1):
            d = differences(effect.term.size, order).toarray()
            points = effect.coefficients @ d.T
            normals = ((d @ mean, d @ covariance @ d.T) for mean, covariance in conditionals)
            table.append([*_probabilities(points, normals), pseudo_contour_probability(points)])
        tables[position] = np.array(table)
    return tables
