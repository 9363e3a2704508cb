"""Cumulative models: P(Y <= r) = F(theta_r - (eta - const)), for a normal or logistic F.

The predictor keeps its intercept, const = -theta_1, so the first cut point is 0. psi holds the
other cut points, theta_r - theta_1. Their prior is flat, given their order.

In the other form each threshold has a predictor, and P(Y <= r) = F(-eta_r). The predictors then
share all effects but those that are specific to a category.
"""

from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.options import Options
from bayesx.base.stored import stored
from bayesx.model.families.categorical import Categorical, levels_in, threshold_parameters
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.family import Family, Intervals, LatentUtilities
from bayesx.model.families.likelihood import (
    Evaluable,
    EvaluableWithConstants,
    Likelihood,
    compiled_forms,
)
from bayesx.model.families.parameters import ORDINAL, Categories, Parameter, Responses
from bayesx.model.links import IDENTITY, LOG, LOGIT, PROBIT, Link
from bayesx.model.special import FAR, logistic, softplus


def _cuts(psi: Floats) -> Floats:
    """Returns all ends of the categories' intervals."""
    edge = np.ones((1, *psi.shape[1:]))
    return np.concatenate([-FAR * edge, 0 * edge, psi, FAR * edge])


def _ends(y: Floats, eta: Floats, psi: Floats) -> tuple[Floats, Floats]:
    """Returns the interval of each row's error, for the one predictor."""
    category, cuts = y.astype(int), _cuts(psi)
    category = category.ravel() if psi.ndim > 1 else category
    return cuts[category] - eta[0], cuts[category + 1] - eta[0]


