"""Row functions of proportions, and of successes whose probability varies."""

from bayesx.base.compiled import inlined
from bayesx.base.vectors import exp
from bayesx.model.families.densities import Numbers, RowTerms
from bayesx.model.families.densities.arithmetic import (
    log_gamma,
    log_rising,
    softplus,
)


@inlined
def _shapes(x: Numbers) -> tuple[float, float, float]:
    """Returns mu phi, (1 - mu) phi, and phi."""
    phi = exp(x[1])
    return softplus(x[0])[1] * phi, softplus(-x[0])[1] * phi, phi


@inlined
def beta(y: Numbers, x: Numbers) -> RowTerms:
    """`y` is the log of the response, and that of 1 less the response."""
    a, b, phi = _shapes(x)
    of_a, of_b, of_phi = log_gamma(a), log_gamma(b), log_gamma(phi)
    term, by_a, by_b = a * y[0] + b * y[1] - of_a[0] - of_b[0], y[0] - of_a[1], y[1] - of_b[1]
    scores = a * b / phi * (by_a - by_b), a * by_a + b * by_b + phi * of_phi[1]
    return term + of_phi[0], (term, term + of_phi[0]), scores


@inlined
def beta_binomial(y: Numbers, x: Numbers) -> RowTerms:
    """`y` is the successes and the trials."""
    a, b, phi = _shapes(x)
    of_a, of_b, of_phi = log_rising(a, y[0]), log_rising(b, y[1] - y[0]), log_rising(phi, y[1])
    term = of_a[0] + of_b[0]
    scores = a * b / phi * (of_a[1] - of_b[1]), a * of_a[1] + b * of_b[1] - phi * of_phi[1]
    return term - of_phi[0], (term, term - of_phi[0]), scores
