"""Cross-validation: a fit's predictions of rows that it has not seen, and their scores."""

from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.model.model import Model
from bayesx.results.fit import Fit
from bayesx.results.information import log_densities, log_mean_exp, total
from bayesx.results.prediction import predictor_draws


def held_out_predictions(fit: Fit, model: Model, held_out: Bools) -> Floats:
    """The log predictive densities, and the means, of these rows of the whole model."""
    fit = replace(fit, model=replace(model, weights=model.weights * held_out))
    densities = np.concatenate([log_mean_exp(terms) for terms in log_densities(fit)])
    means, family = np.full(len(densities), np.nan), model.family
    if not (family.categories or family.ordered or family.timed):
        draws, w = predictor_draws(fit, len(held_out)), model.predicted_weights
        every = [family.mean_at(w[rows, None], eta, fit.psi).mean(axis=1) for rows, eta in draws]
        means = np.concatenate(every)[fit.model.observed]
    return np.array([densities, means])


def scores(model: Model, densities: Floats, means: Floats) -> dict[str, float]:
    y, w, densities, means = (
        x[model.observed] for x in (model.response, model.weights, densities, means)
    )
    figures = dict(zip(("elpd", "se"), total(densities), strict=True))
    if not np.isnan(means).all():
        errors = model.family.estimated_mean(y, w) - means
        figures["mean squared error"] = float(np.average(errors**2, weights=w))
    return figures
