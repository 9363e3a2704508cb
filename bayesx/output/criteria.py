"""The criteria of a fit, with the constants that BayesX leaves in and out."""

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
    if has_full_densities(fit):
        misfit += _constants(fit)
    with np.errstate(all="ignore"):  # the model may use up all degrees of freedom
        gcv = float(np.divide(optimum.deviance / rows, (1 - optimum.edf / rows) ** 2))
    criteria = {
        "loglike": misfit,
        "df": optimum.edf,
        "aic": misfit + 2 * optimum.edf,
        "bic": misfit + math.log(rows) * optimum.edf,
        "gcv": gcv,
    }
    if gcv < 0:  # the family has no saturated model, and so no deviance
        del criteria["gcv"]
    return {name: value for name, value in criteria.items() if not math.isnan(value)}


def has_full_densities(fit: FittedModel) -> bool:
    """Whether the fit reports its criteria with all the constants of the density."""
    return fit.layout is not None or fit.options.values.get("densities") == "full"


def deviance_constant(fit: FittedModel) -> float:
    """Returns what the family's usual deviance lacks of minus twice the log density."""
    model = fit.model
    y, w = model.response[model.observed], model.weights[model.observed]
    return -2 * float(np.sum(model.family.omitted(y, w, fit.draws.psi.mean(axis=1))))


def _constants(fit: FittedModel) -> float:
    return _normal_constant(fit.model) + deviance_constant(fit)


def omitted_constant(fit: FittedModel) -> float:
    """Returns what AIC and BIC would gain if they used the log density with all its constants."""
    return 0.0 if has_full_densities(fit) else _constants(fit)
