"""Term types. A new penalised type is one file and one entry in `PENALISED`."""

from dataclasses import dataclass

from bayesx.base.options import Option, flag, inert, merged, positive
from bayesx.model.terms import (
    field,
    kriging,
    linear,
    pspline,
    random_effect,
    random_walk,
    season,
    shrinkage,
    smoothing_spline,
    surface,
)
from bayesx.model.terms.adaptive import with_dependent_variances, with_t_increments
from bayesx.model.terms.term import TermType

_WALKS = random_walk.RW1, random_walk.RW2, pspline.PSPLINE1, pspline.PSPLINE2

PENALISED: dict[str, TermType] = {
    kind.name: kind
    for kind in (
        *_WALKS,
        pspline.BASELINE,
        smoothing_spline.SMOOTHSPLINE,
        season.SEASON,
        field.SPATIAL,
        field.SPATIALXY,
        random_effect.RANDOM,
        *surface.TYPES,
        kriging.KRIGING,
        kriging.GEOKRIGING,
        *map(with_t_increments, (*_WALKS, field.SPATIAL, surface.SURFACE1)),
        *(with_dependent_variances(kind, order) for kind in _WALKS for order in (1, 2)),
    )
}

DESCRIPTIONS = {
    "linear": "linear effect; the same as the bare variable",
    "offset": "a known part of the predictor",
    "factor": "categorical covariate, with a linear effect for each category",
    "catspecific": "remlreg, ordered categories: a linear effect for each threshold",
    **shrinkage.DESCRIPTIONS,
    **{name: kind.help for name, kind in PENALISED.items()},
}

CENTER = flag("center", "centre a varying coefficient; its level becomes a linear effect")
COMMON_OPTIONS = (
    Option("a", "number", "shape of the variance's inverse gamma prior", 0.001, low=-1),
    Option("b", "number", "scale of the variance's inverse gamma prior", 0.001, low=0),
    flag("uniformprior", "a flat prior on the standard deviation instead"),
    positive("lambda", "start value of scale / variance: 0.1, for random intercepts 100"),
    flag("constlambda", "hold lambda at its start value"),
    flag("marginal", "write the mean of the response at the intercept plus this function"),
)

ONLY_IN = {"catspecific": "reml", "psplineinteract": "selection"}
UNSUPPORTED = frozenset(
    """pspline2dimband tpspline2dimband pspline2dimbiharmonic mixture hrandom
    merrorrw1 merrorrw2 random_rw1 random_rw2 spatial_rw1 spatial_rw2 random_psplinerw1
    random_psplinerw2""".split()  # noqa: SIM905
)
"""Types of BayesX 3.0.2 that are refused by name."""


def no_prior(*names: str) -> tuple[Option, ...]:
    """For engines in which variances have none."""
    reason = "variances have no prior here"
    return (
        *(inert(name, "number", reason) for name in names),
        inert("uniformprior", "flag", reason),
    )


@dataclass(frozen=True)
class Dialect:
    """How one engine reads formulas."""

    method: str
    options: tuple[Option, ...] = ()
    """Of every penalised term. They replace those of the same name."""
    linear_options: tuple[Option, ...] = ()
    """Of factors, and of terms written x(linear)."""

    def has(self, name: str) -> bool:
        if name in ONLY_IN:
            return self.method == ONLY_IN[name]
        if name == "baseline":
            return self.method != "selection"
        sampled_only = name in shrinkage.OPTIONS or (name in PENALISED and PENALISED[name].local)
        return self.method == "mcmc" or not sampled_only

    @property
    def types(self) -> dict[str, str]:
        return {name: text for name, text in DESCRIPTIONS.items() if self.has(name)}

    def declared(self, name: str) -> tuple[Option, ...]:
        if name in ("factor", "linear"):
            return (*(linear.FACTOR_OPTIONS if name == "factor" else ()), *self.linear_options)
        if name not in PENALISED:
            return shrinkage.OPTIONS.get(name, ())
        kind = PENALISED[name]
        own = merged(kind.options, [CENTER] * kind.has_level, COMMON_OPTIONS, kind.options)
        names = {option.name for option in own}
        return merged(own, (o for o in self.options if o.status != "refused" or o.name in names))


def dimensions(name: str) -> tuple[int, ...]:
    """How many covariates a type takes. One more variable in front is a multiplier."""
    return PENALISED[name].dimensions if name in PENALISED else (1,)
