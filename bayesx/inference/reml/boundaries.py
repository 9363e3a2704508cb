"""Says where REML's estimates lie on a boundary, and where its approximations mislead."""

import math
from collections.abc import Iterator

import numpy as np

from bayesx.base.notes import Caution
from bayesx.model.coordinates import stacked_slices
from bayesx.posterior.effects import Effect
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.smooth_tests import residual_df

_NEAR_ONE, _NO_EFFECT = 0.999, 0.01
_BLURRED = 0.15
"""The mean posterior variance of the predictor at which pql's variances are about a tenth low."""
_VERY_BLURRED = 0.4
"""From here on the joint mode of the coefficients is far from their mean, under either marginal."""
_MANY_EFFECTS, _FEW_RESIDUALS = 10, 20


def bias_notes(fit: FittedModel) -> Iterator[Caution]:
    """The degrees of freedom are the sum of the rows' weights times their predictors' variances."""
    optimum, normal, model = fit.optimum, fit.normal, fit.model
    assert optimum is not None
    assert normal is not None
    if model.family.support.kind == "continuous" or not fit.effects:
        return
    places = stacked_slices(model, normal.coordinates)[: len(model.predictors)]
    information = sum(normal.precision[place.start, place.start] for place in places)
    if model.family.support.kind in ("successes", "ordinal"):  # to the scale of the logit
        information /= (4 * model.family.predicted[0].link.inverse_derivative(np.zeros(1))[0]) ** 2
    largest = max(fit.effects, key=fit.edf)
    if fit.edf(largest) <= _MANY_EFFECTS:
        return
    cause = f"the rows say little about each effect of {largest.label}"
    is_very_blurred = optimum.edf > _VERY_BLURRED * information
    if optimum.marginal == "pql" and optimum.edf > _BLURRED * information:
        yield Caution(
            f"{cause}, so marginal=pql is likely to give too small a variance, and effects too "
            f"near 0. Use {'MCMC' if is_very_blurred else 'marginal=laplace, or MCMC'}."
        )
    elif is_very_blurred:
        yield Caution(
            f"{cause}, so REML is likely to bias the intercept and the linear effects, and to give "
            "them too short intervals. Use MCMC."
        )


def small_sample_notes(fit: FittedModel) -> Iterator[Caution]:
    if (df := residual_df(fit)) < _FEW_RESIDUALS:
        yield Caution(
            f"the scale rests on {df:.3g} degrees of freedom, so the normal intervals and p-values "
            "of the effects overstate their precision. Use MCMC."
        )


def boundary_notes(fit: FittedModel) -> Iterator[Caution]:
    if fit.lacks_noise:
        largest = max(fit.effects, key=fit.edf)
        yield Caution(
            f"{largest.label} takes all the noise, and the scale is 0 in effect. The estimates "
            "hold, but the log-likelihood, AIC, BIC and GCV do not."
        )
    assert fit.optimum is not None
    constants = zip(fit.model.family.constants, fit.optimum.constant_spreads, strict=True)
    for each, spread in constants:
        is_free = each.source != "known" and not (fit.optimum.trouble or fit.lacks_noise)
        if is_free and math.isnan(spread):
            yield Caution(
                f"the likelihood levels off as {each.name} goes to its limit, so that has no "
                "interval. A simpler family may do."
            )
    for effect in fit.effects:
        others = [
            each.name for each in effect.hyperparameters if not (each.is_variance or each.fixed)
        ]
        if others and fit.edf(effect) - effect.term.unpenalised < _NO_EFFECT:
            yield Caution(
                f"the data show no effect of {effect.label}, so they say nothing of its {others[0]}"
            )
        elif others:
            yield from _of_term(fit, effect)


def _of_term(fit: FittedModel, effect: Effect) -> Iterator[Caution]:
    remedy = "Simplify the term, or give it prior=pc, or use MCMC."
    for each, value, stopped in zip(
        effect.hyperparameters, effect.reported[0], fit.stopped(effect), strict=True
    ):
        if each.is_variance or each.fixed:
            continue
        is_correlation = each.name.endswith("correlation")
        if stopped or (is_correlation and abs(value) > _NEAR_ONE):
            name = f"the {each.name} of {effect.subject_of(each)}"
            yield Caution(f"{name} is at or near its limit, {value:.4g}. {remedy}")
