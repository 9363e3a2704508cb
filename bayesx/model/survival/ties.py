"""Finds event times that are too coarse for a hazard in continuous time.

Where events share a few times, the baseline can rise at each of them and fall between them, and the
likelihood has no maximum. The last time begins to spike when they lie half a knot interval apart.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.notes import Alarm
from bayesx.model.bases.bspline import BSplineBasis
from bayesx.model.predictor import Predictor
from bayesx.model.survival.follow_up import FollowUp

_MANY_TIED = 4
"""So many events at one time, after such a gap without any, do not happen by chance."""
_VISIBLE_SHARE = 0.2


def tie_warnings(times: FollowUp, y: Floats, predictors: Sequence[Predictor]) -> Iterator[str]:
    """`y` is the number of the transition that ends a fitted row, and 0 in all other rows."""
    for number, predictor in enumerate(predictors, 1):
        events = y == number
        distinct, counts = np.unique(
            times.exit[events & (times.lower == times.exit)], return_counts=True
        )
        coarse = np.zeros(len(distinct), bool)
        first_entry = times.entry[times.at_risk[number - 1]].min()
        for term in predictor.terms:
            if term.timed and isinstance(basis := term.basis, BSplineBasis) and basis.degree:
                knots = np.arange(len(basis.knots))
                gaps = np.diff(np.interp(np.r_[first_entry, distinct], basis.knots, knots))
                coarse |= (gaps >= 0.5) & (counts >= _MANY_TIED)
        if counts[coarse].sum() > _VISIBLE_SHARE * events.sum():
            yield Alarm(
                f"{counts[coarse].sum()} events are tied at only {coarse.sum()} values of "
                f"{times.time}, too few for its knots. The baseline spikes there, so the "
                "hazard is wrong and the effects are biased. Give each event its interval, with "
                "leftint= the time before and a response of 0; or use personperiod and "
                "family=binomialcomploglog."
            )
