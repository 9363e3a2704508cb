"""The priors that are in force in a fit, in words."""

from collections.abc import Iterator

from bayesx.base.errors import listing
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.posterior.effects import Effect
from bayesx.posterior.fit import FittedModel

_NONE = "none; estimated by REML"
_SHORT_NAME, _MOST_LINES = 16, 12


def priors_in_force(fit: FittedModel) -> list[tuple[str, str]]:
    """Returns pairs of some parameters' names and the prior that they have."""
    subjects: dict[str, list[str]] = {}
    for subject, prior in (*_linear(fit), *_of_terms(fit), *_of_family(fit)):
        subjects.setdefault(prior, []).append(subject)
    ordered = sorted(subjects.items(), key=lambda pair: pair[0] == _NONE)
    return [(subject, prior) for prior, own in ordered for subject in _shortened(own, prior)]


def _shortened(subjects: list[str], prior: str) -> list[str]:
    """Short names share a line, and so does all that REML estimates without a prior."""
    distinct = list(dict.fromkeys(subjects))
    if prior == _NONE and len(distinct) > 1:
        return ["any other parameter"]
    if max(map(len, distinct)) <= _SHORT_NAME:
        return [listing(distinct, 4)]
    if len(distinct) > _MOST_LINES:
        return [*distinct[: _MOST_LINES - 1], f"and {len(distinct) - _MOST_LINES + 1} more"]
    return distinct


def _linear(fit: FittedModel) -> Iterator[tuple[str, str]]:
    model = fit.model
    for k, predictor in enumerate(model.all_predictors):
        is_common = k == len(model.predictors)
        for column in predictor.columns[1 if is_common or not predictor.has_intercept else 0 :]:
            normal = column.normal
            text = f"normal, mean {normal[0]:.4g}, sd {normal[1]:.4g}" if normal else "flat"
            place = "" if column.needs or not normal else " at the covariates' means"
            yield model.label(k, column.name + place), text
        if not is_common and (weak := model.family.predicted[k].weak_prior):
            yield model.label(k, "the mean predictor"), weak.describe()


def _of_terms(fit: FittedModel) -> Iterator[tuple[str, str]]:
    for effect in fit.effects:
        if effect.prior.local and not effect.block:
            yield f"local variances of {effect.label}", effect.prior.local.describe()
        for each, value in zip(effect.hyperparameters, effect.values[0], strict=True):
            if not effect.shrinkage:
                name = "sd" if each.hyperprior and each.hyperprior.is_on_deviation else each.name
                yield (
                    f"{name} of {effect.subject_of(each)}",
                    _of_hyperparameter(fit, effect, each, value),
                )


def _of_hyperparameter(fit: FittedModel, effect: Effect, own: Hyperparameter, value: float) -> str:
    if fit.search:
        return "none; lambda is selected"
    if own.fixed or not (fit.run or fit.optimum) or own.hyperprior is None:
        return f"held at {'lambda=' if own.is_variance else ''}{value:.4g}"
    if fit.optimum and not (own.is_stated or "prior" in effect.term.options.given):
        return _NONE
    return own.hyperprior.describe()


def _of_family(fit: FittedModel) -> Iterator[tuple[str, str]]:
    family = fit.model.family
    for each in family.constants if fit.search is None else ():
        if each.source == "known":
            yield each.name, f"held at {each.value:.4g}"
        elif fit.optimum:
            yield each.name, _NONE
        elif each.source == "moments" or not fit.run:
            yield each.name, "none; estimated"
        else:
            yield each.name, family.describe_prior(each)
