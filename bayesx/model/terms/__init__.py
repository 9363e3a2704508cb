"""Term types. A new penalised type is one file and one entry in `PENALISED`."""

from collections.abc import Sequence

from bayesx.base.errors import Word
from bayesx.base.options import Option, flag, merged, positive
from bayesx.model.formula import TermSpec
from bayesx.model.priors import hyperprior_options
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
    supplied,
    surface,
)
from bayesx.model.terms.adaptive import with_dependent_variances, with_t_increments
from bayesx.model.terms.by_category import BY, SHARED
from bayesx.model.terms.cyclic import with_period
from bayesx.model.terms.dependent import areal, autoregression, matern, space_time
from bayesx.model.terms.term_type import TermType

_WALKS = random_walk.RW1, random_walk.RW2, pspline.PSPLINE1, pspline.PSPLINE2

PENALISED: dict[str, TermType] = {
    kind.name: kind
    for kind in (
        *map(with_period, _WALKS),
        pspline.BASELINE,
        smoothing_spline.SMOOTHSPLINE,
        season.SEASON,
        field.SPATIAL,
        field.SPATIALXY,
        random_effect.RANDOM,
        *surface.TYPES,
        kriging.KRIGING,
        kriging.GEOKRIGING,
        autoregression.AR1,
        areal.BYM2,
        areal.LEROUX,
        space_time.SPACETIME,
        matern.MATERN,
        pspline.PSPLINE,
        supplied.USERDEFINED,
        supplied.TENSOR,
        *map(with_t_increments, (*_WALKS, field.SPATIAL, surface.SURFACE1)),
        *(with_dependent_variances(kind, order) for kind in _WALKS for order in (1, 2)),
    )
}

_OTHERS = {
    "linear": "The effect is linear, as for the bare variable, and may have a normal prior.",
    "offset": "The variable enters the predictor with the coefficient 1.",
    "factor": "The covariate is categorical. Each category but the reference has an effect.",
    "catspecific": "The effect is linear, and differs by threshold of an ordered response.",
    **shrinkage.DESCRIPTIONS,
}
_CENTER = flag("center", "Centres a varying coefficient, whose level then becomes a linear effect.")


def descriptions() -> dict[str, str]:
    """Returns a line of help for every type."""
    return _OTHERS | {name: kind.help for name, kind in PENALISED.items()}


def common_options() -> tuple[Option, ...]:
    """Returns the options that every penalised term has."""
    return (
        *hyperprior_options(),
        positive(
            "lambda",
            "Sets the start value of the smoothing parameter, scale / variance. The default is "
            "0.1, and 100 for random intercepts.",
        ),
        flag("constlambda", "Holds lambda at its start value."),
        flag("marginal", "Writes the mean of the response at the intercept plus this function."),
    )


def options_of(name: str) -> tuple[Option, ...]:
    """Returns the options of a type, without those that engines add."""
    if name == "factor":
        return *linear.FACTOR_OPTIONS, *linear.NORMAL_OPTIONS
    if name == "linear":
        return linear.NORMAL_OPTIONS
    if name not in PENALISED:
        return shrinkage.OPTIONS.get(name, ())
    kind = PENALISED[name]
    centring = [_CENTER] if kind.has_level else []
    splitting = [] if kind.nests or kind.follows_main_effects else [BY, SHARED]
    return merged(kind.options, centring, splitting, common_options(), kind.options)


def dimensions(name: str) -> tuple[int, ...]:
    """Returns how many covariates a type takes. One more variable in front is a multiplier."""
    return PENALISED[name].dimensions if name in PENALISED else (1,)


def usage(name: str) -> str:
    """Returns how a term of this type is written, with letters that suggest its variables."""
    if name not in PENALISED:
        return f"x({name})"
    kind = PENALISED[name]
    on_map = any(option.kind == "map" for option in kind.options)
    variables = "x*z" if max(kind.dimensions) == 2 else "t" if kind.timed else "x"
    variables = {"groups": "g", "regions": "r", "spacetime": "t*r"}.get(kind.domain, variables)
    return f"{variables}({name}{',map=m' if on_map else ''})"


def split_variables(spec: TermSpec) -> tuple[str, tuple[str, ...]]:
    """Returns the name of a term's multiplier, which may be empty, and those of its covariates."""
    names = tuple(variable.text for variable in spec.variables)
    if spec.type is not None and len(names) > max(dimensions(spec.type_name)):
        return names[0], names[1:]
    return "", names


def slopes_in(spec: TermSpec) -> Sequence[Word]:
    """Returns the multipliers that a term's options name."""
    kind = PENALISED.get(spec.type_name)
    return kind.further_multipliers(spec.options) if kind else ()


def variables_in(spec: TermSpec) -> tuple[Word, ...]:
    """Returns a term's variables, with those that its options name in front."""
    return (*filter(None, [spec.by]), *slopes_in(spec), *spec.variables)


def has_local_variances(name: str) -> bool:
    """Whether each coefficient or increment of a type has a variance of its own."""
    return name in shrinkage.OPTIONS or (name in PENALISED and PENALISED[name].local is not None)


def follows_main_effects(name: str) -> bool:
    return name in PENALISED and PENALISED[name].follows_main_effects


def has_one_variance(name: str) -> bool:
    """Whether a type has a form with no hyperparameter but one variance."""
    return name not in PENALISED or PENALISED[name].has_one_variance


def is_timed(name: str) -> bool:
    return name in PENALISED and PENALISED[name].timed
