"""Linear effects that are shrunk towards 0. All covariates of one kind make one term."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, listing
from bayesx.base.notes import Caution
from bayesx.base.options import Option, Options, flag, inert, positive
from bayesx.model.bases.linear import LinearColumn
from bayesx.model.priors.gaussian import ScaledPenalty
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.model.priors.inverse_gamma import InverseGamma
from bayesx.model.priors.local import Increments, Lasso, Ridge, Shrinkage, SpikeAndSlab
from bayesx.model.terms.linear import linear_term
from bayesx.model.terms.term import Term

_COMMON = (
    flag("adaptive", "Gives each covariate its own shrinkage parameter and options."),
    inert("effect", "number", "the chain starts at the posterior mode"),
    inert("weight", "number", "it has none in BayesX 3.0.2 either"),
)
_GAMMA = (
    positive("shrinkage", "Sets the start value of the shrinkage parameter.", 1.0),
    flag("shrinkagefix", "Holds the shrinkage parameter at its start value."),
    positive(
        "a",
        "Sets the shape of the gamma prior of the shrinkage parameter, or for the lasso of "
        "its square.",
        0.001,
    ),
    positive("b", "Sets the rate of that prior.", 0.001),
    *_COMMON,
)
OPTIONS = {
    "ridge": (*_GAMMA, inert("tau2", "number", "a ridge variance follows from shrinkage")),
    "lasso": (*_GAMMA, positive("tau2", "Sets the start value of this covariate's variance.", 0.1)),
    "nigmix": (
        Option(
            "I",
            "integer",
            "Sets the start value of this covariate's inclusion indicator.",
            1,
            low=0,
            high=1,
        ),
        positive("t2", "Sets the start value of this covariate's variance factor.", 11.0),
        Option(
            "w",
            "number",
            "Sets the start value of the share of included covariates.",
            0.5,
            0,
            1,
            exclusive=True,
        ),
        flag("wfix", "Holds w at its start value."),
        positive(
            "v0", "Sets the multiple of the variance for an excluded covariate: the spike.", 0.005
        ),
        positive(
            "v1", "Sets the multiple of the variance for an included covariate: the slab.", 1.0
        ),
        positive("a", "Sets the shape of the variance factor's inverse gamma prior.", 5.0),
        positive("b", "Sets the scale of that prior.", 50.0),
        positive("aw", "Sets the first parameter of the beta prior of w.", 1.0),
        positive("bw", "Sets the second parameter of that prior.", 1.0),
        *_COMMON,
    ),
}
DESCRIPTIONS = {
    "ridge": "The effect is linear, and is shrunk by a normal prior with an estimated variance.",
    "lasso": "The effect is linear, and is shrunk by a Laplace prior: the Bayesian lasso.",
    "nigmix": "The effect is linear with a spike-and-slab prior, and has an inclusion probability.",
}
_USUAL_SPREADS = 0.01, 100.0
_OWN = {"tau2", "I", "t2", "effect", "weight"}
"""The options that belong to each covariate, whether the term is adaptive or not."""


def _prior(
    kind: str, members: Sequence[tuple[LinearColumn, Options]], notes: list[str]
) -> Shrinkage:
    first = members[0][1]
    adaptive = first["adaptive"]
    shared = {"adaptive"} if adaptive else first.values.keys() - _OWN
    if overruled := [
        c.name for c, own in members if any(own[k] != first[k] for k in shared & own.given.keys())
    ]:
        others = listing(overruled)
        notes.append(Caution(f"the first {kind} term's options hold for all, also for {others}"))

    def each(name: str) -> Floats:
        return np.array([(first if name in shared else own)[name] for _, own in members], float)

    common = tuple(column.name for column, _ in members), bool(adaptive), each("a"), each("b")
    if kind == "nigmix":
        if (each("v0") >= each("v1")).any():
            raise BayesXError("v0 is not below v1", "Lower v0, the spike.", first.span("v0"))
        mixture = each("v0"), each("v1"), each("aw"), each("bw")
        return SpikeAndSlab(
            *common, each("w"), each("wfix") > 0, each("t2"), *mixture, each("I") > 0
        )
    start, fixed = each("shrinkage"), each("shrinkagefix") > 0
    if kind == "ridge":
        return Ridge(*common, start, fixed, 1 / (2 * start))
    return Lasso(*common, start, fixed, each("tau2"))


def _doubt_units(kind: str, spreads: Mapping[str, float], notes: list[str]) -> None:
    low, high = _USUAL_SPREADS
    if odd := [name for name, sd in spreads.items() if sd and not low < sd < high]:
        notes.append(
            Caution(
                f"a {kind} prior depends on the covariates' units, and these have a standard "
                f"deviation far from 1: {listing(odd)}. Standardise them."
            )
        )


def shrinkage_term(
    kind: str,
    members: Sequence[tuple[LinearColumn, Options]],
    data: Mapping[str, Floats],
    notes: list[str],
) -> Term:
    """Returns one term for all the columns.

    A common shrinkage parameter that is sampled is the term's lambda; else lambda is 1.
    """
    local, columns = _prior(kind, members, notes), [column for column, _ in members]
    variance = Hyperparameter("variance", 1.0, None, "relative variance", fixed=True)
    if not (local.adaptive or local.fixed[0] or kind == "nigmix"):
        a, b, start = float(local.a[0]), float(local.b[0]), float(local.shrinkage[0])
        rate, smoothing = (b / 2, 2 * start) if kind == "ridge" else (b, start**2)
        variance = Hyperparameter("variance", smoothing, InverseGamma(a, rate), "relative variance")
    rows = len(next(iter(data.values())))
    _doubt_units(kind, {c.name: float(c.evaluate(data, rows).std()) for c in columns}, notes)
    identity = sparse.eye_array(len(columns), format="csr")
    prior = ScaledPenalty(
        hyperparameters=(variance,),
        matrices=(identity,),
        null_space=np.empty((len(columns), 0)),
        increments=Increments(identity),
        local=local,
    )
    return replace(
        linear_term(columns, data, rows),
        label=f"{kind} effects",
        type=kind,
        prior=prior,
        options=members[0][1],
        span=columns[0].span,
    )
