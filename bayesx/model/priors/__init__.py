"""Gaussian priors of coefficients, their hyperparameters, and the priors of those.

A new prior for variances is one file and one entry in `HYPERPRIORS`.
"""

from bayesx.base.options import Option, Options, choice, merged
from bayesx.model.priors.hyperprior import Hyperprior
from bayesx.model.priors.inverse_gamma import InverseGamma

HYPERPRIORS: dict[str, type[Hyperprior]] = {
    InverseGamma.name: InverseGamma,
}
"""The first is the default. The term option `prior` exists as soon as there is a choice."""


def hyperprior_options() -> tuple[Option, ...]:
    """Returns the options by which a term chooses the prior of its variances, and sets it."""
    settings = merged(*(kind.options for kind in HYPERPRIORS.values()))
    if len(HYPERPRIORS) == 1:
        return settings
    described = "; ".join(f"{name}: {kind.help}" for name, kind in HYPERPRIORS.items())
    return (choice("prior", f"the prior of the variance. {described}", *HYPERPRIORS), *settings)


def hyperprior_from(options: Options, unit: float) -> Hyperprior:
    """Returns the prior that a term's options ask for, and refuses the options of any other."""
    chosen = HYPERPRIORS[options.values.get("prior") or InverseGamma.name]
    every = {option.name for kind in HYPERPRIORS.values() for option in kind.options}
    foreign = every - {option.name for option in chosen.options}
    options.forbid(sorted(foreign), f"to prior={chosen.name}")
    return chosen.from_options(options, unit)
