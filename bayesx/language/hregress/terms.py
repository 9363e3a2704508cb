"""The terms of mcmcreg: their options, and what they are in the library."""

from dataclasses import replace

from bayesx.base.errors import BayesXError, Word, unknown, unsupported
from bayesx.base.options import (
    Option,
    Options,
    choice,
    flag,
    inert,
    merged,
    positive,
    refused,
    resolve,
)
from bayesx.language.dialects import BAYESREG
from bayesx.model import terms
from bayesx.model.formula import CentringRule, TermSpec
from bayesx.model.priors import described
from bayesx.model.priors.inverse_gamma import InverseGamma
from bayesx.model.priors.on_deviation import ON_DEVIATION
from bayesx.model.terms.linear import FACTOR_OPTIONS
from bayesx.model.terms.pspline import OF_ANY_ORDER

_RULES: dict[str, CentringRule] = {
    "meanfd": "values",
    "meanf": "rows",
    "meancoeff": "coefficients",
    "meanintegral": "integral",
    "nullspace": "null space",
    "meansimple": "coefficients",
    "integralsimple": "integral",
}
_PRIORS = f"Chooses the prior of the variance, or one of the sd. {described(ON_DEVIATION)}"
COMMON = (
    *InverseGamma.options[:2],
    choice("hyperprior", _PRIORS, "invgamma", *ON_DEVIATION),
    positive("scaletau2", "Sets the parameter theta of the hyperprior."),
    positive("lambda", "Sets the start value of the smoothing parameter, scale / variance.", 10.0),
    flag("lambdaconst", "Holds the smoothing parameter at its start value."),
    flag("samplef", "Makes getsample write the draws of the function too."),
    flag("meaneffect", "Adds the response's mean, with the other terms at their averages."),
    choice(
        "update",
        "Is accepted for old scripts. Both choices give the same draws.",
        "direct",
        "orthogonal",
    ),
    *refused("prior updatem unrestricted"),
)
_CENTRING = (
    choice("centermethod", "Says over what the function averages 0.", *_RULES),
    flag("nocenter", "Leaves the function uncentred."),
)


def _taken(type_name: str, names: str) -> tuple[Option, ...]:
    """Returns some of the options that the type has in the other objects."""
    declared = {option.name: option for option in terms.options_of(type_name)}
    return tuple(declared[name] for name in names.split())


_KRIGING = (
    replace(*_taken("kriging", "nrknots"), default=20),
    *_taken("kriging", "nu maxdist"),
    Option("knotpath", "path", "Names a file with the knots' coordinates."),
)
_RANDOM = (
    flag("center", "Constrains the effects to add up to 0."),
    inert("a_re", "number", "the prior's parameters are a and b"),
    inert("b_re", "number", "the prior's parameters are a and b"),
)
_SUPPLIED = *_CENTRING, inert("betastart", "text", "the chain starts at the posterior mode")
_PENALISED: dict[str, tuple[Option, ...]] = {
    "pspline": (
        *_taken("pspline", "nrknots degree derivative"),
        *OF_ANY_ORDER,
        choice(
            "constraints",
            "Constrains the shape of the function.",
            "unconstrained",
            "increasing",
            "decreasing",
        ),
        flag("samplederivative", "Makes getsample write the draws of the derivative too."),
        *_CENTRING,
    ),
    "spatial": (*_taken("spatial", "map"), *_CENTRING),
    "random": _RANDOM,
    "hrandom": _RANDOM,
    "kriging": _KRIGING,
    "geokriging": (*_taken("spatial", "map"), *_KRIGING),
    "userdefined": (*terms.PENALISED["userdefined"].options, *_SUPPLIED),
    "tensor": (*terms.PENALISED["tensor"].options, *_SUPPLIED),
}
_SHRUNK = "shrinkage shrinkagefix adaptive a b"
_TAU2 = positive("tau2", "Sets the start value of this covariate's variance.", 1.0)
OPTIONS: dict[str, tuple[Option, ...]] = {
    "offset": (),
    "factor": FACTOR_OPTIONS,
    "ridge": _taken("ridge", f"{_SHRUNK} tau2"),
    "lasso": (*_taken("lasso", _SHRUNK), _TAU2),
    **{name: merged(own, COMMON) for name, own in _PENALISED.items()},
}
_HRANDOM = "The random effect has as its mean the predictor of an earlier gaussian_re equation."
DESCRIPTIONS = {name: terms.descriptions().get(name, _HRANDOM) for name in OPTIONS}
_UNSUPPORTED = "hrandom_pspline", "hrandomexp_pspline", "mrf_pspline", "pspline_merror", "ssvs"


def checked(spec: TermSpec) -> TermSpec:
    """Returns a term as it is written, with its options resolved."""
    if (word := spec.type) is None:
        return spec
    if word.text in _UNSUPPORTED:
        raise unsupported(f"term type {word.text}", word.span, "`help mcmcreg` lists the types.")
    if word.text.startswith("psplinerw"):
        remedy = "Write pspline, with difforder=1 for a first-order penalty."
        raise BayesXError(f"mcmcreg has no term type {word.text}", remedy, word.span)
    if word.text not in OPTIONS:
        raise unknown("mcmcreg term type", word, OPTIONS)
    least = 2 if word.text == "kriging" else 1
    if not least <= len(spec.variables) <= (1 if word.text == "offset" else least + 1):
        remedy = "Write x*y(kriging)." if least == 2 else "Compute the product with generate first."
        raise BayesXError(f"{spec.label} has the wrong number of variables", remedy, spec.span)
    options = resolve(OPTIONS[word.text], spec.settings, word.text)
    if word.text in _PENALISED:
        _refuse_conflicts(options)
    return replace(spec, options=options)


def _refuse_conflicts(options: Options) -> None:
    if options["hyperprior"] == "invgamma":
        if "scaletau2" in options.given:
            options.notes.append("option scaletau2 has no effect with hyperprior=invgamma")
    elif {"a", "b"} & options.given.keys():
        options.notes.append(f"a and b have no effect with hyperprior={options['hyperprior']}")
    if options.values.get("nocenter"):
        options.forbid(["centermethod"], "with nocenter")


def _centring(name: str, options: Options) -> CentringRule:
    if name in ("random", "hrandom"):
        return "coefficients" if options["center"] else "none"
    if "centermethod" not in options.values or options["nocenter"]:
        return "none"
    return _RULES[options["centermethod"]]


def translated(spec: TermSpec) -> TermSpec:
    """Returns a checked term as the library takes it."""
    if spec.type is None:
        return spec
    written, name = spec.options, "random" if spec.type_name == "hrandom" else spec.type_name
    options = resolve(BAYESREG.declared(name), (), name)
    options.values |= written.values
    options.given, options.notes = written.given, written.notes
    result = replace(spec, type=Word(name, spec.type.span), options=options)
    if spec.type_name not in _PENALISED:
        return result
    options.values |= {"constlambda": written["lambdaconst"], "center": False}
    if name == "random":
        options.values["nofixed"] = True
        options.given = {key: x for key, x in written.given.items() if key != "center"}
    if written.values.get("constraints", "unconstrained") != "unconstrained":
        options.values["monotone"] = written["constraints"]
    if written.values.get("samplederivative"):
        options.values["derivative"] = True
    kind = ON_DEVIATION.get(written["hyperprior"])
    hyperprior = kind(written["scaletau2"] or kind.default) if kind else None
    return replace(result, hyperprior=hyperprior, centring=_centring(spec.type_name, written))
