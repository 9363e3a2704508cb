"""Unordered categories, with a predictor for each but the reference, which is coded last."""

from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.options import Options
from bayesx.model.bases.indicators import reference_among
from bayesx.model.families.binomial import LogitLikelihood
from bayesx.model.families.categorical import Categorical, levels_in
from bayesx.model.families.family import LatentUtilities
from bayesx.model.families.likelihood import Conditional, Likelihood, conditionals
from bayesx.model.families.parameters import NOMINAL, Categories, Parameter, Responses
from bayesx.model.links import IDENTITY

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(40)
_REACH = 6.5
"""How far the quadrature of the probit model looks to either side, in standard deviations."""


class _Multinomial(Categorical):
    support = NOMINAL
    uses: ClassVar[tuple[str, ...]] = ("reference",)

    @classmethod
    def for_data(cls, options: Options, data: Responses) -> Self:
        """Each category but the reference has a parameter: its mean utility."""
        levels = levels_in(data).tolist()
        reference = reference_among(levels, 0.0, options, "the response")
        levels.remove(reference)
        categories = Categories(np.array([*levels, reference]), data.labels)
        titles = (f"category {name}" for name in categories.names[:-1])
        parameters = tuple(Parameter(title, IDENTITY, title=title) for title in titles)
        return cls(parameters, data.weighting, categories)

    def chosen(self, y: Floats) -> Floats:
        """Returns, for each predictor, 1 where the response is its category and else 0."""
        return np.equal.outer(np.arange(len(self.predicted)), y) * 1.0

    def open_sides(self, y: Floats, w: Floats, equation: int) -> Floats:
        return np.where(y == equation, 1.0, -1.0)

    def joint_open_sides(self, y: Floats) -> Floats:
        return np.where(y == len(self.predicted), -1.0, 1.0)

    def log_odds(self, y: Floats, w: Floats, equation: int) -> float:
        shares = self.shares(y, w)
        return float(np.log(shares[equation] / shares[-1]))


def _log_normaliser(eta: Floats) -> Floats:
    """Returns log(1 + sum exp(eta)) over the first axis."""
    top = eta.max(axis=0, initial=0)
    return top + np.log(np.exp(-top) + np.exp(eta - top).sum(axis=0))


class MultinomialLogit(_Multinomial):
    name = "multinomial"
    help = "unordered categories, logit link; weights count a row so many times"
    ratios_are = "odds ratio"

    def fisher(
        self, y: Floats, w: Floats, eta: Floats, psi: Floats
    ) -> tuple[Floats, Floats, Floats]:
        p = self.probabilities(eta, psi)
        information = w * p * (np.eye(len(p))[:, :, None] - p[:, None])
        return self.log_likelihood(y, w, eta, psi), w * (self.chosen(y) - p), information

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * ((self.chosen(y) * eta).sum(axis=0) - _log_normaliser(eta))

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * (self.chosen(y) - self.probabilities(eta, psi))

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        probability = self.probabilities(eta, psi)
        return w * probability * (1 - probability)

    def likelihood(self, y: Floats, w: Floats) -> Likelihood:
        return _OneAgainstTheRest(self, y, w)

    def probabilities(self, eta: Floats, psi: Floats) -> Floats:
        return np.exp(eta - _log_normaliser(eta))

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return self.log_odds(y, w, equation) - float(np.average(offset, weights=w))


class ConditionalLogit(MultinomialLogit):
    name = "multinomialcatsp"
    help = "as multinomial, and x_catspecific stands for x1, x2, ... of the categories"
    support = replace(NOMINAL, kind="choices")
    uses = ("reference", "naindicator")
    has_common_effects = True

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return self.log_odds(y, w, equation)


class _OneAgainstTheRest(LogitLikelihood):
    """Given the other predictors, one category has a binary logit model with an offset."""

    def __init__(self, family: _Multinomial, y: Floats, w: Floats) -> None:
        super().__init__(family, y, w)
        self._successes = w * family.chosen(y)

    def hold(self, etas: Floats, equation: int, psi: Floats) -> None:
        self.y = self._successes[equation]
        self.offset = -_log_normaliser(etas[np.arange(len(etas)) != equation])

    def conditional(self, predictors: int) -> Conditional | None:
        return conditionals.AgainstOthers(self.form())


class MultinomialProbit(_Multinomial):
    """The largest utility wins: eta_r + N(0, 1) independently, and exactly 0 for the reference.

    P(Y = r) is the integral over u > 0 of phi(u - eta_r) prod_{l != r} Phi(u - eta_l).
    """

    name = "multinomialprobit"
    help = "unordered categories, independent normal utilities; weights count a row so many times"
    has_information = False
    latent_utilities = LatentUtilities("largest", preferred=True)

    def _integrate(self, y: Floats, eta: Floats, derivatives: bool) -> list[Floats]:
        """Returns log P(y), and on request its first and second derivatives by each predictor."""
        from bayesx.model.normal_tails import normal_below

        winner = self.chosen(y) > 0
        reference = ~winner.any(axis=0)
        own = (winner * eta).sum(axis=0)
        centre = own
        for _ in range(len(eta)):  # towards the mode: the mean of the winner and those above it
            above = ~winner & (eta > centre)
            centre = (own + (above * eta).sum(axis=0)) / (1 + above.sum(axis=0))
        low = np.maximum(centre - _REACH, 0)
        high = np.hypot(np.minimum(centre, 0), _REACH) + centre
        half = np.where(reference, 0, high - low) / 2
        low = np.where(reference, 0, low)

        def integrand(u: Floats) -> tuple[Floats, Floats, Floats]:
            gap = u - eta
            log_below, ratio = normal_below(gap)
            return np.where(winner, -(gap**2) / 2, log_below).sum(axis=0), gap, ratio

        peak = integrand(np.where(reference, 0, np.maximum(centre, 0)))[0]
        mass, first, second = np.zeros(own.shape), np.zeros(eta.shape), np.zeros(eta.shape)
        for node, node_weight in zip(_NODES, _NODE_WEIGHTS, strict=True):
            log_value, gap, ratio = integrand(low + half * (1 + node))
            value = node_weight * np.exp(log_value - peak)
            mass += value
            if derivatives:
                first += value * np.where(winner, gap, -ratio)
                second += value * np.where(winner, gap**2 - 1, -gap * ratio)
        width = np.where(reference, 0.5, half / np.sqrt(2 * np.pi))
        return [peak + np.log(mass * width), first / mass, second / mass - (first / mass) ** 2]

    def log_likelihood(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * self._integrate(y, eta, False)[0]

    def score(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return w * self._integrate(y, eta, True)[1]

    def weight(self, y: Floats, w: Floats, eta: Floats, psi: Floats) -> Floats:
        return -w * self._integrate(y, eta, True)[2]

    def probabilities(self, eta: Floats, psi: Floats) -> Floats:
        from bayesx.model.normal_tails import normal_below

        top = eta.max(axis=0)
        low = np.maximum(top - _REACH, 0)
        half = (np.hypot(np.minimum(top, 0), _REACH) + top - low) / 2
        probability = np.zeros(eta.shape)
        for node, node_weight in zip(_NODES, _NODE_WEIGHTS, strict=True):
            log_below, ratio = normal_below(low + half * (1 + node) - eta)
            probability += node_weight * np.exp(log_below.sum(axis=0)) * ratio
        return probability * half

    def intercept(self, y: Floats, w: Floats, offset: Floats, equation: int) -> float:
        return 0.5 * self.log_odds(y, w, equation) - float(np.average(offset, weights=w))
