"""Independent N(0, tau^2) effects of groups: random intercepts and random slopes."""

import numpy as np
from scipy import sparse

from bayesx.base.errors import BayesXError
from bayesx.base.options import flag
from bayesx.model.bases.indicators import CodeBasis
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest, TermType


def _build(request: TermRequest) -> Term:
    if len(request.observed_values) < 2:
        raise BayesXError(f"{request.covariate} has only one group", "Leave the term out.")
    size = len(request.values)
    prior = request.penalty(sparse.eye_array(size, format="csr"), np.empty((size, 0)))
    return request.term(CodeBasis(request.values), prior)


RANDOM = TermType(
    "random",
    "random intercept; z*g(random) is a random slope",
    _build,
    (flag("nofixed", "a random slope brings no fixed slope with it"),),
    "groups",
    has_level=False,
    smoothing=(100, 0.1),
)
