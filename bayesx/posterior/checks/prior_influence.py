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
from bayesx.base.errors import listing
from bayesx.base.options import Options
from bayesx.model.model import Model
from bayesx.model.priors.gaussian import GaussianPrior
from bayesx.model.priors.on_deviation import OnDeviation, PenalisedComplexity
from bayesx.model.terms.term import Term
from bayesx.posterior.draws import Draws
from bayesx.posterior.fit import FittedModel

_FEW_DEGREES, _MANY_DEGREES = 2, 15
_LARGE_SPREAD = 5
_DISTANT = 3
"""So many standard deviations from 0, a slope's variable ties it to the intercept."""
_FAR_OUT = 1.5
"""So many times u has the prior chance 0.001. For a linear effect it counts prior sds."""
_UNMOVED = 0.3
"""A posterior with this share of a wide prior's standard deviation has learnt little."""
_VISIBLE_FACTOR = 4 / 3
"""By so much a prior must raise the scale of the responses, which the data otherwise fix well."""


def prior_warnings(fit: FittedModel, options: Options) -> Iterator[str]:
    if "bresp" not in options.given:
        yield from _of_scale(fit.draws)
    yield from prior_conflicts(fit)
    yield from _left_to_the_prior(fit.draws)
    for k, predictor in enumerate(fit.model.predictors):
        own = fit.draws.predictors[k]
        places = predictor.terms, predictor.slices, predictor.hyperparameter_slices
        for term, place, slots in zip(*places, strict=True):
            if term.options.values.get("scaletau2", 1) is None:
                yield from _of_default_theta(fit.model, k, term)
            if term.prior is None or "b" in term.options.given:
                continue
            mean, values = own.coefficients[:, place].mean(axis=0), own.hyperparameters[:, slots]
            if (factor := _inflation(term.prior, mean, values, fit.draws.scale)) > 2:
                yield _term_warning(term, fit.model.label(k, term.label), factor)


def _left_to_the_prior(draws: Draws) -> Iterator[str]:
    """A wide default prior hides what a flat one would refuse: collinearity and separation."""
    model, names = draws.model, []
    for k, (predictor, own) in enumerate(zip(model.predictors, draws.predictors, strict=True)):
        deviations = own.coefficients[:, : len(predictor.columns)].std(axis=0)
        for column, deviation in zip(predictor.columns, deviations, strict=True):
            if column.normal and not column.is_stated and deviation > _UNMOVED * column.normal[1]:
                names.append(model.label(k, column.name))
    if names:
        yield (
            f"the data say little about {listing(names, 6)}, so the default prior decides. Look "
            "for covariates that repeat each other, and for categories without rows or events."
        )


def prior_conflicts(fit: FittedModel) -> Iterator[str]:
    """Names the default normal and PC priors that are at odds with the data."""
    for k, (predictor, own) in enumerate(
        zip(fit.model.all_predictors, fit.draws.predictors, strict=True)
    ):
        places = predictor.terms, predictor.slices, predictor.hyperparameter_slices
        for term, place, slots in zip(*places, strict=True):
            if fit.run or term.is_linear or any(each.is_stated for each in term.hyperparameters):
                yield from _conflicts(
                    fit, k, term, own.coefficients[:, place], own.hyperparameters[:, slots]
                )
                yield from _of_distant_slopes(fit.model, k, term)


def _of_distant_slopes(model: Model, equation: int, term: Term) -> Iterator[str]:
    intercept, *slopes = term.multipliers
    for z in slopes if term.domain == "groups" and not intercept.name else ():
        if z.values is not None and abs(z.values.mean()) > _DISTANT * z.values.std():
            yield (
                f"the priors of {model.label(equation, term.label)} are for intercepts at {z.name} "
                "= 0, which is far from the data. That may shrink the slopes, and narrow the "
                f"interval of their mean. Subtract about {z.values.mean():.3g} from {z.name}."
            )


