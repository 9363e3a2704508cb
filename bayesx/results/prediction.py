"""The predictor and the mean in the rows of the data; the deviance, pD and DIC."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats
from bayesx.results.fit import Fit
from bayesx.results.summaries import chunks


@dataclass(frozen=True)
class Prediction:
    """Row by row. Deviances are missing in rows of weight 0."""

    predictor: Floats
    mean: Floats
    deviance: Floats
    """Saturated, at the mean predictor and the mean scale."""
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


def predictor_draws(fit: Fit, rows: int) -> Iterator[tuple[slice, Floats]]:
    """For the first rows, a few at a time: their predictor, with one draw to a column."""
    model = fit.model
    bases = [term.shape.basis(term.values) for term in model.terms]
    coefficients = np.ascontiguousarray(fit.coefficients.T)
    for batch in chunks(rows, 16):
        blocks = []
        for term, basis in zip(model.terms, bases, strict=True):
            block = basis[term.index[batch]]
            blocks.append(
                block if term.multiplier is None else block * term.multiplier[batch, None]
            )
        design = sparse.hstack(blocks, format="csr")
        for part in chunks(design.shape[0], coefficients.shape[1]):
            place = slice(batch.start + part.start, batch.start + part.stop)
            yield place, design[part] @ coefficients + model.offset[place, None]


def predict(fit: Fit) -> Prediction:
    model, family = fit.model, fit.model.family
    predictor, mean, mean_deviance = np.full((3, len(model.response)), np.nan)
    totals = np.zeros(len(fit.scale))
    y, w = model.response, np.where(model.observed, model.weights, np.nan)
    with np.errstate(over="ignore", invalid="ignore"):  # only in rows that were not fitted
        for rows, eta in predictor_draws(fit, len(y)):
            predictor[rows], mean[rows] = eta.mean(axis=1), family.mean(eta).mean(axis=1)
            terms = family.log_likelihood(y[rows, None], w[rows, None], eta, fit.scale)
            mean_deviance[rows] = -2 * terms.mean(axis=1)
            totals -= 2 * terms.sum(axis=0, where=model.observed[rows, None])
        scale = float(fit.scale.mean())
        plug_in = -2 * family.log_likelihood(y, w, predictor, scale)
    saturated = plug_in + 2 * family.saturated(y, w, scale)
    return Prediction(predictor, mean, saturated, mean_deviance - plug_in, totals)
