"""Says what it means where REML's estimates lie on a boundary."""

from collections.abc import Iterator

from bayesx.base.notes import Caution
from bayesx.posterior.effects import Effect
from bayesx.posterior.fit import FittedModel

_NEAR_ONE, _NO_EFFECT = 0.999, 0.01


def boundary_notes(fit: FittedModel) -> Iterator[Caution]:
    if fit.lacks_noise:
        largest = max(fit.effects, key=fit.edf)
        yield Caution(
            f"{largest.label} takes all the noise, and the scale is 0 in effect. The estimates "
            "hold, but the log-likelihood, AIC, BIC and GCV do not."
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
