"""Student's t: y = mu + sigma t, with df degrees of freedom."""

from collections.abc import Sequence

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.distributional.normal import BY_VARIANCE
from bayesx.model.families.parameters import (
    REAL,
    Parameter,
    levelling_off,
)
from bayesx.model.links import (
    IDENTITY,
    LOG,
    OF_REAL_MEANS,
)
from bayesx.model.special import (
    digamma,
    log_beta,
    moments,
    student_cdf,
    weighted_quantile,
)

DEGREES_OF_FREEDOM = levelling_off("df", LOG, 2.0)


def robust_scale(y: Floats, w: Floats) -> float:
    """Returns the standard deviation of a normal with the same quartiles, if these differ."""
    spread = weighted_quantile(y, w, 0.75) - weighted_quantile(y, w, 0.25)
    return spread / 1.349 or moments(y, w)[1] ** 0.5


class StudentT(Distribution):
    name = "student"
    help = "heavy tails: mu plus sigma times Student's t with df degrees of freedom"
    support = REAL
    declared = Parameter("mu", IDENTITY), Parameter("sigma", LOG), DEGREES_OF_FREEDOM
    links = OF_REAL_MEANS

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        return weighted_quantile(y, w, 0.5), robust_scale(y, w), 8.0

    @classmethod
    def variances(cls, y: Floats, w: Floats) -> list[float]:
        return [robust_scale(y, w) ** 2]

    def log_density(self, y: Floats, mu: Floats, sigma: Floats, df: Floats) -> Floats:
        constant = -log_beta(df / 2, 0.5) - np.log(df) / 2 - np.log(sigma)
        return constant - (df + 1) / 2 * np.log1p(((y - mu) / sigma) ** 2 / df)

    def derivative(self, by: str, y: Floats, mu: Floats, sigma: Floats, df: Floats) -> Floats:
        z = (y - mu) / sigma
        pull = (df + 1) * z / (df + z**2)
        if by == "mu":
            return pull / sigma
        if by == "sigma":
            return (pull * z - 1) / sigma
        digammas = digamma((df + 1) / 2) - digamma(df / 2)
        return (digammas - np.log1p(z**2 / df) + (pull * z - 1) / df) / 2

    def distribution_function(self, y: Floats, mu: Floats, sigma: Floats, df: Floats) -> Floats:
        return student_cdf(df, (y - mu) / sigma)

    def draw(self, rng: np.random.Generator, mu: Floats, sigma: Floats, df: Floats) -> Floats:
        return mu + sigma * rng.standard_t(df)

    def expectation(self, mu: Floats, sigma: Floats, df: Floats) -> Floats:
        """Where df is 1 or less there is no mean, and the centre stands for it."""
        return mu

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity("real.student", (y,), self.second_scale)


class StudentTByVariance(StudentT):
    name = "t"
    help = "as student, with sigma2, the square of the scale"
    declared = Parameter("mu", IDENTITY), Parameter("sigma2", LOG), DEGREES_OF_FREEDOM
    restated = BY_VARIANCE
