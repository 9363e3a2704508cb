"""Term types. A new penalised type is one file and one entry in `PENALISED`."""

from bayesx.base.options import Option, flag, positive
from bayesx.model.terms import field, linear, pspline, random_effect, random_walk, season
from bayesx.model.terms.term import TermType

PENALISED: dict[str, TermType] = {
    kind.name: kind
    for kind in (
        random_walk.RW1,
        random_walk.RW2,
        pspline.PSPLINE1,
        pspline.PSPLINE2,
        season.SEASON,
        field.SPATIAL,
        random_effect.RANDOM,
    )
}

DESCRIPTIONS = {
    "offset": "a known part of the predictor",
    "factor": "categorical covariate, with a linear effect for each category",
} | {name: kind.help for name, kind in PENALISED.items()}

CENTER = flag("center", "centre a varying coefficient; its level becomes a linear effect")
VARIANCE_OPTIONS = (
    Option("a", "number", "shape of the variance's inverse gamma prior", 0.001, low=-1),
    Option("b", "number", "scale of the variance's inverse gamma prior", 0.001, low=0),
    flag("uniformprior", "a flat prior on the standard deviation instead"),
    positive("lambda", "start value of scale / variance: 0.1, for random intercepts 100"),
    flag("constlambda", "hold lambda at its start value"),
)

UNSUPPORTED = frozenset(
    """trw1 trw2 rw1vrw1 rw1vrw2 rw2vrw1 rw2vrw2 tpsplinerw1 tpsplinerw2 psplinerw1vrw1
    psplinerw1vrw2 psplinerw2vrw1 psplinerw2vrw2 tspatial spatialxy pspline2dimrw1 pspline2dimrw2
    tpspline2dimrw1 pspline2dimband tpspline2dimband psplinekrrw1 psplinekrrw2 psplineinteract
    geospline geosplinerw1 geosplinerw2 kriging geokriging baseline ridge lasso nigmix catspecific
    mixture hrandom merrorrw1 merrorrw2 random_rw1 random_rw2 spatial_rw1 spatial_rw2
    random_psplinerw1 random_psplinerw2""".split()  # noqa: SIM905
)
"""Types of BayesX 3.0.2 that are refused by name."""


def declared_options(name: str, engine_options: tuple[Option, ...] = ()) -> tuple[Option, ...]:
    if name in PENALISED:
        kind = PENALISED[name]
        return (
            *kind.options,
            *([CENTER] if kind.has_level else []),
            *VARIANCE_OPTIONS,
            *engine_options,
        )
    return linear.FACTOR_OPTIONS if name == "factor" else ()
