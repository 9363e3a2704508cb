"""The cumulative probit model: P(Y <= r) = Phi(theta_r - (eta - const)).

The predictor keeps its intercept, const = -theta_1, so the first cut point is 0. psi holds the
other cut points, theta_r - theta_1. Their prior is flat, given their order.
"""

from statistics import NormalDist

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.options import Options
from bayesx.model.families.categorical import Categorical, categories_of
from bayesx.model.families.family import Bound, Intervals, Responses


def _cuts(psi: Floats) -> Floats:
    """All ends of the categories' intervals."""
    from bayesx.model.families.normal_tails import FAR

    edge = np.ones((1, *psi.shape[1:]))
    return np.concatenate([-FAR * edge, 0 * edge, psi, FAR * edge])


def _ends(y: Floats, eta: Floats, psi: Floats) -> tuple[Floats, Floats]:
    """The interval of each row's error."""
    category, cuts = y.astype(int), _cuts(psi)
    category = category.ravel() if psi.ndim > 1 else category
    return cuts[category] - eta, cuts[category + 1] - eta


def _interval(lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    from bayesx.model.families.normal_tails import normal_interval

    return normal_interval(lower, upper)


class CumulativeProbit(Categorical):
    name = "cumprobit"
    help = "ordered categories, any number; weights count a row so many times"
    utility = "normal"
    parameter_label = "thresholds"

    def __init__(self, options: Options, data: Responses) -> None:
        self.levels = categories_of(data)
        thresholds = self._marginal_thresholds(self.coded(data.y), data.w)
        self.parameters = thresholds[1:] - thresholds[0]
        self.estimation = "sampled" if len(self.parameters) else "known"

    def _marginal_thresholds(self, y: Floats, w: Floats) -> Floats:
        return np.array([NormalDist().inv_cdf(p) for p in self.shares(y, w).cumsum()[:-1]])

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * _interval(*_ends(y, eta, psi))[0]

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        _, at_lower, at_upper = _interval(*_ends(y, eta, psi))
        return w * (at_lower - at_upper)

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        lower, upper = _ends(y, eta, psi)
        _, at_lower, at_upper = _interval(lower, upper)
        return w * ((at_lower - at_upper) ** 2 + upper * at_upper - lower * at_lower)

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        cuts = _cuts(psi)[:, None] - eta
        log_probability, at_lower, at_upper = _interval(cuts[:-1], cuts[1:])
        return w * (np.exp(log_probability) * (at_lower - at_upper) ** 2).sum(axis=0)

    def bind(self, y: Floats, w: Floats) -> Bound:
        return _BoundOrdinal(self, y, w)

    def mean(self, eta: Floats, psi: Floats) -> Floats:
        """The base is the last category."""
        cuts = _cuts(psi)[:-1, None] - eta
        return np.exp(_interval(cuts[:-1], cuts[1:])[0])

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return np.searchsorted(_cuts(psi), rng.normal(eta)).astype(float) - 1

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return -self._marginal_thresholds(y, w)[0] - float(np.average(offset, weights=w))

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return 1.0 * (y == len(self.levels) - 1) - (y == 0)

    def intervals(self, y: Floats, w: Floats, psi: Floats) -> Intervals:
        return Intervals(np.arange(len(y)), w, *_ends(y, np.zeros(1), psi))

    def to_free(self, psi: Floats) -> Floats:
        return np.log(np.diff(psi, prepend=0))

    def from_free(self, free: Floats) -> Floats:
        return np.exp(free).cumsum()

    def log_prior(self, free: Floats) -> float:
        return free.sum()

    def reported(self, psi: Floats, const: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        """With three categories BayesX reports a scale: that of a utility cut at 0 and 1."""
        scale = {"scale": psi.T**-2.0} if len(psi) == 1 else {}
        return scale | {"thresholds": (_cuts(psi)[1:-1] - const).T}


class _BoundOrdinal(Bound):
    """Each row's cut points are looked up only when they change."""

    def __init__(self, family: CumulativeProbit, y: Floats, w: Floats) -> None:
        from bayesx.model.families.normal_tails import normal_interval

        super().__init__(family, y, w)
        self._interval, self._category = normal_interval, y.astype(int)
        self._cuts, self._cut_at = _cuts(self.psi), np.empty(0)

    def evaluate(self, eta: Floats) -> tuple[float, Floats]:
        if self.psi is not self._cut_at:
            self._cut_at = self._cuts[2:-1] = self.psi
            self._lower = self._cuts.take(self._category)
            self._upper = self._cuts[1:].take(self._category)
        log_probability, at_lower, at_upper = self._interval(self._lower - eta, self._upper - eta)
        return self.w.dot(log_probability), self.w * (at_lower - at_upper)
