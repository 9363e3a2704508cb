"""Shares that add up to 1. Each has a parameter alpha, and the mean alpha / sum of the alphas."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.outcomes import joined, outcomes_of
from bayesx.model.families.parameters import (
    PROPORTIONS,
    Parameter,
    Responses,
)
from bayesx.model.links import (
    LOG,
)
from bayesx.model.special import (
    beta_cdf,
    digamma,
    log_gamma,
    moments,
)


class Dirichlet(Distribution):
    name = "dirichlet"
    help = "shares that add up to 1, with an equation for the log of each one's alpha"
    support = replace(PROPORTIONS, outcomes="shares")
    declared = ()

    @classmethod
    def declared_for(cls, data: Responses) -> tuple[Parameter, ...]:
        return tuple(Parameter(f"alpha{j + 1}", LOG) for j in range(len(data.left_sides)))

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        means, variances = np.transpose([moments(share, w) for share in outcomes_of(y)])
        return list(means * max(means @ (1 - means) / variances.sum() - 1, 0.1))

    def log_density(self, y: Floats, *alphas: Any, **named: Any) -> Floats:
        pairs = zip(outcomes_of(y), alphas, strict=True)
        terms = ((alpha - 1) * np.log(share) - log_gamma(alpha) for share, alpha in pairs)
        return sum(terms, log_gamma(sum(alphas)))

    def derivative(self, by: str, y: Floats, *alphas: Any, **named: Any) -> Floats:
        j = int(by.removeprefix("alpha")) - 1
        return np.log(outcomes_of(y)[j]) - digamma(alphas[j]) + digamma(sum(alphas))

    def distribution_function(self, y: Floats, *alphas: Any, **named: Any) -> Floats:
        pairs, total = zip(outcomes_of(y), alphas, strict=True), sum(alphas)
        return joined(*(beta_cdf(a, total - a, np.clip(share, 0, 1)) for share, a in pairs))

    def draw(self, rng: np.random.Generator, *alphas: Any, **named: Any) -> Floats:
        amounts = np.maximum(rng.gamma(np.array(alphas)), 1e-300)
        return joined(*amounts / amounts.sum(axis=0))

    def expectation(self, *alphas: Any, **named: Any) -> Floats:
        return np.array(alphas) / sum(alphas)
