"""Recognises a search for the mode that has run into a spike of the likelihood.

Where both the location and the spread are flexible, the location can pass through single rows
while their spread shrinks to nothing. The posterior has next to no mass there, so MCMC is spared.
"""

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.model.families.family import Family

_SPIKE = 1e6


def refuse_collapse(family: Family, information: Floats) -> None:
    """Raises an error if a row's information about the location dwarfs that of a usual row."""
    if len(family.predicted) == 1 or not family.optional_predictors():
        return
    if not information.max() < _SPIKE * np.median(information):
        raise BayesXError(
            "the model has no usable mode: it passes through single rows, whose spread vanishes",
            "Give the further parameters simpler terms or a larger lambda, or sample by MCMC.",
        )
