"""The options of REML estimation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.options import Option, Options, choice, flag, positive, refused
from bayesx.base.tasks import CORES, Workers
from bayesx.inference.engine import no_prior
from bayesx.inference.latent.ranges import Ranges
from bayesx.linalg.factor import FACTORISATION


@dataclass(frozen=True)
class RemlSettings:
    eps: float = 1e-5
    lowerlim: float = 0.001
    maxit: int = 400
    maxchange: float = 1e6
    maxvar: float | None = None
    factorisation: str = "auto"
    marginal: str = "auto"
    bands: str = "auto"
    cores: int | None = 1

    @property
    def threads(self) -> int:
        return Workers(cores=self.cores).usable

    @property
    def is_unconditional(self) -> bool:
        return self.bands == "unconditional" or (self.bands, self.marginal) == ("auto", "laplace")

    def limits(self, ranges: Ranges, scale: float) -> tuple[Floats, Floats, Floats]:
        """Returns the two ends of theta, and the degrees of freedom at which each entry stops."""
        low, is_variance = ranges.low, ranges.is_variance & ~ranges.is_scale
        if self.maxvar:
            least = np.maximum(low, math.log(scale / self.maxvar))
            low = np.where(is_variance & ~ranges.held, least, low)
        return low, np.maximum(ranges.high, low), np.where(is_variance, self.lowerlim, -np.inf)

    @classmethod
    def from_options(cls, options: Options) -> RemlSettings:
        return cls(*(options[name] for name in cls.__dataclass_fields__))


REML_OPTIONS = (
    choice(
        "marginal",
        "the approximation of the marginal likelihood; auto is pql wherever that can fit the model",
        "auto",
        "pql",
        "laplace",
    ),
    choice(
        "bands",
        "whether standard errors allow for estimated variances; auto is conditional under pql",
        "auto",
        "conditional",
        "unconditional",
    ),
    replace(CORES, help="most threads for the passes over the rows; else all that may be used"),
    positive(
        "eps",
        "stop when coefficients and variances change by less than this share",
        RemlSettings.eps,
    ),
    positive(
        "lowerlim",
        "a falling variance stops once its degrees of freedom are below this",
        RemlSettings.lowerlim,
    ),
    Option("maxit", "integer", "most iterations", RemlSettings.maxit, low=1),
    positive(
        "maxchange",
        "give up when the coefficients change by more than this share",
        RemlSettings.maxchange,
    ),
    positive("maxvar", "no variance rises above this"),
    FACTORISATION,
    *no_prior("aresp", "bresp"),
    *refused("fisher"),
)

REML_TERM_OPTIONS = (
    positive("lambdastart", "start value of scale / variance: 10; for kriging 0.1"),
    positive("lambda", "the same as lambdastart"),
    flag("catspecific", "ordered categories: a function for each threshold"),
    *no_prior("a", "b"),
    *refused("marginal simultaneous extremes contourprob monotone"),
)
REML_LINEAR_OPTIONS = (flag("catspecific", "ordered categories: an effect for each threshold"),)
