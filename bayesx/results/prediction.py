"""The predictor and the mean in the rows of the data; the deviance, pD and DIC."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.resources import require_memory
from bayesx.model.survival.hazard import Hazard
from bayesx.model.terms.term import Term
from bayesx.results.fit import Fit
from bayesx.results.summaries import chunks


@dataclass(frozen=True)
class Prediction:
    """Row by row; for categorical responses, `predictor` and `mean` have an axis in front.

    Deviances are missing in rows of weight 0.
    """

    predictor: Floats
    mean: Floats
    deviance: Floats
    """Saturated, at the mean predictor and the mean parameters."""
    leverage: Floats
    """The row's share of pD."""
    deviance_draws: Floats
    """-2 log-likelihood of all rows, for each draw."""

    @property
    def effective_parameters(self) -> float:
        return float(np.nansum(self.leverage))

    @property
    def dic(self) -> float:
        """Spiegelhalter et al. (2002)."""
        return float(self.deviance_draws.mean()) + self.effective_parameters


def _on_rows(term: Term, basis: Sparse, rows: slice) -> Sparse:
    block = basis[term.index[rows]]
    return block if term.multiplier is None else block * term.multiplier[rows, None]


def predictor_draws(fit: Fit, rows: int) -> Iterator[tuple[slice, Floats]]:
    """For the first rows, a few at a time: eta as the family takes it, one draw to a column."""
    predictors = fit.model.predictors
    bases = [[(term, term.shape.basis(term.values)) for term in each.terms] for each in predictors]
    coefficients = [np.ascontiguousarray(own.coefficients.T) for own in fit.draws]
    for batch in chunks(rows, 16):
        designs = [sparse.hstack([_on_rows(*pair, batch) for pair in own], "csr") for own in bases]
        for part in chunks(batch.stop - batch.start, 8 * fit.size):  # small enough for the cache
            place = slice(batch.start + part.start, batch.start + part.stop)
            etas = [
                design[part] @ beta + predictor.offset[place, None]
                for design, beta, predictor in zip(designs, coefficients, predictors, strict=True)
            ]
            yield place, np.array(etas) if fit.model.family.categories else etas[0]


def predictor_of_draw(fit: Fit) -> Callable[[int], Floats]:
    """A function from a draw's number to every predictor in all rows, one predictor to a row."""
    designs = [
        sparse.hstack(
            [_on_rows(t, t.shape.basis(t.values), slice(None)) for t in own.predictor.terms], "csr"
        )
        for own in fit.draws
    ]
    pairs = list(zip(designs, fit.draws, strict=True))
    return lambda draw: np.array(
        [x @ own.coefficients[draw] + own.predictor.offset for x, own in pairs]
    )


def _hazard_terms(fit: Fit) -> Floats:
    model = fit.model
    require_memory(6.0 * len(model.response) * fit.size, "the rows' likelihoods", "Raise step.")
    terms = np.where(model.observed, 0, np.nan)[:, None] + np.zeros(fit.size)
    for k, own in enumerate(fit.draws):
        hazard, predictor = Hazard(model, k), own.predictor
        timed = np.repeat(
            [t.timed for t in predictor.terms], [t.shape.size for t in predictor.terms]
        )
        constant = [
            _on_rows(t, t.shape.basis(t.values), slice(None))
            for t in predictor.terms
            if not t.timed
        ]
        rows, nodes = sparse.hstack(constant, "csr")[hazard.rows], hazard.clock.matrix()
        for part in chunks(fit.size, max(rows.shape[0], nodes.shape[0])):
            beta = own.coefficients[part].T
            a = rows @ beta[~timed] + predictor.offset[hazard.rows, None]
            terms[hazard.rows, part] += hazard.log_likelihood(a, nodes @ beta[timed])
    return terms


def row_likelihoods(fit: Fit) -> Iterator[tuple[slice, Floats, Floats]]:
    """A few rows at a time: eta, and the log-likelihood, which is NaN in rows of weight 0."""
    model = fit.model
    y, w = model.response, np.where(model.observed, model.weights, np.nan)
    timed = _hazard_terms(fit) if model.follow_up else None
    for rows, eta in predictor_draws(fit, len(y)):
        if timed is not None:
            yield rows, eta, timed[rows]
            continue
        with np.errstate(all="ignore"):  # only in rows that were not fitted
            terms = model.family.log_likelihood(y[rows, None], w[rows, None], eta, fit.psi)
        yield rows, eta, terms


def predict(fit: Fit) -> Prediction:
    model, family = fit.model, fit.model.family
    y, w = model.response, np.where(model.observed, model.weights, np.nan)
    predictors, means, mean_deviance, totals = [], [], np.empty(len(y)), np.zeros(fit.size)
    weights = model.predicted_weights
    with np.errstate(all="ignore"):
        for rows, eta, terms in row_likelihoods(fit):
            predictors.append(eta.mean(axis=-1))
            means.append(family.tabulated_mean(weights[rows, None], eta, fit.psi).mean(axis=-1))
            mean_deviance[rows] = -2 * terms.mean(axis=1)
            totals -= 2 * terms.sum(axis=0, where=model.observed[rows, None])
        predictor, psi = np.concatenate(predictors, axis=-1), fit.psi.mean(axis=1)
        if model.follow_up:
            centre = (replace(d, coefficients=d.coefficients.mean(axis=0)[None]) for d in fit.draws)
            plug_in = -2 * _hazard_terms(replace(fit, draws=tuple(centre), psi=psi[:, None]))[:, 0]
        else:
            plug_in = -2 * family.log_likelihood(y, w, predictor, psi)
        saturated = plug_in + 2 * family.saturated(y, w, psi)
    mean = np.concatenate(means, axis=-1)
    return Prediction(predictor, mean, saturated, mean_deviance - plug_in, totals)


def mixing_factors(fit: Fit) -> tuple[Floats, Floats] | None:
    """Each row's posterior mean and standard deviation of its latent factor, if there is one."""
    model, pieces = fit.model, []
    for rows, eta in predictor_draws(fit, len(model.response)):
        with np.errstate(all="ignore"):
            moments = model.family.mixing_moments(model.response[rows, None], eta, fit.psi)
        if moments is None:
            return None
        pieces.append([moments[0].mean(axis=1), moments[1].mean(axis=1) + moments[0].var(axis=1)])
    mean, variance = np.where(model.observed, np.hstack(pieces), np.nan)
    return mean, np.sqrt(np.maximum(variance, 0))
