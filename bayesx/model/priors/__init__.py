"""Gaussian priors of coefficients, their hyperparameters, and the priors of those.

A new prior for variances is one file and one entry in `HYPERPRIORS`.
"""

from collections.abc import Mapping

from bayesx.base.errors import BayesXError
from bayesx.base.options import Option, Options, merged
from bayesx.model.priors.hyperprior import Hyperprior
from bayesx.model.priors.inverse_gamma import InverseGamma
from bayesx.model.priors.on_deviation import HalfCauchy, HalfNormal, PenalisedComplexity

HYPERPRIORS: dict[str, type[Hyperprior]] = {
    kind.name: kind for kind in (InverseGamma, PenalisedComplexity, HalfNormal, HalfCauchy)
}
"""The first is the default of BayesX's terms."""


def described(kinds: Mapping[str, type[Hyperprior]]) -> str:
    """Returns a sentence that says what each of these priors is."""
    return "; ".join(f"{name} is {kind.help}" for name, kind in kinds.items()) + "."


def hyperprior_options() -> tuple[Option, ...]:
    """Returns the options by which a term chooses the prior of its variances, and sets it."""
    text = (
        "Chooses the prior of the variance. The default is invgamma for BayesX's terms, and pc "
        f"for the others and under priors=scaled. {described(HYPERPRIORS)}"
    )
    settings = merged(*(kind.options for kind in HYPERPRIORS.values()))
    return (Option("prior", "choice", text, choices=tuple(HYPERPRIORS)), *settings)


def _owners(options: Options) -> list[type[Hyperprior]]:
    """Returns the priors of which some option is given."""
    kinds = HYPERPRIORS.values()
    return [kind for kind in kinds if any(each.name in options.given for each in kind.options)]


def chosen_hyperprior(options: Options, default: type[Hyperprior]) -> type[Hyperprior]:
    """Returns the prior that a term's options name or imply, and refuses those of any other."""
    owners = _owners(options)
    if options.values.get("prior"):
        chosen = HYPERPRIORS[options["prior"]]
    elif len(owners) > 1 and owners[0].options == owners[1].options:
        name, choices = owners[0].options[0].name, " or ".join(f"prior={x.name}" for x in owners)
        raise BayesXError(f"option {name} needs a prior", f"Add {choices}.", options.span(name))
    else:
        chosen = owners[0] if owners else default
    every = {option.name for kind in HYPERPRIORS.values() for option in kind.options}
    options.forbid(
        sorted(every - {each.name for each in chosen.options}), f"to prior={chosen.name}"
    )
    return chosen


def states_prior(options: Options) -> bool:
    """Whether a term's options ask for a prior. a and b do not: REML has always ignored them."""
    return "prior" in options.given or any(kind is not InverseGamma for kind in _owners(options))
