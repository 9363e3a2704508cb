"""The options of REML estimation."""

from __future__ import annotations

from dataclasses import dataclass

from bayesx.base.options import Option, Options, flag, positive, refused
from bayesx.inference.engine import no_prior
from bayesx.linalg.factor import FACTORISATION


@dataclass(frozen=True)
class RemlSettings:
    eps: float = 1e-5
    lowerlim: float = 0.001
    maxit: int = 400
    maxchange: float = 1e6
    maxvar: float | None = None
    factorisation: str = "auto"

    @classmethod
    def from_options(cls, options: Options) -> RemlSettings:
        return cls(*(options[name] for name in cls.__dataclass_fields__))


REML_OPTIONS = (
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
