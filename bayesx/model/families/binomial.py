"""y successes in w trials. The deviance leaves out the binomial coefficient, as in BayesX.

Under frequency weights a row is w copies of one trial, and its response is coded as 0 or w.
"""

from statistics import NormalDist

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.notes import Alarm
from bayesx.base.options import Options
from bayesx.model.families.family import (
    ALL_METHODS,
    FAR,
    Bound,
    Evaluable,
    Family,
    Intervals,
    Responses,
    compiled_forms,
    is_whole,
    log_gamma,
    x_log_x,
)

_LOG_EVIDENCE = 3.0
"""Weights are doubted if the responses are about 20 times as likely with one trial in each row."""


def softplus(x: Floats) -> Floats:
    """log(1 + exp(x)), without overflow."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def logistic(x: Floats) -> Floats:
    return np.exp(-softplus(-x))


def binary_intervals(y: Floats, w: Floats) -> Intervals:
    """A success has a positive utility."""
    counts = np.r_[y, w - y]
    kept = np.flatnonzero(counts)
    success = kept < len(y)
    ends = np.where(success, 0, -np.inf), np.where(success, np.inf, 0)
    return Intervals(kept % len(y), counts[kept], *ends)


def _doubt_about_trials(y: Floats, w: Floats) -> str:
    """Why weights beside a response of 0 and 1 seem to be no numbers of trials, if they do."""
    if not is_whole(w).all():
        return "some of them are not whole numbers"
    if y.max() > 1:
        return ""

    def log_likelihood(trials: Floats) -> float:
        """With one probability for all rows. The binomial coefficient of 1 success is `trials`."""
        counts = np.array([y.sum(), trials.sum() - y.sum()])
        return float(y @ np.log(trials) + x_log_x(counts).sum() - x_log_x(counts.sum()))

    likelier = log_likelihood(np.ones(len(y))) - log_likelihood(w) > _LOG_EVIDENCE
    return "no row has more than one success" if likelier else ""


class _Binomial(Family):
    support = "a whole number of successes, from 0 to the weight (1 without weights)"
    methods = ALL_METHODS
    weighting = "trials"

    def __init__(self, options: Options, data: Responses) -> None:
        if data.weighting == "trials" and (doubt := _doubt_about_trials(data.y, data.w)):
            data.notes.append(
                Alarm(
                    f"the weights are read as numbers of trials, but {doubt}: a response of 1 "
                    f"with weight {data.w.max():.4g} is one success in so many trials. If they "
                    "weight the rows, add weighttype=survey or weighttype=frequency."
                )
            )

    def coded_rows(self, y: Floats, w: Floats) -> Floats:
        return y * self.split_weights(w)[0]

    def single_response(self, y: Floats, w: Floats) -> Floats:
        return y / self.split_weights(w)[0]

    @classmethod
    def in_support(cls, y: Floats, w: Floats) -> Bools:
        return (y >= 0) & (y <= w) & is_whole(y)

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return x_log_x(y) + x_log_x(w - y) - x_log_x(w)

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        copies, trials = self.split_weights(w)
        return copies * rng.binomial(np.asarray(trials, int), self.mean(eta, psi)).astype(float)

    def estimated_mean(self, y: Floats, w: Floats) -> Floats:
        return y / w

    def omitted(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return log_gamma(w + 1) - log_gamma(y + 1) - log_gamma(w - y + 1)

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return 1.0 * (y == w) - (y == 0)

    def intervals(self, y: Floats, w: Floats, psi: Floats) -> Intervals:
        return binary_intervals(y, w)


class Logit(_Binomial):
    name = "binomial"
    help = "successes, logit link; weights are the numbers of trials"
    utility = "logistic"

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return y * eta - w * softplus(eta)

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return y - w * logistic(eta)

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return logit_weights(w, eta)

    def bind(self, y: Floats, w: Floats) -> Bound:
        return BoundLogit(self, y, w)

    def mean(self, eta: Floats, psi: Floats) -> Floats:
        return logistic(eta)

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return float(np.log(y.sum() / (w - y).sum()) - np.average(offset, weights=w))


def logit_weights(w: Floats, eta: Floats) -> Floats:
    small = np.exp(-np.abs(eta))
    return w * small / (1 + small) ** 2


class BoundLogit(Bound):
    def rows(self, eta: Floats) -> Floats:
        return self.y * eta - self.w * softplus(eta)

    def form(self) -> Evaluable:
        return compiled_forms().logistic(self.y, self.w)

    def weights(self, eta: Floats) -> Floats:
        return logit_weights(self.w, eta)

    scoring_weights = weights


class LatentLogit(Logit):
    name = "bernoullilogit"
    help = "the model of binomial, sampled through latent utilities (Holmes and Held)"
    prefers_utilities = True


def _sides(eta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """log Phi and phi / Phi, at eta and at -eta."""
    from bayesx.model.families.normal_tails import normal_below

    return *normal_below(eta), *normal_below(-eta)


class Probit(_Binomial):
    name = "binomialprobit"
    help = "successes, probit link; weights are the numbers of trials"
    utility = "normal"

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        success, _, failure, _ = _sides(eta)
        return y * success + (w - y) * failure

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        _, up, _, down = _sides(eta)
        return y * up - (w - y) * down

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        _, up, _, down = _sides(eta)
        return y * up * (up + eta) + (w - y) * down * (down - eta)

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        _, up, _, down = _sides(eta)
        return w * up * down

    def bind(self, y: Floats, w: Floats) -> Bound:
        return _BoundBinary(self, y, w) if np.all((y == 0) | (y == w)) else Bound(self, y, w)

    def mean(self, eta: Floats, psi: Floats) -> Floats:
        return np.exp(_sides(eta)[0])

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return NormalDist().inv_cdf(y.sum() / w.sum()) - float(np.average(offset, weights=w))


class _BoundBinary(Bound):
    """Every row has only successes or only failures, so one tail is enough."""

    def __init__(self, family: Family, y: Floats, w: Floats) -> None:
        super().__init__(family, y, w)
        lower = np.where(y > 0, 0, -FAR)
        self._form = compiled_forms().normal_between(w, lower, lower + FAR)

    def rows(self, eta: Floats) -> Floats:
        from bayesx.model.families.normal_tails import normal_below

        return self.w * normal_below(np.where(self.y > 0, eta, -eta))[0]

    def form(self) -> Evaluable:
        return self._form


class ComplementaryLogLog(_Binomial):
    name = "binomialcomploglog"
    help = "successes with probability 1 - exp(-exp(eta)); weights are the numbers of trials"

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return y * np.log(self.mean(np.maximum(eta, -700), psi)) - (w - y) * np.exp(eta)

    def _ratio(self, eta: Floats) -> Floats:
        """The derivative of the log probability of a success."""
        rate = np.exp(np.clip(eta, -700, 6.5))
        return rate / np.expm1(rate)

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return y * self._ratio(eta) - (w - y) * np.exp(eta)

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        ratio, rate = self._ratio(eta), np.exp(eta)
        return y * ratio * (ratio + rate - 1) + (w - y) * rate

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * self._ratio(eta) * np.exp(eta)

    def mean(self, eta: Floats, psi: Floats) -> Floats:
        return -np.expm1(-np.exp(eta))

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return float(np.log(-np.log1p(-y.sum() / w.sum())) - np.average(offset, weights=w))
