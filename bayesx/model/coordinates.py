"""The coordinates in which engines work on a predictor's coefficients.

A centred function's level is not identified. Centring it inside the fit would make its precision
matrix dense, so one coefficient is held at 0 instead; `reported` then shifts the level to where
the term's centring wants it. Both give the same posterior. Linear covariates far from 0 are centred
for accuracy, and coefficients are measured from their prior mean. `reported` undoes that too.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bayesx.base.arrays import Floats, Ints, consecutive
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.model.model import Model
from bayesx.model.predictor import Predictor


@stored("coordinates")
@frozen(eq=False)
class Coordinates:
    predictor: Predictor
    free: tuple[Ints, ...]
    """For each term, the coefficients that are not held at 0."""
    origins: Floats
    """What was subtracted from each linear covariate, by the predictor's coefficient."""

    @cached_property
    def slices(self) -> list[slice]:
        """Each term's place among the working coefficients."""
        return consecutive(map(len, self.free))

    @property
    def size(self) -> int:
        return self.slices[-1].stop

    def reported(self, working: Floats) -> Floats:
        """Returns the predictor's coefficients for working ones, with one draw to a row."""
        predictor = self.predictor
        draws = np.zeros((len(working), predictor.size))
        for place, free, own in zip(predictor.slices, self.free, self.slices, strict=True):
            draws[:, place.start + free] = working[:, own]
        draws[:, 0] = draws[:, 0] - draws @ self.origins if predictor.has_intercept else 0
        for term, place in zip(predictor.terms, predictor.slices, strict=True):
            for centring in (each for each in term.centrings if each.role != "shared"):
                shift = (draws[:, place] @ centring.weights)[:, None]
                draws[:, place] -= shift * centring.direction
                if centring.role == "moves":
                    carrier = predictor.carrier(term.multiplier_name)
                    assert carrier is not None
                    moved = np.flatnonzero(carrier)
                    draws[:, moved] += shift * carrier[moved]
        for term, place in zip(predictor.terms, predictor.slices, strict=True):
            if term.prior and term.prior.mean is not None:
                draws[:, place] += term.prior.mean
                draws[:, 0] -= term.prior.mean @ self.origins[place]
        return draws

    def carrier(self, variable: str) -> Floats | None:
        """Returns the predictor's `carrier` in working coefficients."""
        if (full := self.predictor.carrier(variable)) is None:
            return None
        places = zip(self.predictor.slices, self.free, strict=True)
        working = np.concatenate([full[place][free] for place, free in places])
        working[0] += full @ self.origins
        return working


def stacked_slices(model: Model, coordinates: Sequence[Coordinates]) -> list[slice]:
    """Returns each predictor's place in the vector of all working coefficients.

    The common effects come last, without their intercept.
    """
    own = len(model.predictors)
    return consecutive(
        each.size if k < own else each.size - 1 for k, each in enumerate(coordinates)
    )


def reported_coefficients(
    model: Model, coordinates: Sequence[Coordinates], stacked: Floats
) -> list[Floats]:
    """Returns each predictor's coefficients for draws of that vector, with one draw to a row."""
    reported = []
    for own, place in zip(coordinates, stacked_slices(model, coordinates), strict=True):
        working = np.zeros((len(stacked), own.size))
        working[:, own.size - (place.stop - place.start) :] = stacked[:, place]
        reported.append(own.reported(working))
    return reported
