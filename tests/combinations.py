"""A small model for any engine, family and type of term, made from the registries.

What is added to a registry is in here by itself, as long as these data can serve it.
"""

from itertools import cycle, product
from typing import NamedTuple

import geopandas
import numpy as np
import pandas as pd
import shapely

import bayesx
from bayesx.language.dialects import BAYESREG, REMLREG, STEPWISEREG
from bayesx.model import terms
from bayesx.model.families import FAMILIES
from bayesx.model.families.distribution import Distribution

_CHAIN = {"iterations": 160, "burnin": 100, "step": 1, "setseed": 1}
ENGINES = {
    "mcmc": (BAYESREG, {"method": "mcmc", "predict": True, **_CHAIN}),
    "mode": (BAYESREG, {"method": "mcmc", "modeonly": True}),
    "reml": (REMLREG, {"method": "reml"}),
    "kept": (STEPWISEREG, {"method": "stepwise", "CI": "MCMCselect", **_CHAIN}),
    "dropped": (STEPWISEREG, {"method": "stepwise", "criterion": "GCV", "gcvfactor": 40}),
    "marginal": (REMLREG, {"method": "reml", "marginal": "laplace"}),
    "laplace": (BAYESREG, {"method": "laplace", "predict": True, "draws": 200, "setseed": 1}),
}
"""A selection is made to keep the terms that are tried, or to drop them."""


VARIANTS = {
    "cyclic": "x(psplinerw2,nrknots=5,period=9{0}) + z*v(rw1,period=4{0})",
    "by": "x(psplinerw2,nrknots=5,by=g) + z*r(spatial,map=m,by=g)",
    "shared": "r(spatial,map=m,by=g,shared{0}) + x(rw2,by=g,shared{0})",
    "nested": "r(random,by=g{0}) + z*x(random,by=g{0})",
    "slopes": 'r(random,slopes="z o")',
    "series": "x(ar1,by=r) + v*r(spacetime,map=m,time=ar1,space=leroux)",
    "normal": "z(linear,mean=1,sd=2) + x(psplinerw2,nrknots=5,prior=halfnormal)",
    "scaled": "g + x(rw2) + z*v(psplinerw1,nrknots=5,center) + r(random)",
}
"""The forms that options give to the types. The last is fitted with priors=scaled."""
_SELECTABLE = "cyclic", "shared", "nested"


def terms_of(engine):
    dialect = ENGINES[engine][0]
    types = [x for x in dialect.types if not (engine == "laplace" and terms.has_local_variances(x))]
    return [*types, *(_SELECTABLE if dialect is STEPWISEREG else VARIANTS)]


def families_of(engine):
    """REML without the option takes Laplace's approximation for the families that pql lacks."""
    needs = {"reml": "has_information", "laplace": "is_smooth"}.get(engine, "name")
    return [x for x in ENGINES[engine][0].engine.families if getattr(FAMILIES[x], needs)]


class Case(NamedTuple):
    engine: str
    family: str
    term: str

    def __str__(self):
        return "-".join(self)


def is_defined(case):
    family = FAMILIES[case.family]
    return {
        "catspecific": family.support.kind == "ordinal",
        "baseline": family.support.is_timed,
    }.get(case.term, True)


def every_case():
    for engine in ENGINES:
        pairs = product(families_of(engine), terms_of(engine))
        yield from filter(is_defined, (Case(engine, *pair) for pair in pairs))


def covering_cases():
    """Each engine meets each of its families and each of its terms at least once."""
    for shift, engine in enumerate(ENGINES):
        names = families_of(engine)
        families, met = cycle(names[shift:] + names[:shift]), set()
        for term in terms_of(engine):
            case = next(filter(is_defined, (Case(engine, name, term) for name in families)))
            met.add(case.family)
            yield case
        yield from (Case(engine, name, "random") for name in names if name not in met)


