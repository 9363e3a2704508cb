"""How the intercept follows the variances of random effects, where the likelihood is skewed.

Under a log link, effects of variance v raise the mean count by exp(v / 2), and the intercept falls
to make up for it. A normal approximation misses that. With rare events, the misfit would refuse
most moves of the variance. So the approximation's centre is shifted by -skew edf / (2 W), where W
sums the rows' weights, skew is d log W / d intercept, and edf counts the effects' degrees of
freedom. Any function of the variances would leave the chain exact.
"""

from collections.abc import Callable, Mapping
from typing import Self

import numpy as np

from bayesx.base.arrays import Floats, consecutive
from bayesx.inference.mcmc.block import Block

_DIFFERENCE = 0.01


def skew_of(weights_at: Callable[[float], Floats]) -> float:
    """`weights_at` returns the rows' weights for a change in the intercept."""
    before, after = (np.abs(weights_at(change)).sum() for change in (0.0, _DIFFERENCE))
    return float(np.log(after / before)) / _DIFFERENCE if before > 0 and after > 0 else 0.0


class LevelShifts:
    def __init__(
        self, terms: Mapping[int, Floats], total: float, skew: float, typical: Floats
    ) -> None:
        """`terms` has each effect's information, by the number of its prior's matrix. The mean
        shift is 0 over the `typical` rows of weights of those matrices."""
        self._terms, self._slope = terms, -skew / (2 * total) if total > 0 else 0.0
        self._reference = self._degrees_of_freedom(typical).mean()

    @classmethod
    def of(cls, block: Block, diagonal: Floats, skew: float, typical: Floats) -> Self:
        """Serves a block's independent random effects. `diagonal` is that of X'WX."""
        places = consecutive(part.size for part in block.parts)
        given = zip(block.parts, places, block.penalties.prior.matrix_places, strict=True)
        terms = {
            matrices.start: diagonal[place]
            for part, place, matrices in given
            if part.term.prior and part.prior.is_exchangeable
        }
        return cls(terms, diagonal[0], skew, typical)

    def _degrees_of_freedom(self, weights: Floats) -> Floats:
        total = np.zeros(weights.shape[:-1])
        for matrix, information in self._terms.items():
            total += (information / (information + weights[..., matrix, None])).sum(axis=-1)
        return total

    def at(self, weights: Floats) -> Floats:
        """Returns the shift for each row of weights."""
        return self._slope * (self._degrees_of_freedom(weights) - self._reference)
