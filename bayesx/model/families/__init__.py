"""Response distributions. A new one is one file and one entry in `FAMILIES`."""

from bayesx.base.errors import Word, listing, unknown, unsupported
from bayesx.model.families import binomial, counts, gamma, gaussian, multinomial, ordinal, poisson
from bayesx.model.families.family import Family

_ALL: tuple[type[Family], ...] = (
    gaussian.Gaussian,
    gaussian.Lognormal,
    gamma.Gamma,
    binomial.Logit,
    binomial.Probit,
    binomial.LatentLogit,
    poisson.Poisson,
    counts.NegativeBinomial,
    counts.ZeroInflated,
    ordinal.CumulativeProbit,
    multinomial.MultinomialLogit,
    multinomial.MultinomialProbit,
)
FAMILIES = {family.name: family for family in _ALL}

UNSUPPORTED = frozenset(
    """cox multistate gaussian_re multgaussian gaussianh vargaussian aft quantreg
    binomialtlink""".split()  # noqa: SIM905
)
"""Families of BayesX 3.0.2 that are refused by name."""


def family_named(name: Word) -> type[Family]:
    if name.text in UNSUPPORTED:
        raise unsupported(f"family={name.text}", name.span, f"Choose from: {listing(FAMILIES)}.")
    if name.text not in FAMILIES:
        raise unknown("family", name, FAMILIES)
    return FAMILIES[name.text]
