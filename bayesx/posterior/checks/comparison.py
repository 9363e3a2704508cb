"""Whether fits describe the same data, so that their criteria can be compared."""

from collections.abc import Mapping

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.model.model import Model
from bayesx.posterior.fit import FittedModel


def _timing(model: Model) -> Floats:
    """For a hazard model the times are part of the response."""
    times = model.follow_up
    if times is None:
        return np.empty(0)
    return np.array([times.entry, times.lower, times.exit, model.response])[:, model.observed]


def _counts(model: Model) -> Floats:
    """Returns the weights, as far as they are data. Precisions belong to the model."""
    w = model.weights[model.observed]
    return np.ones(len(w)) if model.family.weighting.meaning == "precisions" else w


def require_comparable(fits: Mapping[str, FittedModel]) -> None:
    """Refuses fits whose likelihoods are of different responses, times or weights."""

    def responses(model: Model) -> Floats:
        columns = sorted(
            model.variables[: len(model.family.outcomes) or 1], key=lambda pair: pair[0]
        )
        return model.family.reported_response(np.array([x[model.observed] for _, x in columns]))

    for name in (name for name, fit in fits.items() if fit.lacks_noise):
        cause = f"{name} has no valid AIC or BIC, because a term takes all its noise"
        raise BayesXError(cause, "Fit the models with bayesreg, and use crossvalidate.")
    (first, model), *others = ((name, fit.model) for name, fit in fits.items())
    for name, rival in others:
        one, other = responses(model), responses(rival)
        if one.shape != other.shape or not np.allclose(one, other, 1e-5, 0):
            cause = f"{first} and {name} were fitted to different rows or responses"
            remedy = "Fit both to the same rows; missing values may drop some."
            if one.shape == other.shape:
                remedy = "Give both the same order of rows and the same response, untransformed."
            raise BayesXError(cause, remedy)
        if not np.array_equal(_timing(model), _timing(rival)):
            cause = f"{first} and {name} do not describe the same times to events"
            raise BayesXError(cause, "Compare hazard models of the same times, in the same unit.")
        counts, meanings = (
            (_counts(model), _counts(rival)),
            (model.family.weighting.meaning, rival.family.weighting.meaning),
        )
        if meanings[0] != meanings[1] and (np.array(counts) != 1).any():
            cause = f"the weights are {meanings[0]} in {first}, but {meanings[1]} in {name}"
            remedy = (
                "So the two describe different data. Give both weighttype=frequency, or an offset."
            )
            raise BayesXError(cause, remedy)
        if not np.allclose(*counts, 1e-5, 0):
            cause = f"{first} and {name} have different weights, which are {meanings[0]}"
            raise BayesXError(cause, "So the two describe different data. Give both the same.")
