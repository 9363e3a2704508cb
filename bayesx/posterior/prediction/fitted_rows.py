"""The predictors, the means and the likelihood in the rows of the data; pD and DIC."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.frozen import frozen
from bayesx.base.resources import require_memory
from bayesx.model.survival.hazard import Hazard
from bayesx.model.terms.term import Term
from bayesx.posterior.draws import Draws
from bayesx.posterior.summaries import chunks

Mean = Callable[[Floats, Floats, Floats], Floats]
"""Takes eta, psi and the weights to the quantity that is reported as the mean."""


@frozen
class Prediction:
    """Posterior means, row by row. `predictor` and `mean` have one more axis in front.

    Deviances are missing in rows of weight 0.
    """

    predictor: Floats
    mean: Floats
    deviance: Floats
    """The saturated deviance, at the mean predictor and the mean parameters."""
    leverage: Floats
    """The row's share of pD."""
    deviance_draws: Floats
    """Minus twice the log-likelihood of all rows, for each draw."""

    @property
    def effective_parameters(self) -> float:
        return float(np.nansum(self.leverage))

    @property
    def dic(self) -> float:
        """The deviance information criterion of Spiegelhalter et al. (2002)."""
        return float(self.deviance_draws.mean()) + self.effective_parameters


def _design(terms: Iterable[Term]) -> Sparse:
    return sparse.hstack([term.design() for term in terms], "csr")


def fitted_predictors(draws: Draws, rows: int) -> Iterator[tuple[slice, Floats]]:
    """Yields eta by predictor, row and draw, for a few of the first rows at a time.

    The model must have no common effects.
    """
    predictors = draws.model.predictors
    bases = [[(term, term.basis(term.values)) for term in each.terms] for each in predictors]
    coefficients = [np.ascontiguousarray(own.coefficients.T) for own in draws.predictors]
    for batch in chunks(rows, 16):
        designs = [sparse.hstack([t.design(batch, b) for t, b in own], "csr") for own in bases]
        for part in chunks(batch.stop - batch.start, 8 * draws.size):  # small enough for the cache
            place = slice(batch.start + part.start, batch.start + part.stop)
            etas = [
                design[part] @ beta + predictor.offset[place, None]
                for design, beta, predictor in zip(designs, coefficients, predictors, strict=True)
            ]
            yield place, etas[0][None] if len(etas) == 1 else np.array(etas)


def predictor_of_draw(draws: Draws) -> Callable[[int], Floats]:
    """Returns a function from a draw's number to eta, by predictor and row."""
    pairs = list(zip(draws.model.predictors, draws.predictors, strict=True))
    designs = [_design(predictor.terms) for predictor, _ in pairs]
    return lambda draw: np.array(
        [
            x @ own.coefficients[draw] + each.offset
            for x, (each, own) in zip(designs, pairs, strict=True)
        ]
    )


def predictors_at_mode(mode: Draws) -> Floats:
    """Returns eta by predictor and row for a single draw, with any common effects."""
    model = mode.model
    pairs = zip(model.all_predictors, mode.predictors, strict=True)
    etas = [predictor.evaluate(own.coefficients[0]) for predictor, own in pairs]
    if model.common is None:
        return np.array(etas)
    return np.array(etas[:-1]) + model.common.loadings @ etas[-1].reshape(-1, len(model.response))


def _hazard_terms(draws: Draws) -> Floats:
    model = draws.model
    require_memory(6.0 * len(model.response) * draws.size, "the rows' likelihoods", "Raise step.")
    terms = np.where(model.observed, 0, np.nan)[:, None] + np.zeros(draws.size)
    for k, predictor in enumerate(model.predictors):
        hazard = Hazard(model, k)
        timed = np.repeat([t.timed for t in predictor.terms], [t.size for t in predictor.terms])
        rows = _design(term for term in predictor.terms if not term.timed)[hazard.rows]
        nodes = hazard.clock.matrix()
        for part in chunks(draws.size, max(rows.shape[0], nodes.shape[0])):
            beta = draws.predictors[k].coefficients[part].T
            a = rows @ beta[~timed] + predictor.offset[hazard.rows, None]
            terms[hazard.rows, part] += hazard.log_likelihood(a, nodes @ beta[timed])
    return terms


def row_likelihoods(draws: Draws) -> Iterator[tuple[slice, Floats, Floats]]:
    """Yields eta and the log-likelihood for a few rows at a time. It is NaN in rows of weight 0."""
    model = draws.model
    y, w = model.response, np.where(model.observed, model.weights, np.nan)
    timed = _hazard_terms(draws) if model.follow_up else None
    for rows, eta in fitted_predictors(draws, len(y)):
        if timed is not None:
            yield rows, eta, timed[rows]
            continue
        with np.errstate(all="ignore"):  # only in rows that were not fitted
            terms = model.family.log_likelihood(y[rows, None], w[rows, None], eta, draws.psi)
        yield rows, eta, terms


def predict_fitted(draws: Draws, mean_of: Mean) -> Prediction:
    model, family = draws.model, draws.model.family
    y, w = model.response, np.where(model.observed, model.weights, np.nan)
    predictors, means, mean_deviance, totals = [], [], np.empty(len(y)), np.zeros(draws.size)
    weights = model.predicted_weights
    with np.errstate(all="ignore"):
        for rows, eta, terms in row_likelihoods(draws):
            predictors.append(eta.mean(axis=-1))
            means.append(mean_of(eta, draws.psi, weights[rows, None]).mean(axis=-1))
            mean_deviance[rows] = -2 * terms.mean(axis=1)
            totals -= 2 * terms.sum(axis=0, where=model.observed[rows, None])
        predictor, psi = np.concatenate(predictors, axis=-1), draws.psi.mean(axis=1)
        if model.follow_up:
            plug_in = -2 * _hazard_terms(draws.at_mean())[:, 0]
        else:
            plug_in = -2 * family.log_likelihood(y, w, predictor, psi)
        saturated = plug_in + 2 * family.saturated(y, w, psi)
    mean = np.concatenate(means, axis=-1)
    return Prediction(predictor, mean, saturated, mean_deviance - plug_in, totals)


def mixing_factors(draws: Draws) -> tuple[Floats, Floats] | None:
    """Returns the posterior mean and standard deviation of each row's latent factor, if any."""
    model, pieces = draws.model, []
    for rows, eta in fitted_predictors(draws, len(model.response)):
        with np.errstate(all="ignore"):
            moments = model.family.mixing_moments(model.response[rows, None], eta, draws.psi)
        if moments is None:
            return None
        pieces.append([moments[0].mean(axis=1), moments[1].mean(axis=1) + moments[0].var(axis=1)])
    mean, variance = np.where(model.observed, np.hstack(pieces), np.nan)
    return mean, np.sqrt(np.maximum(variance, 0))
