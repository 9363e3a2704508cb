"""Normal effects of groups: random intercepts and slopes, which may be correlated or nested."""

import re
from dataclasses import replace

import numpy as np
from scipy import sparse

from bayesx.base.errors import BayesXError, Word
from bayesx.base.options import Option, Options, flag, inert, positive
from bayesx.model.bases.indicators import CodeBasis
from bayesx.model.links import FISHER_Z
from bayesx.model.priors.correlated import CorrelatedEffects, matrices_for, pairs_of
from bayesx.model.priors.dependence import PartialCorrelation
from bayesx.model.priors.gaussian import GaussianPrior
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest, TermType

_MOST_EFFECTS = 8
_WIDEST_FISHER_Z = 6.0
"""Under REML a correlation stops at 0.99999."""


def _slopes(options: Options) -> list[Word]:
    if options.values.get("slopes") is None:
        return []
    word = options.word("slopes")
    if not (names := re.findall(r"[^\s,+]+", word.text)):
        raise BayesXError("slopes names no variable", 'Write it as in slopes="x z".', word.span)
    return [replace(word, text=name) for name in names]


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
    for j, k in pairs_of(len(names)):
        prior = PartialCorrelation(request.options["lkj"], len(names) - 2 - j)
        made = request.dependence("correlation", "correlation", 0.0, prior, FISHER_Z)
        is_stated = made.is_stated or "lkj" in request.options.given
        pair = names[j], names[k]
        hyperparameters.append(
            replace(made, multipliers=pair, is_stated=is_stated, reach=_WIDEST_FISHER_Z)
        )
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
        return request.term(CodeBasis(request.values), _correlated(request))
    request.options.forbid(["lkj"], "without slopes")
    prior = request.penalty(sparse.eye_array(size, format="csr"), np.empty((size, 0)))
    return request.term(CodeBasis(request.values), prior)


RANDOM = TermType(
    "random",
    "random intercept; z*g(random) is a random slope",
    _build,
    (
        flag("nofixed", "a random slope brings no fixed slope with it"),
        Option("slopes", "text", 'slopes that are correlated with the intercept, as in "x z"'),
        positive("lkj", "slopes: the LKJ prior of the correlations; at 1 it is uniform", 1.0),
        Option("by", "variable", "the groups are nested in the categories of this variable"),
        inert("shared", "flag", "nested groups always have one variance"),
    ),
    "groups",
    has_level=False,
    smoothing=(100, 0.1),
    further_multipliers=_slopes,
    nests=True,
)
