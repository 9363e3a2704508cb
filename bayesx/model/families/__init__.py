"""Response distributions. A new one is one file and one entry in `FAMILIES`."""

from bayesx.base.errors import Word, listing, unknown, unsupported
from bayesx.model.families.family import Family
from bayesx.model.families.gaussian import Gaussian
from bayesx.model.families.poisson import Poisson

FAMILIES: dict[str, Family] = {family.name: family for family in (Gaussian(), Poisson())}

UNSUPPORTED = frozenset(
    """binomial binomialprobit bernoullilogit multinomial multinomialprobit cumprobit gamma
    lognormal nbinomial zip cox multistate gaussian_re multgaussian gaussianh vargaussian aft
    quantreg binomialtlink""".split()  # noqa: SIM905
)
"""Families of BayesX 3.0.2 that are refused by name."""


def family_named(name: Word) -> Family:
    if name.text in UNSUPPORTED:
        what = f"family={name.text}" + ("" if name.span else ", the default,")
        raise unsupported(what, name.span, f"Set family to one of: {listing(FAMILIES)}.")
    if name.text not in FAMILIES:
        raise unknown("family", name, FAMILIES)
    return FAMILIES[name.text]
