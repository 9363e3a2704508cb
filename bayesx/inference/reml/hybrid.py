"""Hybrid Bayes (Fahrmeir, Kneib and Lang 2004): a model with its variances at REML's estimates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.notes import Alarm
from bayesx.inference.engine import Task
from bayesx.inference.reml.engine import estimate
from bayesx.inference.reml.settings import RemlSettings
from bayesx.model.build import build_model
from bayesx.model.model import Model


def with_reml_variances(task: Task, model: Model) -> Model:
    """Returns the task's model with its hyperparameters held, and its dispersion too."""
    family, asked = model.family, task.specification
    if not asked.family.has_information:
        cause = f"variances=reml does not apply to family={family.name}"
        raise BayesXError(
            cause, "Leave it out. For speed, use method=laplace.", task.options.span("variances")
        )
    for term in model.all_terms:
        if term.prior and (term.prior.local or term.prior.cone is not None):
            cause = f"REML cannot estimate the variance of {term.label}"
            raise BayesXError(cause, "Leave variances=reml out, or use a plain term.", term.span)
    scored = model
    if family.support.kind == "ordinal":  # scoring needs a predictor for each threshold
        scored = build_model(replace(asked, all_predictors=True), task.table, task.chosen, [])
    with task.host.stage("REML") as report:
        fit = estimate(scored, RemlSettings(), report)
    if fit.optimum and (trouble := fit.optimum.trouble):
        task.note(Alarm(f"in REML, {trouble}. Look at the model with remlreg."))

    # REML's lambdas are relative to any dispersion, and the sampler's only to an error variance.
    dispersion = float(fit.draws.scale[0])
    scale = dispersion if family.error_variance else 1.0
    estimates = fit.draws.predictors[-1:] if scored.common else fit.draws.predictors
    values = []
    for predictor, own in zip(model.predictors, estimates, strict=True):
        is_variance = np.array([each.is_variance for each in predictor.hyperparameters], bool)
        values.append(held := own.hyperparameters[0].copy())
        variances = dispersion / held[is_variance]
        held[is_variance] = scale / variances
    return holding(model, values, dispersion)


def holding(model: Model, values: Sequence[Floats], dispersion: float) -> Model:
    """Returns the model with each predictor's hyperparameters fixed at `values`."""
    predictors = []
    for predictor, own in zip(model.predictors, values, strict=True):
        terms = (
            replace(term, prior=term.prior.held_at(own[place])) if term.prior else term
            for term, place in zip(predictor.terms, predictor.hyperparameter_slices, strict=True)
        )
        predictors.append(replace(predictor, terms=tuple(terms)))
    return replace(
        model, family=model.family.with_dispersion(dispersion), predictors=tuple(predictors)
    )
