"""Response distributions. A new one is one file and one entry in `FAMILIES`."""

from bayesx.base.errors import BayesXError, Word, listing, unknown, unsupported
from bayesx.model.families import (
    binomial,
    counts,
    gamma,
    gaussian,
    hazard,
    multinomial,
    ordinal,
    poisson,
    sequential,
)
from bayesx.model.families.family import Family

_ALL: tuple[type[Family], ...] = (
    gaussian.Gaussian,
    gaussian.Lognormal,
    gamma.Gamma,
    binomial.Logit,
    binomial.Probit,
    binomial.ComplementaryLogLog,
    binomial.LatentLogit,
    poisson.Poisson,
    counts.NegativeBinomial,
    counts.ZeroInflated,
    ordinal.CumulativeProbit,
    ordinal.CumulativeLogit,
    sequential.SequentialProbit,
    sequential.SequentialLogit,
    multinomial.MultinomialLogit,
    multinomial.ConditionalLogit,
    multinomial.MultinomialProbit,
    hazard.Cox,
    hazard.Multistate,
)
FAMILIES = {family.name: family for family in _ALL}

UNSUPPORTED = frozenset(
    """gaussian_re multgaussian gaussianh vargaussian aft quantreg
    binomialtlink poissondispers binomialdispers""".split()  # noqa: SIM905
)
"""Families of BayesX 3.0.2 that are refused by name."""


def families_for(method: str) -> tuple[str, ...]:
    return tuple(name for name, family in FAMILIES.items() if method in family.methods)


def family_named(name: Word, method: str) -> type[Family]:
    remedy = f"Choose from: {listing(families_for(method), 20)}."
    if name.text in UNSUPPORTED:
        raise unsupported(f"family={name.text}", name.span, remedy)
    if name.text not in FAMILIES:
        raise unknown("family", name, families_for(method))
    if method not in FAMILIES[name.text].methods:
        raise BayesXError(f"family={name.text} cannot be fitted in this way", remedy, name.span)
    return FAMILIES[name.text]
