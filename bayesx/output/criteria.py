"""The criteria of a REML fit, with the constants that BayesX leaves in and out."""

import math

import numpy as np

from bayesx.model.model import Model
from bayesx.posterior.fit import FittedModel


def _sample_size(model: Model) -> float:
    return model.family.weighting.observations(model.weights[model.observed])


def _normal_constant(model: Model) -> float:
    """Returns what 2 pi adds to minus twice the log-likelihood of normal errors."""
    return _sample_size(model) * math.log(2 * math.pi) if model.family.error_variance else 0.0


def criteria_of(fit: FittedModel) -> dict[str, float]:
    """Returns loglike (minus twice the log-likelihood), df, aic, bic, and gcv if it is defined."""
    optimum, rows = fit.optimum, _sample_size(fit.model)
    assert optimum is not None
    misfit = -2 * optimum.log_likelihood - _normal_constant(fit.model)
    with np.errstate(all="ignore"):  # the model may use up all degrees of freedom
        gcv = float(np.divide(optimum.deviance / rows, (1 - optimum.edf / rows) ** 2))
    criteria = {
        "loglike": misfit,
        "df": optimum.edf,
        "aic": misfit + 2 * optimum.edf,
        "bic": misfit + math.log(rows) * optimum.edf,
        "gcv": gcv,
    }
    return {name: value for name, value in criteria.items() if not math.isnan(value)}


def omitted_constant(fit: FittedModel) -> float:
    """Returns what AIC and BIC would gain if they used the log density with all its constants."""
    model = fit.model
    y, w = model.response[model.observed], model.weights[model.observed]
    omitted = float(np.sum(model.family.omitted(y, w, fit.draws.psi[:, 0])))
    return _normal_constant(model) - 2 * omitted