def _conflicts(
    fit: FittedModel, equation: int, term: Term, coefficients: Floats, values: Floats
) -> Iterator[str]:
    """Finds the estimates that lie far out in the tail of a default normal or PC prior."""
    label = fit.model.label
    for column, mean in zip(term.linear_columns, coefficients.mean(axis=0), strict=False):
        if column.normal and not column.is_stated and abs(mean) > _FAR_OUT * column.normal[1]:
            yield (
                f"the default prior of {label(equation, column.name)}, with sd "
                f"{column.normal[1]:.3g}, is narrow for its estimate {mean:.3g} and may shrink it. "
                "Give it a larger sd, as in x(linear,sd=...), or centre covariates that are alike."
            )
    for each, smoothing in zip(term.hyperparameters, values.T, strict=True):
        prior = each.hyperprior
        if (
            isinstance(prior, PenalisedComplexity)
            and not each.fixed
            and "u" not in term.options.given
        ):
            deviation = float(np.median(np.sqrt(fit.draws.scale / smoothing)))
            if deviation > _FAR_OUT * prior.theta:
                yield (
                    f"the sd of {label(equation, term.label)} is about {deviation:.3g}, far above "
                    f"the u={prior.theta:.3g} of its default prior, which holds it down and may "
                    f"smooth too much. Give the term u={float(f'{5 * deviation:.1g}'):g}."
                )


def _of_default_theta(model: Model, equation: int, term: Term) -> Iterator[str]:
    """The default priors of a standard deviation suit a predictor whose spread is about 1."""
    parameter = model.family.predicted[equation]
    spread = (
        model.response[model.observed].std() if model.family.error_variance else parameter.spread
    )
    if isinstance(term.hyperparameters[0].hyperprior, OnDeviation) and spread > _LARGE_SPREAD:
        yield (
            f"hyperprior={term.options['hyperprior']} of {model.label(equation, term.label)} suits "
            f"a response with a standard deviation near 1, but this one has {spread:.3g}. The "
            "prior may remove the effect. Set scaletau2, or divide the response by that."
        )


def _inflation(prior: GaussianPrior, mean: Floats, values: Floats, scale: Floats) -> float:
    """Returns the factor by which a conjugate prior raises a variance, where that shows; else 1."""
    visible, factors = np.clip(prior.rank / 2, _FEW_DEGREES, _MANY_DEGREES), [1.0]
    deviation = mean if prior.mean is None else mean - prior.mean
    for j, each in enumerate(prior.hyperparameters):
        conjugate = each.hyperprior and each.hyperprior.conjugate
        if each.fixed or not each.is_variance or not conjugate:
            continue
        precision = values[:, j] / scale if each.role == "variance" else values[:, j]
        if (forced := 2 * conjugate.rate * precision.mean()) <= visible:
            continue
        if prior.local:  # the penalty changes from draw to draw, so its rank has to stand for df
            factors.append(1 / max(1 - forced / prior.rank, 1e-4))
            continue
        typical = np.median(values, axis=0)
        weights = prior.weight_gradients(typical)[j] / typical[j]
        squares = weights @ prior.entries.squares(deviation)
        factors.append(1 + 2 * conjugate.rate / max(squares, 1e-12 * conjugate.rate))
    return max(factors)


def _smaller(b: float, factor: float) -> str:
    """Returns a power of ten at which b would add about a hundredth to the variance."""
    return f"{10.0 ** math.floor(math.log10(b / factor / 100)):g}"


def _term_warning(term: Term, label: str, factor: float) -> str:
    b, multiplier = term.options["b"], term.multipliers[0].values
    if term.domain == "coefficients":
        remedy = "Standardise the covariates, or give the first of them a smaller b"
    elif multiplier is None:
        remedy = f"Give the term b={_smaller(b, factor)}"
    else:
        # Under a prior that is far too wide, the mean coefficients are Monte Carlo noise and the
        # factor is too small. The multiplier's size then tells more.
        smaller = _smaller(b, max(factor, float(np.mean(multiplier**2))))
        remedy = f"Give the term b={smaller}, or measure {term.multiplier_name} in larger units"
    return (
        f"the default prior decides the variance of {label}: b={b:g} holds it well above what the "
        f"data suggest, which widens the intervals. {remedy}."
    )


def _of_scale(draws: Draws) -> Iterator[str]:
    """Given the coefficients, a scale is about (2b + the deviance) / n."""
    model, dispersion = draws.model, draws.model.family.dispersion
    if dispersion is None or dispersion.source != "sampled" or dispersion.hyperprior is None:
        return
    if (conjugate := dispersion.hyperprior.conjugate) is None:
        return
    count = model.family.weighting.observations(model.weights[model.observed])
    share = 2 * conjugate.rate * np.mean(1 / draws.psi[0]) / count
    if (factor := 1 / max(1 - share, 1e-6)) > _VISIBLE_FACTOR:
        yield (
            f"the default prior decides the scale: the model fits {model.response_name} so closely "
            "that bresp=0.001 holds it well above what the residuals suggest, which widens the "
            f"intervals. Add bresp={_smaller(0.001, factor if share < 0.5 else 1e6)}."
        )
