"""y successes in w trials. The log-likelihood omits the binomial coefficient.

Under frequency weights a row is w copies of one trial, and its response is coded as 0 or w.
"""

from typing import ClassVar, Self

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.notes import Alarm
from bayesx.base.options import Options
from bayesx.model.families.family import Family, Intervals, LatentUtilities
from bayesx.model.families.likelihood import Evaluable, Likelihood, compiled_forms
from bayesx.model.families.parameters import Parameter, Responses, Support, Weighting
from bayesx.model.links import COMPLEMENTARY_LOG_LOG, LOGIT, PROBIT, Link
from bayesx.model.special import FAR, is_whole, log_gamma, logistic, softplus, x_log_x

_LOG_EVIDENCE = 3.0
"""Weights are doubted if the responses are about 20 times as likely with one trial in each row."""


def binary_intervals(y: Floats, w: Floats) -> Intervals:
    """Returns the intervals of utilities that are positive for a success."""
    counts = np.r_[y, w - y]
    kept = np.flatnonzero(counts)
    success = kept < len(y)
    ends = np.where(success, 0, -np.inf), np.where(success, np.inf, 0)
    return Intervals(kept % len(y), counts[kept], *ends)


def _doubt_about_trials(y: Floats, w: Floats) -> str:
    """Says why weights beside a response of 0 and 1 seem to be no numbers of trials, if they do."""
    if not is_whole(w).all():
        return "some of them are not whole numbers"
    if y.max() > 1:
        return ""

    def log_likelihood(trials: Floats) -> float:
        """Gives all rows one probability. The binomial coefficient of 1 success is `trials`."""
        counts = np.array([y.sum(), trials.sum() - y.sum()])
        return float(y @ np.log(trials) + x_log_x(counts).sum() - x_log_x(counts.sum()))

    likelier = log_likelihood(np.ones(len(y))) - log_likelihood(w) > _LOG_EVIDENCE
    return "no row has more than one success" if likelier else ""


class Binomial(Family):
    support = Support(
        "successes",
        "a whole number of successes, from 0 to the weight (1 without weights)",
        lambda y, w: (y >= 0) & (y <= w) & is_whole(y),
    )
    weights_are = "trials"
    link: ClassVar[Link]

    @classmethod
    def with_weighting(cls, weighting: Weighting) -> Self:
        return cls((Parameter("pi", cls.link),), weighting)

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        if data.weighting.meaning == "trials" and (doubt := _doubt_about_trials(data.y, data.w)):
            data.notes.append(
                Alarm(
                    f"the weights are read as numbers of trials, but {doubt}: a response of 1 "
                    f"with weight {data.w.max():.4g} is one success in so many trials. If they "
                    "weight the rows, add weighttype=survey or weighttype=frequency."
                )
            )
        return cls.with_weighting(data.weighting)

    def coded(self, y: Floats, w: Floats) -> Floats:
        return y * self.weighting.split(w)[0]

    def single_response(self, y: Floats, w: Floats) -> Floats:
        return y / self.weighting.split(w)[0]

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return float(self.link(y.sum() / w.sum()) - np.average(offset, weights=w))

    def cdf(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        from scipy.special import bdtr

        copies, trials = self.weighting.split(w)
        return bdtr(np.floor(y / copies), np.asarray(trials, int), self.link.inverse(eta[0]))

    def saturated(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return x_log_x(y) + x_log_x(w - y) - x_log_x(w)

    def simulate(self, rng: np.random.Generator, w: Floats, eta: Floats, psi: Floats) -> Floats:
        copies, trials = self.weighting.split(w)
        return copies * rng.binomial(np.asarray(trials, int), self.link.inverse(eta[0])).astype(
            float
        )

    def estimated_mean(self, y: Floats, w: Floats) -> Floats:
        return y / w

    def omitted(self, y: Floats, w: Floats, psi: Floats) -> Floats:
        return log_gamma(w + 1) - log_gamma(y + 1) - log_gamma(w - y + 1)

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return 1.0 * (y == w) - (y == 0)

    def intervals(self, y: Floats, w: Floats, psi: Floats) -> Intervals:
        return binary_intervals(y, w)


class Logit(Binomial):
    name = "binomial"
    help = "successes, logit link; weights are the numbers of trials"
    link = LOGIT
    latent_utilities = LatentUtilities("logistic")

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return y * eta[0] - w * softplus(eta[0])

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return y - w * logistic(eta)

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return _logit_weights(w, eta)

    def likelihood(self, y: Floats, w: Floats) -> Likelihood:
        return LogitLikelihood(self, y, w)

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return float(np.log(y.sum() / (w - y).sum()) - np.average(offset, weights=w))


def _logit_weights(w: Floats, eta: Floats) -> Floats:
    odds = np.exp(-np.abs(eta))
    return w * odds / (1 + odds) ** 2


class LogitLikelihood(Likelihood):
    def rows(self, eta: Floats) -> Floats:
        return self.y * eta - self.w * softplus(eta)

    def form(self) -> Evaluable:
        return compiled_forms.logistic(self.y, self.w)

    def weights(self, eta: Floats) -> Floats:
        return _logit_weights(self.w, eta)

    scoring_weights = weights


class LatentLogit(Logit):
    name = "bernoullilogit"
    help = "the model of binomial, sampled through latent utilities (Holmes and Held)"
    latent_utilities = LatentUtilities("logistic", preferred=True)


def _sides(eta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Returns log Phi and phi / Phi, at eta and at -eta."""
    from bayesx.model.normal_tails import normal_below

    return *normal_below(eta), *normal_below(-eta)


class Probit(Binomial):
    name = "binomialprobit"
    help = "successes, probit link; weights are the numbers of trials"
    link = PROBIT
    latent_utilities = LatentUtilities("normal")

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        success, _, failure, _ = _sides(eta[0])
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

    def likelihood(self, y: Floats, w: Floats) -> Likelihood:
        return (
            _BinaryProbitLikelihood(self, y, w)
            if np.all((y == 0) | (y == w))
            else Likelihood(self, y, w)
        )


class _BinaryProbitLikelihood(Likelihood):
    """Every row has only successes or only failures, so one tail is enough."""

    def __init__(self, family: Family, y: Floats, w: Floats) -> None:
        super().__init__(family, y, w)
        lower = np.where(y > 0, 0, -FAR)
        self._form = compiled_forms.normal_between(w, lower, lower + FAR)

    def rows(self, eta: Floats) -> Floats:
        from bayesx.model.normal_tails import normal_below

        return self.w * normal_below(np.where(self.y > 0, eta, -eta))[0]

    def form(self) -> Evaluable:
        return self._form


class ComplementaryLogLog(Binomial):
    name = "binomialcomploglog"
    help = "successes with probability 1 - exp(-exp(eta)); weights are the numbers of trials"
    link = COMPLEMENTARY_LOG_LOG

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return y * np.log(self.link.inverse(np.maximum(eta[0], -700))) - (w - y) * np.exp(eta[0])

    def _ratio(self, eta: Floats) -> Floats:
        """Returns the derivative of the log probability of a success."""
        rate = np.exp(np.clip(eta, -700, 6.5))
        return rate / np.expm1(rate)

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return y * self._ratio(eta) - (w - y) * np.exp(eta)

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        ratio, rate = self._ratio(eta), np.exp(eta)
        return y * ratio * (ratio + rate - 1) + (w - y) * rate

    def scoring_weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * self._ratio(eta) * np.exp(eta)
