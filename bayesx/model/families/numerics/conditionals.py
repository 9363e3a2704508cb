"""A compiled form that follows the other predictors, so that a sweep need not return to Python."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import kernel, record
from bayesx.base.vectors import copy, exp, log
from bayesx.model.families.likelihood import Evaluable


@record
class AgainstOthers(NamedTuple):
    """The form's argument is eta - log(1 + sum exp(other predictors)), as for a category of the
    multinomial logit. That is eta itself in a family with one predictor."""

    form: Evaluable

    def given(self, etas: Floats, equation: int) -> tuple[Evaluable, Floats]:
        predictor = np.empty(etas.shape[1])
        copy(etas[equation], predictor)
        if len(etas) > 1:
            _subtract_normaliser(etas, equation, predictor)
        return self.form, predictor


@kernel
def _subtract_normaliser(etas: Floats, equation: int, predictor: Floats) -> None:
    tops, totals = np.zeros(len(predictor)), np.empty(len(predictor))
    for k in range(len(etas)):
        for i in range(len(predictor) if k != equation else 0):
            tops[i] = max(tops[i], etas[k, i])
    for i in range(len(predictor)):
        totals[i] = exp(-tops[i])
    for k in range(len(etas)):
        for i in range(len(predictor) if k != equation else 0):
            totals[i] += exp(etas[k, i] - tops[i])
    for i in range(len(predictor)):
        predictor[i] -= tops[i] + log(totals[i])
