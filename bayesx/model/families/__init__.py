"""Response distributions. A new one is one file and one entry in `FAMILIES`."""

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
