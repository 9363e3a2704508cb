"""What families with categorical responses share. A weight counts a row so many times."""

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError
from bayesx.model.families.family import Family, Responses, is_whole
from bayesx.model.terms.indicators import lookup

MOST_CATEGORIES = 100


class Categorical(Family):
    """The response is coded by its position in `levels`."""

    support = "a category's code, a whole number"
    levels: Floats

    @classmethod
    def in_support(cls, y: Floats, w: Floats) -> Bools:
        return is_whole(y)

    def coded(self, y: Floats) -> Floats:
        """A row of weight 0 may hold anything."""
        return np.maximum(lookup(self.levels, y), 0) * 1.0

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return 0 * w

    def shares(self, y: Floats, w: Floats) -> Floats:
        return np.bincount(y.astype(int), w, len(self.levels)) / w.sum()


def categories_of(data: Responses) -> Floats:
    levels = np.unique(data.y)
    if not 2 <= len(levels) <= MOST_CATEGORIES:
        raise BayesXError(
            f"the response needs 2 to {MOST_CATEGORIES} categories, and has {len(levels)}",
            "Check the variable and the family.",
        )
    return levels