def regions():
    cells = [shapely.box(k % 4, k // 4, k % 4 + 1, k // 4 + 1) for k in range(12)]
    return geopandas.GeoDataFrame({"region": [f"zone {k}" for k in range(12)]}, geometry=cells)


def data():
    rng, n = np.random.default_rng(1), 300
    table = pd.DataFrame(rng.normal(size=(n, 6)), columns=["a", "z", "o", "p1", "p2", "p3"])
    table["x"], table["v"] = rng.integers(0, 9, (2, n)).astype(float)
    table["r"] = rng.choice(regions()["region"][:11], n)
    table["g"] = pd.Categorical(rng.choice(list("cab"), n), list("cab"), ordered=True)
    table["o"] /= 10
    table["w"] = np.where(np.arange(n) % 50 == 49, 0, rng.integers(1, 3, n))
    eta = 0.5 * table["a"] + 0.4 * np.sin(table["x"])
    table["positive"] = rng.gamma(8, np.exp(eta / 2) / 8)
    table["count"] = rng.poisson(np.exp(1 + eta) * rng.gamma(5, 0.2, n)) * (rng.random(n) > 0.1)
    table["successes"] = rng.binomial(table["w"], 1 / (1 + np.exp(-eta)))
    table["level"] = np.digitize(eta + rng.logistic(size=n), [-0.7, 0.7]) + 1
    table["time"], cause = rng.exponential(np.exp(-eta)) + 0.01, rng.integers(0, 3, n)
    table["t12"], table["t13"], table["state"] = 1 * (cause == 1), 1 * (cause == 2), 1
    table["share"] = rng.beta(4 * np.exp(eta), 4)
    zeros, ones = rng.random((2, n)) < 0.15
    table["amount"], table["share0"] = table["positive"] * ~zeros, table["share"] * ~zeros
    table["share1"], table["share01"] = (np.where(ones, 1, table[x]) for x in ("share", "share0"))
    table["other"] = table["positive"] + rng.normal(size=n)
    table["yes"], table["also"] = (eta.to_numpy() + rng.logistic(size=(2, n)) > 0) * 1
    table["rest"] = 1 - table["share"]
    table["trials"] = 4 * table["w"]
    table["hits"] = rng.binomial(table["trials"], table["share"])
    return table


def _term(case):
    """The plain form of the type and, where it has one, the varying form."""
    name, dialect = case.term, ENGINES[case.engine][0]
    if name in VARIANTS:
        return VARIANTS[name].format(",forced_into" if case.engine == "kept" else "")
    declared = {option.name for option in dialect.declared(name)}
    settings = {"map": "map=m", "nrknots": "nrknots=5"}
    if name == "season":
        settings["period"] = "period=3"
    if case.engine == "kept":
        settings |= {"forced_into": "forced_into", "nofixed": "nofixed"}
        if name == "random":
            del settings["nofixed"]
    inside = ",".join([name, *(text for option, text in settings.items() if option in declared)])
    covariate = "x*v" if 2 in terms.dimensions(name) else "x"
    if "map" in declared or name == "random":
        covariate = "r"
    covariate = {"spacetime": "v*r", "factor": "g", "offset": "o", "baseline": "time"}.get(
        name, covariate
    )
    plain, varying = f"{covariate}({inside})", f"z*{covariate}({inside})"
    if name == "psplineinteract":
        return f"x(psplinerw2,nrknots=5) + v(psplinerw2,nrknots=5) + {plain}"
    return {"offset": plain, "baseline": varying}.get(name, f"{plain} + {varying}")


def _is_surface(term):
    return 2 in terms.dimensions(term) or term in ("by", "shared", "nested", "series")


def responses(family):
    """The columns that a `Distribution` describes. A point mass needs responses that lie on it."""
    if family.support.outcomes != "one":
        pairs = {"shares": ("share", "rest"), "successes": ("yes", "also")}
        return pairs.get(family.support.outcomes) or pairs.get(
            family.support.kind, ("positive", "other")
        )
    if family.support.kind != "continuous":
        return ("count" if family.support.kind == "counts" else "hits",)
    table, candidates = data(), ("amount", "positive", "share01", "share0", "share1", "share")
    if family.support.contains(np.array([-1.0]), None):
        return ("positive",)
    return (
        next(x for x in candidates if family.support.contains(table[x].to_numpy(), None).all()),
    )


def statement(case):
    """The formula, and the options that the family needs."""
    family, right = FAMILIES[case.family], f"a + {_term(case)}"
    if family.support.is_timed:
        right = f"time(baseline,nrknots=5) + {right}"
        if case.family == "multistate":
            return f"t12 = {right} : t13 = {right}", {"state": "state"}
        return f"t12 = {right}", {}
    if issubclass(family, Distribution):  # the term is also in the predictor of a further parameter
        sides = *responses(family), *family.optional_predictors()[:1]
        weight = {"weight": "trials"} if family.weights_are == "trials" else {}
        rights = [right] * len(sides)
        if case.engine != "mcmc" and family.optional_predictors() and _is_surface(case.term):
            rights[0] = "a"  # with four surfaces on these few rows there is no mode
        return " : ".join(map(" = ".join, zip(sides, rights, strict=True))), weight
    if family.support.kind == "choices":
        right += " + p_catspecific"
    by_kind = {"continuous": "positive", "successes": "successes", "counts": "count"}
    return f"{by_kind.get(family.support.kind, 'level')} = {right}", {}


def fitted(case, **more):
    formula, needed = statement(case)
    options = {"weight": "w"} | ENGINES[case.engine][1] | needed | more
    if case.term == "scaled":
        options["priors"] = "scaled"
    return bayesx.fit(formula, data(), maps={"m": regions()}, family=case.family, **options)
