"""Normal effects of groups: random intercepts and slopes, which may be correlated or nested."""

import re
from dataclasses import replace

import numpy as np
from scipy import sparse

from bayesx.base.errors import BayesXError, Word
from bayesx.base.notes import Caution
from bayesx.base.options import Option, Options, flag, inert, positive
from bayesx.data.dates import date_texts
from bayesx.model.bases.indicators import CodeBasis
from bayesx.model.links import FISHER_Z
from bayesx.model.priors.correlated import CorrelatedEffects, matrices_for, pairs_of
from bayesx.model.priors.defaults import spread_of
from bayesx.model.priors.dependence import PartialCorrelation
from bayesx.model.priors.gaussian import GaussianPrior
from bayesx.model.terms.term import Multiplier, Term
from bayesx.model.terms.term_type import TermRequest, TermType

_MOST_EFFECTS = 8
_FAR_FROM_0 = 10
"""In standard deviations. Nearer to 0, the intercepts are those at 0, as in lme4."""
_WIDEST_FISHER_Z = 6.0
"""Under REML a correlation stops at 0.99999."""


def _slopes(options: Options) -> list[Word]:
    if options.values.get("slopes") is None:
        return []
    word = options.word("slopes")
    if not (names := re.findall(r"[^\s,+]+", word.text)):
        raise BayesXError("slopes names no variable", 'Write it as in slopes="x z".', word.span)
    return [replace(word, text=name) for name in names]


def _distance(request: TermRequest, slope: Multiplier) -> float:
    """Returns how many standard deviations a slope's variable lies from 0."""
    assert slope.values is not None
    values = slope.values[request.observed]
    return abs(values.mean()) / spread_of(values)


def _near_origin(request: TermRequest) -> TermRequest:
    """Centres years, dates and the like. At their 0, intercept and slope would be all but one."""
    intercept, *slopes = request.multipliers
    for m, z in enumerate([] if intercept.name else slopes):
        if z.values is not None and _distance(request, z) > _FAR_FROM_0:
            origin = float(z.values[request.observed].mean())
            slopes[m] = replace(z, values=z.values - origin, origin=origin)
            is_date = request.sources.kinds.get(z.name) == "date"
            place = date_texts(np.round([origin]))[0] if is_date else f"{origin:.7g}"
            what = f"the intercepts of {request.spec.label}, their sd and their correlations"
            request.notes.append(
                Caution(f"{z.name} lies far from 0, so {what} are those at {place}")
            )
    return replace(request, multipliers=(intercept, *slopes))


def _correlated(request: TermRequest) -> GaussianPrior:
    names, groups = [each.name for each in request.multipliers], len(request.values)
    span = request.options.span("slopes")
    if len(set(names)) < len(names) or set(names) & set(request.covariates):
        raise BayesXError("slopes repeats a variable of the term", "Name each once.", span)
    if len(names) > _MOST_EFFECTS:
        cause = f"at most {_MOST_EFFECTS} effects of a group can be correlated"
        raise BayesXError(cause, f"Write others as x*{request.covariates[0]}(random).", span)
    hyperparameters = [
        replace(request.variance(multiplier=m), multipliers=(name,)) for m, name in enumerate(names)
    ]
    if not names[0]:  # the intercepts lie where the slopes have taken them
        widening = 1 + sum(_distance(request, z) ** 2 for z in request.multipliers[1:])
        wider = replace(
            request, units=request.units._replace(predictor=widening * request.units.predictor)
        )
        if (prior := hyperparameters[0].hyperprior) and prior.is_on_deviation:
            hyperparameters[0] = replace(wider.variance(), multipliers=("",))
    for j, k in pairs_of(len(names)):
        vine = PartialCorrelation(request.options["lkj"], len(names) - 2 - j)
        made = request.dependence("correlation", "correlation", 0.0, vine, FISHER_Z)
        pair = names[j], names[k]
        hyperparameters.append(replace(made, multipliers=pair, reach=_WIDEST_FISHER_Z))
    return CorrelatedEffects(
        hyperparameters=tuple(hyperparameters),
        matrices=matrices_for(len(names), groups),
        null_space=np.empty((len(names) * groups, 0)),
    )


def _build(request: TermRequest) -> Term:
    if len(request.observed_values) < 2:
        raise BayesXError(f"{request.covariate} has only one group", "Leave the term out.")
    size = len(request.values)
    if len(request.multipliers) > 1:
        request = _near_origin(request)
        return request.term(CodeBasis(request.values), _correlated(request))
    request.options.forbid(["lkj"], "without slopes")
    prior = request.penalty(sparse.eye_array(size, format="csr"), np.empty((size, 0)))
    return request.term(CodeBasis(request.values), prior)


RANDOM = TermType(
    "random",
    "Each group has a random intercept. z*g(random) is a random slope.",
    _build,
    (
        flag("nofixed", "Leaves out the fixed slope that a random slope otherwise brings."),
        Option(
            "slopes",
            "text",
            'Lists the variables whose slopes are correlated with the intercept, as in "x z".',
        ),
        positive(
            "lkj",
            "Sets the parameter of the LKJ prior of the slopes' correlations. At 1 it is uniform.",
            1.0,
        ),
        Option("by", "variable", "Nests the groups in the categories of this variable."),
        inert("shared", "flag", "nested groups always have one variance"),
    ),
    "groups",
    has_level=False,
    smoothing=(100, 0.1),
    further_multipliers=_slopes,
    prior_options=("lkj",),
    nests=True,
)
