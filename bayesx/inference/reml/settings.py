"""The options of REML estimation."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.frozen import frozen
from bayesx.base.options import Option, Options, choice, flag, positive, refused
from bayesx.base.tasks import CORES, Workers
from bayesx.inference.engine import no_prior
from bayesx.inference.latent.ranges import Ranges
from bayesx.linalg.factor import FACTORISATION


@frozen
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
        "Chooses the approximation of the marginal likelihood. auto is pql wherever that can "
        "fit the model.",
        "auto",
        "pql",
        "laplace",
    ),
    choice(
        "bands",
        "Says whether standard errors allow for the estimated variances. auto is conditional "
        "under pql.",
        "auto",
        "conditional",
        "unconditional",
    ),
    replace(
        CORES, help="Limits the threads for the passes over the rows. The default is all cores."
    ),
    positive(
        "eps",
        "Stops when coefficients and variances change by less than this share.",
        RemlSettings.eps,
    ),
    positive(
        "lowerlim",
        "Stops a falling variance once its degrees of freedom are below this.",
        RemlSettings.lowerlim,
    ),
    Option("maxit", "integer", "Limits the number of iterations.", RemlSettings.maxit, low=1),
    positive(
        "maxchange",
        "Gives up when the coefficients change by more than this share.",
        RemlSettings.maxchange,
    ),
    positive("maxvar", "Keeps every variance below this value."),
    FACTORISATION,
    *no_prior("aresp", "bresp"),
    *refused("fisher"),
)

REML_TERM_OPTIONS = (
    positive(
        "lambdastart",
        "Sets the start value of the smoothing parameter, scale / variance. The default is "
        "10, and 0.1 for kriging.",
    ),
    positive("lambda", "Is another name for lambdastart."),
    flag("catspecific", "Fits a function for each threshold of an ordered response."),
    *no_prior("a", "b"),
    *refused(
        "marginal simultaneous extremes contourprob monotone",
        'REML lacks it. Use bayesreg; in Python, method="mcmc".',
    ),
)
REML_LINEAR_OPTIONS = (
    flag("catspecific", "Fits an effect for each threshold of an ordered response."),
)