class _Cumulative(Categorical):
    role_of_predictor = (
        "The probability of category r or a lower one is F(θ(r) - "
        "η), so a positive effect favours higher categories."
    )
    support = ORDINAL
    link: ClassVar[Link]

    @abstractmethod
    def interval(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns log P, f(lower) / P and f(upper) / P, for P = F(upper) - F(lower)."""

    @abstractmethod
    def log_density_slope(self, x: Floats) -> Floats: ...

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        location = Parameter("mu", IDENTITY)
        family = cls((location,), data.weighting, Categories(levels_in(data), data.labels))
        thresholds = family._marginal_thresholds(family.coded(data.y, data.w), data.w)
        cuts = (thresholds[1:] - thresholds[0]).tolist()
        constants = (Parameter("thresholds", LOG, "sampled", cut) for cut in cuts)
        return replace(family, parameters=(location, *constants))

    def with_all_predictors(self) -> Family:
        parameters = threshold_parameters(len(self.levels) - 1, self.link)
        return _BY_THRESHOLD[self.link](parameters, self.weighting, self.categories)

    def _marginal_thresholds(self, y: Floats, w: Floats) -> Floats:
        return self.link(self.shares(y, w).cumsum()[:-1])

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * self.interval(*_ends(y, eta, psi))[0]

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        _, at_lower, at_upper = self.interval(*_ends(y, eta, psi))
        return (w * (at_lower - at_upper))[None]

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        lower, upper = _ends(y, eta, psi)
        _, at_lower, at_upper = self.interval(lower, upper)
        bends = self.log_density_slope(lower) * at_lower - self.log_density_slope(upper) * at_upper
        return (w * ((at_lower - at_upper) ** 2 + bends))[None]

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        cuts = _cuts(psi)[:, None] - eta[0]
        log_probability, at_lower, at_upper = self.interval(cuts[:-1], cuts[1:])
        return w * (np.exp(log_probability) * (at_lower - at_upper) ** 2).sum(axis=0)[None]

    def probabilities(self, eta: Floats, psi: Floats) -> Floats:
        cuts = _cuts(psi)[:-1, None] - eta[0]
        return np.exp(self.interval(cuts[:-1], cuts[1:])[0])

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return -float(self._marginal_thresholds(y, w)[equation] + np.average(offset, weights=w))

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return 1.0 * (y == len(self.levels) - 1) - (y == 0)

    def intervals(self, y: Floats, w: Floats, psi: Floats) -> Intervals:
        return Intervals(np.arange(len(y)), w, *_ends(y, np.zeros((1, 1)), psi))

    def to_free(self, psi: Floats) -> Floats:
        """The link applies to the gaps between the cut points, which keeps them in order."""
        return np.log(np.diff(psi, prepend=0))

    def from_free(self, free: Floats) -> Floats:
        return np.exp(free).cumsum()

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity | None:
        function = "real.cumulative_probit" if self.link == PROBIT else "real.cumulative_logit"
        return RowDensity(function, (y,), classes=y.astype(int))

    def density_constants(self, free: Floats) -> Floats:
        cuts = [-FAR, 0.0, *self.from_free(free).tolist(), FAR]
        return np.array([cuts[:-1], cuts[1:]])

    def log_prior(self, free: Floats) -> float:
        return sum(free.tolist())

    def describe_prior(self, constant: Parameter) -> str:
        return "flat, in ascending order"

    def reported(
        self, psi: Floats, intercepts: Floats, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Three categories also give a scale: that of a normal utility that is cut at 0 and 1."""
        scale = {"scale": psi.T**-2.0} if len(psi) == 1 and self.latent_utilities else {}
        return scale | {"thresholds": (_cuts(psi)[1:-1] - intercepts[0]).T}


class CumulativeProbit(_Cumulative):
    name = "cumprobit"
    help = "ordered categories, probit link; weights count a row so many times"
    link = PROBIT
    latent_utilities = LatentUtilities("normal")

    def interval(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
        from bayesx.model.normal_tails import normal_interval  # which imports numba

        return normal_interval(lower, upper)

    def log_density_slope(self, x: Floats) -> Floats:
        return -x

    def likelihood(self, y: Floats, w: Floats) -> Likelihood:
        return _OrdinalProbitLikelihood(self, y, w)


class CumulativeLogit(_Cumulative):
    name = "cumlogit"
    help = "ordered categories, proportional odds; weights count a row so many times"
    ratios_are = "odds ratio"
    link = LOGIT

    def interval(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
        """Uses P = F(upper) F(-lower) (1 - exp(lower - upper))."""
        log_gap = np.log(-np.expm1(lower - upper))
        log_below, log_above = -softplus(-upper), -softplus(lower)
        at_lower = np.exp(-softplus(-lower) - log_below - log_gap)
        return (
            log_below + log_above + log_gap,
            at_lower,
            np.exp(-softplus(upper) - log_above - log_gap),
        )

    def _marginal_thresholds(self, y: Floats, w: Floats) -> Floats:
        """The link would round otherwise, and change the draws that a seed gives."""
        below = self.shares(y, w).cumsum()[:-1]
        return np.log(below / (1 - below))

    def log_density_slope(self, x: Floats) -> Floats:
        return 1 - 2 * logistic(x)

    def likelihood(self, y: Floats, w: Floats) -> Likelihood:
        return _OrdinalLikelihood(self, y, w)


class _ByThreshold(_Cumulative):
    """The form with a predictor for each threshold, and no constants."""

    has_common_effects = True

    def _every_interval(self, eta: Floats) -> tuple[Floats, Floats]:
        """Returns the ends of the error's interval for each category."""
        edge = np.full((1, *eta.shape[1:]), FAR)
        return np.concatenate([-edge, -eta]), np.concatenate([-eta, edge])

    def _observed(self, y: Floats) -> Bools:
        return np.equal.outer(np.arange(len(self.levels)), y)

    def _at_observed_ends(self, y: Floats, eta: Floats) -> Floats:
        """Returns the two ratios of `interval` by category, with 0 in all but the observed one."""
        return np.where(self._observed(y), self.interval(*self._every_interval(eta))[1:], 0)

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        log_probabilities = self.interval(*self._every_interval(eta))[0]
        return w * np.where(self._observed(y), log_probabilities, 0).sum(axis=0)

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        at_lower, at_upper = self._at_observed_ends(y, eta)
        return w * (at_lower[1:] - at_upper[:-1])

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        at_lower, at_upper = self._at_observed_ends(y, eta)
        above, below, slope = at_lower[1:], at_upper[:-1], self.log_density_slope(-eta)
        return w * (above * (above + slope) + below * (below - slope))

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return np.einsum("kkn->kn", self.fisher(y, w, eta, psi)[2])

    def fisher(
        self, y: Floats, w: Floats, eta: Floats, psi: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """A row in which the thresholds cross has the log-likelihood minus infinity."""
        log_probability, at_lower, at_upper = self.interval(*self._every_interval(eta))
        size, rows = len(eta), np.arange(len(y))
        scores = np.eye(size + 1, size, -1)[:, :, None] * at_lower[:, None]  # for each category
        scores -= np.eye(size + 1, size)[:, :, None] * at_upper[:, None]
        information = np.einsum("cn,cjn,ckn->jkn", w * np.exp(log_probability), scores, scores)
        category, crossed = y.astype(int), (np.diff(eta, axis=0) >= 0).any(axis=0)
        log_probability[:, crossed] = -np.inf
        return w * log_probability[category, rows], w * scores[category, :, rows].T, information

    def probabilities(self, eta: Floats, psi: Floats) -> Floats:
        return np.exp(self.interval(*self._every_interval(eta))[0][:-1])

    def likelihood(self, y: Floats, w: Floats) -> Likelihood:
        return Likelihood(self, y, w)


@stored("family cumprobit by threshold")
class _ProbitByThreshold(_ByThreshold, CumulativeProbit):
    """The cumulative probit model, in which an effect may differ between thresholds."""


@stored("family cumlogit by threshold")
class _LogitByThreshold(_ByThreshold, CumulativeLogit):
    """The cumulative logit model, in which an effect may differ between thresholds."""


_BY_THRESHOLD: dict[Link, type[Family]] = {PROBIT: _ProbitByThreshold, LOGIT: _LogitByThreshold}


class _OrdinalLikelihood(Likelihood):
    """Each row's cut points are looked up only when they change."""

    def __init__(self, family: _Cumulative, y: Floats, w: Floats) -> None:
        super().__init__(family, y, w)
        self._interval, self._category = family.interval, y.astype(int)
        self._is_probit = family.link == PROBIT
        self._cuts, self._cut_at = _cuts(self.psi), np.empty(0)

    def ends(self) -> tuple[Floats, Floats]:
        if self.psi is not self._cut_at:
            self._cut_at = self._cuts[2:-1] = self.psi
            self._ends = self._cuts.take(self._category), self._cuts[1:].take(self._category)
        return self._ends

    def form_with_constants(self, prior_share: float) -> EvaluableWithConstants:
        from bayesx.model.families.numerics.ordered import Ordered  # which imports numba

        starts = np.r_[0, np.bincount(self._category, minlength=len(self._cuts) - 1).cumsum()]
        return Ordered(self._is_probit, starts, np.array(self.w, float), prior_share)

    def interpreted(self, eta: Floats) -> tuple[float, Floats]:
        lower, upper = self.ends()
        log_probability, at_lower, at_upper = self._interval(lower - eta, upper - eta)
        return self.w.dot(log_probability), self.w * (at_lower - at_upper)


class _OrdinalProbitLikelihood(_OrdinalLikelihood):
    def form(self) -> Evaluable:
        return compiled_forms.normal_between(self.w, *self.ends())
