"""Independent N(0, tau^2) effects of groups: random intercepts and random slopes."""

import numpy as np
from scipy import sparse

from bayesx.base.errors import BayesXError
from bayesx.base.options import flag
from bayesx.model.terms.indicators import CodeBasis
from bayesx.model.terms.term import Request, Shape, TermType


def _build(request: Request) -> Shape:
    if len(request.observed_values) < 2:
        raise BayesXError(f"{request.covariate} has only one group", "Leave the term out.")
    size = len(request.values)
    return Shape(
        CodeBasis(request.values), sparse.eye_array(size, format="csr"), np.empty((size, 0))
    )


RANDOM = TermType(
    "random",
    "random intercept; z*g(random) is a random slope",
    "random",
    _build,
    (flag("nofixed", "a random slope brings no fixed slope with it"),),
    (10, 11),
    view="groups",
    has_level=False,
    smoothing=(100, 0.1),
)
