"""The families of mcmcreg: which equations each needs, and what it is in the library."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bayesx.base.errors import BayesXError, Word, listing, unknown, unsupported
from bayesx.model.families import FAMILIES, SYNONYMS
from bayesx.model.families.distributional import modified_counts, normal, proportions, skewed
from bayesx.model.families.family import Family
from bayesx.model.links import COMPLEMENTARY_LOG_LOG, LOGIT, Link

LEVEL = "gaussian_re"
"""The family of an equation for a random effect."""
ZERO_ADJUSTED = "za"
ZERO_LINKS: Mapping[str, Link] = {
    "za_binomial_logit": LOGIT,
    "za_binomial_cloglog": COMPLEMENTARY_LOG_LOG,
}


class Recipe(NamedTuple):
    family: type[Family]
    types: tuple[str, ...]
    """The equations' types, in the order in which they are written. The last closes the model."""
    has_scale: bool = False
    """Whether priors are relative to the standard deviation of the response."""


def _recipe(family: str | type[Family], types: str, has_scale: bool = False) -> Recipe:
    kind = FAMILIES[SYNONYMS.get(family, family)] if isinstance(family, str) else family
    return Recipe(kind, tuple(types.split()), has_scale)


_PAIRS = "rho sigma sigma mu mu"
_NORMAL = _recipe("gaussian", "mu", True), _recipe("normal", "sigma2 mu")
RECIPES: dict[str, tuple[Recipe, ...]] = {
    "normal": _NORMAL,
    "gaussian": _NORMAL,
    "loggaussian": (_recipe("loggaussian", "mu", True),),
    "lognormal": (_recipe(normal.LogNormalByVariance, "sigma2 mu"),),
    "truncnormal": (_recipe(normal.TruncatedNormalByVariance, "sigma2 mu"),),
    "gamma": (_recipe(skewed.GammaWithShape, "sigma mu"),),
    "beta": (_recipe(proportions.BetaByVariance, "sigma2 mu"),),
    "zip": (_recipe(modified_counts.InflatedPoisson, "pi lambda"),),
    "hurdle": (_recipe("hurdle", "pi lambda"), _recipe("hurdle_negbin", "pi delta mu")),
    "quantreg": (_recipe("quantreg", "mu", True),),
    **{
        name: (_recipe(name, types),)
        for name, types in {
            "normal2": "sigma mu",
            "lognormal2": "sigma mu",
            "t": "df sigma2 mu",
            "truncnormal2": "sigma mu",
            "invgaussian": "sigma2 mu",
            "weibull": "alpha lambda",
            "pareto": "p b",
            "gengamma": "tau sigma mu",
            "dagum": "p b a",
            "BCCG": "nu sigma mu",
            "betainf": "sigma2 mu nu tau",
            "betainf0": "sigma2 mu nu",
            "betainf1": "sigma2 mu tau",
            "poisson": "lambda",
            "negbin": "delta mu",
            "zinb": "delta pi mu",
            "binomial_logit": "pi",
            "binomial_probit": "pi",
            "binomial_cloglog": "pi",
            "bivnormal": _PAIRS,
            "bivnormal_fz": _PAIRS,
            "bivt": f"df {_PAIRS}",
            "bivprobit": "rho mu mu",
            "bivlogit": "oddsratio mu mu",
            "dirichlet": "alpha",
            "multinom_probit": "servant main",
            "za_lognormal": "pi sigma2 mu",
            "za_gamma": "pi sigma mu",
            "za_invgaussian": "pi sigma2 mu",
        }.items()
    },
}
NAMES = (*RECIPES, *ZERO_LINKS, ZERO_ADJUSTED, LEVEL)
_UNSUPPORTED = """za_binomial_probit gumbel cnormal hetgaussian multinom_logit normal_mu_inv
    normal_sigma_logit normal_sigma2_logit""".split()  # noqa: SIM905


def check_name(word: Word) -> None:
    if word.text in NAMES:
        return
    if (
        word.text in _UNSUPPORTED
        or "copula" in word.text
        or word.text.startswith(("sfa", "cloglog"))
    ):
        raise unsupported(f"family={word.text}", word.span, "`help hregress` lists the families.")
    if word.text in FAMILIES:
        cause = f"family={word.text} is not one of mcmcreg's"
        raise BayesXError(cause, "Use a bayesreg object, or see `help hregress`.", word.span)
    raise unknown("family", word, NAMES)


def group_of(name: str) -> str:
    """Returns a name that the families of one model's statements share."""
    if name.startswith(ZERO_ADJUSTED):
        return ZERO_ADJUSTED
    return {"gaussian": "normal", "bivnormal_fz": "bivnormal"}.get(name, name)


def equation_type(name: str, word: Word) -> str:
    """Returns the type of a statement's equation, as its files name it."""
    if name in (LEVEL, ZERO_ADJUSTED, "quantreg"):
        return word.text
    if name == "poisson":
        return "lambda"
    if name.startswith("binomial") or name in ZERO_LINKS:
        return "pi"
    known = dict.fromkeys(each for recipe in RECIPES[name] for each in recipe.types)
    if name.startswith(ZERO_ADJUSTED):
        del known["pi"]
    if word.text not in known:
        cause = f"family={name} has no equationtype={word.text}"
        raise BayesXError(cause, f"Its equations are: {listing(known)}.", word.span)
    return word.text


def recipe_for(name: str, types: Sequence[str]) -> Recipe | None:
    """Returns the recipe that the last of these equations closes, or None if it closes none."""
    if name == "quantreg":
        return RECIPES[name][0]
    given, last = Counter(types), types[-1]
    if complete := [each for each in RECIPES[name] if Counter(each.types) == given]:
        in_any_order = name.startswith("betainf")
        return complete[0] if in_any_order or complete[0].types[-1] == last else None
    closed = [
        r for r in RECIPES[name] if r.types[-1] == last and r.types.count(last) == given[last]
    ]
    if not closed or name.startswith("betainf"):
        return None
    raise incomplete(name, closed[-1], types)


def incomplete(name: str, recipe: Recipe, types: Sequence[str]) -> BayesXError:
    """Returns the error for a model that is closed with these equations."""
    needed, given = Counter(recipe.types), Counter(types)
    cause = f"family={name} lacks the equation for {listing(needed - given)}"
    if needed <= given:
        cause = f"this model of family={name} has no place for {listing(given - needed)}"
    return BayesXError(cause, f"Write its equations in the order: {listing(recipe.types)}.")
