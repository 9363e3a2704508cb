"""Cumulative models: P(Y <= r) = F(theta_r - (eta - const)), for a normal or logistic F.

The predictor keeps its intercept, const = -theta_1, so the first cut point is 0. psi holds the
other cut points, theta_r - theta_1. Their prior is flat, given their order.

`fisher` and `probabilities` take a predictor for each threshold instead: P(Y <= r) = F(-eta_r).
"""

from abc import abstractmethod
from statistics import NormalDist

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.options import Options
from bayesx.model.families.binomial import logistic, softplus
from bayesx.model.families.categorical import Categorical, categories_of
from bayesx.model.families.family import FAR, Bound, Evaluable, Intervals, Responses, compiled_forms


def _cuts(psi: Floats) -> Floats:
    """All ends of the categories' intervals."""
    edge = np.ones((1, *psi.shape[1:]))
    return np.concatenate([-FAR * edge, 0 * edge, psi, FAR * edge])


def _ends(y: Floats, eta: Floats, psi: Floats) -> tuple[Floats, Floats]:
    """The interval of each row's error."""
    category, cuts = y.astype(int), _cuts(psi)
    category = category.ravel() if psi.ndim > 1 else category
    return cuts[category] - eta, cuts[category + 1] - eta


class _Cumulative(Categorical):
    methods = frozenset({"mcmc", "reml"})
    ordered = True
    parameter_label = "thresholds"

    @abstractmethod
    def interval(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
        """log P, f(lower) / P and f(upper) / P, for P = F(upper) - F(lower)."""

    @abstractmethod
    def quantile(self, p: float) -> float: ...

    @abstractmethod
    def log_density_slope(self, x: Floats) -> Floats: ...

    def __init__(self, options: Options, data: Responses) -> None:
        self.levels = categories_of(data)
        thresholds = self._marginal_thresholds(self.coded(data.y), data.w)
        self.parameters = thresholds[1:] - thresholds[0]
        self.estimation = "sampled" if len(self.parameters) else "known"

    def _marginal_thresholds(self, y: Floats, w: Floats) -> Floats:
        return np.array([self.quantile(p) for p in self.shares(y, w).cumsum()[:-1]])

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * self.interval(*_ends(y, eta, psi))[0]

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        _, at_lower, at_upper = self.interval(*_ends(y, eta, psi))
        return w * (at_lower - at_upper)

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        lower, upper = _ends(y, eta, psi)
        _, at_lower, at_upper = self.interval(lower, upper)
        bends = self.log_density_slope(lower) * at_lower - self.log_density_slope(upper) * at_upper
        return w * ((at_lower - at_upper) ** 2 + bends)

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        cuts = _cuts(psi)[:, None] - eta
        log_probability, at_lower, at_upper = self.interval(cuts[:-1], cuts[1:])
        return w * (np.exp(log_probability) * (at_lower - at_upper) ** 2).sum(axis=0)

    def mean(self, eta: Floats, psi: Floats) -> Floats:
        """The base is the last category."""
        cuts = _cuts(psi)[:-1, None] - eta
        return np.exp(self.interval(cuts[:-1], cuts[1:])[0])

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return (self.mean(eta, psi).cumsum(axis=0) < rng.random(eta.shape)).sum(axis=0) * 1.0

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return -self._marginal_thresholds(y, w)[equation] - float(np.average(offset, weights=w))

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return 1.0 * (y == len(self.levels) - 1) - (y == 0)

    def intervals(self, y: Floats, w: Floats, psi: Floats) -> Intervals:
        return Intervals(np.arange(len(y)), w, *_ends(y, np.zeros(1), psi))

    def _by_threshold(self, eta: Floats) -> tuple[Floats, Floats, Floats]:
        edge = np.full((1, eta.shape[1]), FAR)
        return self.interval(np.vstack([-edge, -eta]), np.vstack([-eta, edge]))

    def fisher(self, y: Floats, w: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        log_probability, at_lower, at_upper = self._by_threshold(eta)
        size, rows = len(eta), np.arange(len(y))
        scores = np.eye(size + 1, size, -1)[:, :, None] * at_lower[:, None]  # for each category
        scores -= np.eye(size + 1, size)[:, :, None] * at_upper[:, None]
        information = np.einsum("cn,cjn,ckn->jkn", w * np.exp(log_probability), scores, scores)
        category, crossed = y.astype(int), (np.diff(eta, axis=0) >= 0).any(axis=0)
        log_probability[:, crossed] = -np.inf
        return w * log_probability[category, rows], w * scores[category, :, rows].T, information

    def probabilities(self, eta: Floats) -> Floats:
        return np.exp(self._by_threshold(eta)[0][:-1])

    def to_free(self, psi: Floats) -> Floats:
        return np.log(np.diff(psi, prepend=0))

    def from_free(self, free: Floats) -> Floats:
        return np.exp(free).cumsum()

    def log_prior(self, free: Floats) -> float:
        return sum(free.tolist())

    def reported(self, psi: Floats, const: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        """With three categories BayesX reports a scale: that of a utility cut at 0 and 1."""
        scale = {"scale": psi.T**-2.0} if len(psi) == 1 and self.utility else {}
        return scale | {"thresholds": (_cuts(psi)[1:-1] - const).T}


class CumulativeProbit(_Cumulative):
    name = "cumprobit"
    help = "ordered categories, probit link; weights count a row so many times"
    utility = "normal"

    def interval(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
        from bayesx.model.families import normal_tails

        return normal_tails.normal_interval(lower, upper)

    def quantile(self, p: float) -> float:
        return NormalDist().inv_cdf(p)

    def log_density_slope(self, x: Floats) -> Floats:
        return -x

    def bind(self, y: Floats, w: Floats) -> Bound:
        return _BoundProbit(self, y, w)


class CumulativeLogit(_Cumulative):
    name = "cumlogit"
    help = "ordered categories, proportional odds; weights count a row so many times"

    def interval(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
        """P = F(upper) F(-lower) (1 - exp(lower - upper))."""
        log_gap = np.log(-np.expm1(lower - upper))
        log_below, log_above = -softplus(-upper), -softplus(lower)
        at_lower = np.exp(-softplus(-lower) - log_below - log_gap)
        return (
            log_below + log_above + log_gap,
            at_lower,
            np.exp(-softplus(upper) - log_above - log_gap),
        )

    def quantile(self, p: float) -> float:
        return float(np.log(p / (1 - p)))

    def log_density_slope(self, x: Floats) -> Floats:
        return 1 - 2 * logistic(x)

    def bind(self, y: Floats, w: Floats) -> Bound:
        return _BoundOrdinal(self, y, w)


class _BoundOrdinal(Bound):
    """Each row's cut points are looked up only when they change."""

    def __init__(self, family: _Cumulative, y: Floats, w: Floats) -> None:
        super().__init__(family, y, w)
        self._interval, self._category = family.interval, y.astype(int)
        self._cuts, self._cut_at = _cuts(self.psi), np.empty(0)

    def ends(self) -> tuple[Floats, Floats]:
        if self.psi is not self._cut_at:
            self._cut_at = self._cuts[2:-1] = self.psi
            self._ends = self._cuts.take(self._category), self._cuts[1:].take(self._category)
        return self._ends

    def interpreted(self, eta: Floats) -> tuple[float, Floats]:
        lower, upper = self.ends()
        log_probability, at_lower, at_upper = self._interval(lower - eta, upper - eta)
        return self.w.dot(log_probability), self.w * (at_lower - at_upper)


class _BoundProbit(_BoundOrdinal):
    def form(self) -> Evaluable:
        return compiled_forms().normal_between(self.w, *self.ends())
