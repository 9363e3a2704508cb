"""Two continuous outcomes with a correlation: normal and Student (Klein et al. 2015)."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.model.families.densities import RowDensity
from bayesx.model.families.distribution import Distribution
from bayesx.model.families.distributional.student import DEGREES_OF_FREEDOM, robust_scale
from bayesx.model.families.outcomes import joined, outcomes_of
from bayesx.model.families.parameters import (
    REAL,
    Parameter,
    Support,
)
from bayesx.model.links import (
    CORRELATION,
    FISHER_Z,
    IDENTITY,
    LOG,
)
from bayesx.model.special import (
    moments,
    normal_cdf,
    student_cdf,
    weighted_quantile,
)

_PAIR = Support("continuous", "a number", REAL.contains, "two")
_MARGINS = (
    Parameter("mu1", IDENTITY),
    Parameter("mu2", IDENTITY),
    Parameter("sigma1", LOG),
    Parameter("sigma2", LOG),
)


class _Standardised(NamedTuple):
    """The two outcomes less their centres and divided by their scales, and their correlation."""

    first: Floats
    second: Floats
    rho: Floats

    @classmethod
    def of(cls, y: Floats, values: Sequence[Floats]) -> "_Standardised":
        (y1, y2), (mu1, mu2, sigma1, sigma2, rho) = outcomes_of(y), values[:5]
        return cls((y1 - mu1) / sigma1, (y2 - mu2) / sigma2, rho)

    @property
    def distance(self) -> Floats:
        """The squared Mahalanobis distance."""
        return self.first**2 + (self.second - self.rho * self.first) ** 2 / (1 - self.rho**2)


class BivariateNormal(Distribution):
    name = "bivnormal"
    help = "two normal responses, with standard deviations sigma1, sigma2 and the correlation rho"
    support = _PAIR
    declared: ClassVar[tuple[Parameter, ...]] = *_MARGINS, Parameter("rho", CORRELATION)
    row_function: ClassVar[str] = "real.normal_pair"

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        (mu1, first), (mu2, second) = (moments(outcome, w) for outcome in outcomes_of(y))
        covariance = np.cov(outcomes_of(y), aweights=w, ddof=0)[0, 1]
        if abs(rho := covariance / (first * second) ** 0.5) > 1 - 1e-12:
            raise BayesXError("one response is a linear function of the other", "Fit one alone.")
        return mu1, mu2, first**0.5, second**0.5, rho

    def _radial(self, distance: Floats, values: Sequence[Floats]) -> tuple[Floats, Floats | float]:
        """Returns the log density's term with the distance, and minus twice its derivative."""
        return -distance / 2, 1.0

    def log_density(self, y: Floats, *values: Any, **named: Any) -> Floats:
        z = _Standardised.of(y, values)
        volume = 2 * np.pi * values[2] * values[3] * np.sqrt(1 - z.rho**2)
        return self._radial(z.distance, values)[0] - np.log(volume)

    def derivative(self, by: str, y: Floats, *values: Any, **named: Any) -> Floats:
        z = _Standardised.of(y, values)
        weight = self._radial(distance := z.distance, values)[1]
        if by == "rho":
            return (z.rho + weight * (z.first * z.second - z.rho * distance)) / (1 - z.rho**2)
        own, other, sigma = (*z[:2], values[2]) if by.endswith("1") else (*z[1::-1], values[3])
        pull = weight * (own - z.rho * other) / (1 - z.rho**2)
        return pull / sigma if by.startswith("mu") else (pull * own - 1) / sigma

    def distribution_function(self, y: Floats, *values: Any, **named: Any) -> Floats:
        return joined(*map(normal_cdf, _Standardised.of(y, values)[:2]))

    def _stretch(self, rng: np.random.Generator, values: Sequence[Floats]) -> Floats | float:
        """Draws the factor by which both normal errors are multiplied."""
        return 1.0

    def draw(self, rng: np.random.Generator, *values: Any, **named: Any) -> Floats:
        mu1, mu2, sigma1, sigma2, rho = values[:5]
        first, own = rng.standard_normal((2, *mu1.shape)) * self._stretch(rng, values)
        return joined(
            mu1 + sigma1 * first, mu2 + sigma2 * (rho * first + np.sqrt(1 - rho**2) * own)
        )

    def expectation(self, *values: Any, **named: Any) -> Floats:
        return np.array(values[:2])

    def row_density(self, y: Floats, precision: Floats | float) -> RowDensity:
        return RowDensity(self.row_function, tuple(outcomes_of(y)))


class BivariateNormalByFisherZ(BivariateNormal):
    name = "bivnormal_fz"
    help = "as bivnormal, with rho = tanh(predictor)"
    declared = *_MARGINS, Parameter("rho", FISHER_Z)
    row_function = "real.normal_pair_by_fisher_z"


class BivariateStudent(BivariateNormal):
    name = "bivt"
    help = "as bivnormal, with the tails of Student's t with df degrees of freedom"
    declared = *BivariateNormal.declared, DEGREES_OF_FREEDOM
    row_function = "real.student_pair"

    @classmethod
    def guess(cls, y: Floats, w: Floats) -> Sequence[float]:
        centres = [weighted_quantile(outcome, w, 0.5) for outcome in outcomes_of(y)]
        return *centres, *np.sqrt(cls.variances(y, w)), super().guess(y, w)[4] / 2, 8.0

    @classmethod
    def variances(cls, y: Floats, w: Floats) -> list[float]:
        return [robust_scale(outcome, w) ** 2 for outcome in outcomes_of(y)]

    def _radial(self, distance: Floats, values: Sequence[Floats]) -> tuple[Floats, Floats]:
        df = values[5]
        return -(df + 2) / 2 * np.log1p(distance / df), (df + 2) / (df + distance)

    def derivative(self, by: str, y: Floats, *values: Any, **named: Any) -> Floats:
        if by != "df":
            return super().derivative(by, y, *values)
        distance, df = _Standardised.of(y, values).distance, values[5]
        return ((df + 2) * distance / (df * (df + distance)) - np.log1p(distance / df)) / 2

    def distribution_function(self, y: Floats, *values: Any, **named: Any) -> Floats:
        return joined(*(student_cdf(values[5], z) for z in _Standardised.of(y, values)[:2]))

    def _stretch(self, rng: np.random.Generator, values: Sequence[Floats]) -> Floats:
        return np.sqrt(values[5] / rng.chisquare(values[5]))
