"""Finds the variances that a default prior decides, in place of the data.

Under tau^2 ~ IG(a, b) with a near 0, the posterior settles where tau^2 = (2b + S) / df. S is the
penalty of the mean coefficients, and df their degrees of freedom. So b multiplies the variance by
1 + 2b / S, and 2b E(1 / tau^2) of the degrees of freedom are there for the prior's sake alone.

An effect that is truly 0 always has a variance of about b, and that does no harm. So a term is
named only if b both doubles its variance and forces many degrees of freedom on it.
"""

import math
from collections.abc import Iterator

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.terms.term import Term
from bayesx.results.fit import Fit

_FEW_DEGREES, _MANY_DEGREES = 2, 15
_VISIBLE_FACTOR = 4 / 3
"""By so much a prior must raise the scale of the responses, which the data otherwise fix well."""


def prior_warnings(fit: Fit) -> Iterator[str]:
    if fit.run is None:
        return
    yield from _of_scale(fit)
    scale = fit.psi[0] if fit.model.family.quadratic else np.ones(fit.size)
    for equation, own in enumerate(fit.draws):
        predictor = own.predictor
        for term, place, slots in zip(
            predictor.terms, predictor.slices, predictor.slots, strict=True
        ):
            mean, smoothing = own.coefficients[:, place].mean(axis=0), own.smoothing[:, slots]
            if (factor := _inflation(term, mean, smoothing, scale)) > 2:
                yield _term_warning(term, fit.label(equation, term.label), factor)


def _inflation(term: Term, mean: Floats, smoothing: Floats, scale: Floats) -> float:
    """The factor by which a default b raises the term's variance, where that shows; else 1."""
    prior, shape = term.variance, term.shape
    if prior is None or prior.fixed or "b" in term.options.given:
        return 1.0
    precision = smoothing if prior.relative else smoothing / scale[:, None]
    forced = 2 * prior.b * precision.mean(axis=0)
    visible = np.clip(shape.rank / 2, _FEW_DEGREES, _MANY_DEGREES)
    if term.local:  # the penalty changes from draw to draw, so its rank has to stand for df
        return 1 / max(1 - forced[0] / shape.rank, 1e-4) if forced[0] > visible else 1.0
    penalties = shape.axes.penalties if shape.axes else [shape.penalty]
    factors = [
        1 + 2 * prior.b / max(mean @ (penalty @ mean), 1e-12 * prior.b)
        for penalty, degrees in zip(penalties, forced, strict=True)
        if degrees > visible
    ]
    return max(factors, default=1.0)


def _smaller(b: float, factor: float) -> str:
    """A power of ten at which b would add about a hundredth to the variance."""
    return f"{10.0 ** math.floor(math.log10(b / factor / 100)):g}"


def _term_warning(term: Term, label: str, factor: float) -> str:
    b = term.options["b"]
    if term.view == "coefficients":
        remedy = "Standardise the covariates, or give the first of them a smaller b"
    elif term.multiplier is None:
        remedy = f"Give the term b={_smaller(b, factor)}"
    else:
        # Under a prior that is far too wide, the mean coefficients are Monte Carlo noise and the
        # factor is too small. The multiplier's size then tells more.
        smaller = _smaller(b, max(factor, float(np.mean(term.multiplier**2))))
        remedy = f"Give the term b={smaller}, or measure {term.multiplier_name} in larger units"
    return (
        f"the default prior decides the variance of {label}: b={b:g} holds it well above what the "
        f"data suggest, which widens the intervals. {remedy}."
    )


def _of_scale(fit: Fit) -> Iterator[str]:
    """Given the coefficients, a scale is about (2b + the deviance) / n."""
    model, family = fit.model, fit.model.family
    if family.default_rate == 0 or family.estimation != "sampled":
        return
    count = family.observations(model.weights[model.observed])
    share = 2 * family.default_rate * np.mean(1 / fit.psi[0]) / count
    if (factor := 1 / max(1 - share, 1e-6)) > _VISIBLE_FACTOR:
        yield (
            f"the default prior decides the scale: the model fits {model.response_name} so closely "
            "that bresp=0.001 holds it well above what the residuals suggest, which widens the "
            f"intervals. Add bresp={_smaller(0.001, factor if share < 0.5 else 1e6)}."
        )
