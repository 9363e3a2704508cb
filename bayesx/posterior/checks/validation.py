"""Cross-validation: a fit's predictions of rows that it has not seen, and their scores."""

from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.base.errors import Word
from bayesx.model.model import Model
from bayesx.posterior.checks.information import log_densities, log_mean_exp, total
from bayesx.posterior.draws import Draws
from bayesx.posterior.prediction.fitted_rows import fitted_predictors


def held_out_predictions(draws: Draws, model: Model, held_out: Bools) -> Floats:
    """Returns the log predictive densities, and the means, of these rows of the whole model."""
    draws = replace(draws, model=replace(model, weights=model.weights * held_out))
    densities = np.concatenate([log_mean_exp(terms) for terms in log_densities(draws)])
    means, family, w = np.full(len(densities), np.nan), model.family, model.predicted_weights
    if not (family.categories or model.follow_up or family.outcomes or family.is_working):
        every = [
            family.mean(eta, draws.psi, w[rows, None])[0].mean(axis=1)
            for rows, eta in fitted_predictors(draws, len(held_out))
        ]
        means = np.concatenate(every)[draws.model.observed]
    return np.array([densities, means])


def random_folds(model: Model, count: int, seed: int) -> Ints:
    return np.random.default_rng(seed).permutation(len(model.response)) % count


def folds_by(model: Model, variable: Word) -> Ints:
    """Makes a fold of each value of one of the model's variables."""
    return np.unique(model.table[variable], return_inverse=True)[1]


def scores(model: Model, densities: Floats, means: Floats) -> dict[str, float]:
    y, w, densities, means = (
        x[model.observed] for x in (model.response, model.weights, densities, means)
    )
    figures = dict(zip(("elpd", "se"), total(densities), strict=True))
    if not np.isnan(means).all():
        errors = model.family.estimated_mean(y, w) - means
        figures["mean squared error"] = float(np.average(errors**2, weights=w))
    return figures
