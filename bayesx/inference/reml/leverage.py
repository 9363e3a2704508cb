"""Allows a spread's predictor for the degrees of freedom that the location uses up.

At the joint mode, a variance is the mean squared residual, and falls to 0 as a field comes to pass
through the rows. The restricted likelihood has the further term -log det Q / 2, whose derivative by
a row's other predictor is -v w' / 2: w is the row's information about its location, and v the
variance of that location's estimate. Adding it to the scores gives, for a normal response, exactly
REML with a variance function (Lee and Nelder 2006).
"""

from dataclasses import replace

import numpy as np

from bayesx.base.arrays import widened
from bayesx.inference.latent.design import explicit
from bayesx.inference.latent.scoring import Evaluation, ScoringEquations
from bayesx.linalg.penalised import PenalisedSystem
from bayesx.model.model import Model

_DIFFERENCE = 1e-5
_LEAST_LEFT = 0.02
"""A row keeps at least this share of its information about the other predictors."""


def needs_leverage(model: Model) -> bool:
    """BayesX's terms with their default priors keep the joint mode, as in mgcv."""
    has_spread = len(model.predictors) > 1 and bool(model.family.optional_predictors())
    return has_spread and any(each.as_deviation for each in model.predictors[0].hyperparameters)


class Leverage:
    def __init__(self, equations: ScoringEquations) -> None:
        self._equations = equations
        self._rows = widened(explicit(equations.own[0].parts), 0, equations.size)
        self.scores = np.zeros((len(equations.own), len(equations.response)))
        """What is added to the scores, by predictor and row."""
        self._left = np.ones(self.scores.shape)

    def renew(self, system: PenalisedSystem, at: Evaluation) -> None:
        """Takes the leverages from equations that were factored at the point `at`."""
        equations, variances = self._equations, system.variances(self._rows)
        weights = at.information[0, 0]
        leverages = np.minimum(variances * weights, 1)
        for k in range(1, len(self.scores)):
            moved = at.eta + _DIFFERENCE * (np.arange(len(at.eta)) == k)[:, None]
            given = (
                equations.response,
                equations.weights,
                moved,
                np.ones(len(equations.family.constants)),
            )
            slopes = np.log(equations.family.fisher(*given)[2][0, 0] / weights) / _DIFFERENCE
            self.scores[k] = -leverages * slopes / 2
        self._left[1:] = np.sqrt(np.maximum(1 - leverages, _LEAST_LEFT))

    def adjusted(self, at: Evaluation) -> Evaluation:
        information = at.information * self._left * self._left[:, None]
        return replace(at, scores=at.scores + self.scores, information=information)
