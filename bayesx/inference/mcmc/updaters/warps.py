"""Maps that take the skewness out of each hyperparameter (Yeo and Johnson 2000).

Where the likelihood levels off, as for a variance towards 0 or a correlation towards 1, the
posterior has a long tail, along which the other hyperparameters cease to follow. Compressing that
tail shortens it and straightens the ridge, so that one normal shape fits far better.
"""

from typing import NamedTuple, Self

import numpy as np

from bayesx.base.arrays import Floats

_BENDS = np.linspace(-0.95, 0.95, 39)


def _powers(deviations: Floats, bends: Floats) -> Floats:
    return 1 - bends * np.sign(deviations)


class Warp(NamedTuple):
    """A bend of 0 changes nothing. One near 1 takes the logarithm of the upper tail."""

    centres: Floats
    spreads: Floats
    bends: Floats

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.zeros(size), np.ones(size), np.zeros(size))

    @classmethod
    def fitted(cls, draws: Floats, effective_size: float) -> Self:
        """Returns the likeliest bends if the warped draws are normal, under a weak prior."""
        centres, spreads, merits = np.median(draws, axis=0), draws.std(axis=0), []
        for bend in _BENDS:
            warped, log_slopes = cls(centres, spreads, np.array(bend)).applied(draws)
            merits.append(log_slopes.mean(axis=0) - np.log(warped.std(axis=0)))
        merits = effective_size * np.array(merits) - _BENDS[:, None] ** 2
        return cls(centres, spreads, _BENDS[merits.argmax(axis=0)])

    def applied(self, theta: Floats) -> tuple[Floats, Floats]:
        """Returns the warped values, and the log of each one's derivative."""
        deviations = (theta - self.centres) / self.spreads
        powers, logs = _powers(deviations, self.bends), np.log1p(np.abs(deviations))
        warped = np.sign(deviations) * np.expm1(powers * logs) / powers
        return self.centres + self.spreads * warped, (powers - 1) * logs

    def undone(self, warped: Floats) -> Floats:
        deviations = (warped - self.centres) / self.spreads
        powers = _powers(deviations, self.bends)
        sizes = np.expm1(np.log1p(powers * np.abs(deviations)) / powers)
        return self.centres + self.spreads * np.sign(deviations) * sizes
