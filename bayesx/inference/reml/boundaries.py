"""Says what it means where REML's estimates lie on a boundary."""

from collections.abc import Iterator

from bayesx.base.notes import Caution
from bayesx.inference.latent.marginal import NO_NOISE
from bayesx.posterior.effects import Effect
from bayesx.posterior.fit import FittedModel

_NEAR_ONE = 0.999


def boundary_notes(fit: FittedModel) -> Iterator[Caution]:
    assert fit.optimum is not None
    model = fit.model
    rows = model.family.weighting.observations(model.weights[model.observed])
    has_scale = model.family.dispersion and model.family.estimation != "known"
    if has_scale and fit.effects and rows - fit.optimum.edf < 2 * NO_NOISE * rows:
        largest = max(fit.effects, key=fit.edf)
        yield Caution(
            f"{largest.label} takes all the noise, and the scale is 0 in effect. The estimates "
            "hold, but the log-likelihood, AIC, BIC and GCV do not."
        )
    for effect in fit.effects:
        if effect.hyperparameters and fit.edf(effect) > 0.01:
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
