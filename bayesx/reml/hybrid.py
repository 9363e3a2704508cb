"""Hybrid Bayes (Fahrmeir, Kneib and Lang 2004): a model with its variances at REML's estimates."""

from dataclasses import replace

from bayesx.base.errors import BayesXError
from bayesx.model.model import Model
from bayesx.model.terms.term import Term
from bayesx.reml.engine import estimate
from bayesx.reml.settings import Settings


def with_reml_variances(model: Model, twin: Model) -> tuple[Model, str]:
    """`twin` is the model as REML takes it. Also says what went wrong in REML, if anything.

    An error variance or a gamma scale is held too.
    """
    for term in (term for predictor in model.predictors for term in predictor.terms):
        if term.local or term.shape.cone is not None:
            cause = f"REML cannot estimate the variance of {term.label}"
            raise BayesXError(cause, "Leave variances=reml out, or use a plain term.", term.span)
    found = estimate(twin, Settings())
    common = found.equations.common
    estimates = {
        (0 if f.design is common else f.term.equation, f.term.label): f.variances
        for f in found.functions
    }
    scale = found.scale if model.family.quadratic else 1.0

    smoothings = [
        [scale / estimates[term.equation, term.label][j].variance for j in (0, -1)]
        for predictor in model.predictors
        for term in predictor.terms
        if term.variance
    ]
    return holding(model, smoothings, found.scale), found.trouble


def holding(model: Model, smoothings: list[list[float]], scale: float) -> Model:
    """`smoothings` has each penalised term's lambda along both axes."""
    values = iter(smoothings)

    def held(term: Term) -> Term:
        if term.variance is None:
            return term
        first, second = next(values)
        return replace(
            term, variance=replace(term.variance, smoothing=first, second=second, fixed=True)
        )

    predictors = tuple(replace(p, terms=tuple(map(held, p.terms))) for p in model.predictors)
    return replace(model, family=model.family.with_scale(scale), predictors=predictors)


def held_values(model: Model) -> tuple[list[list[float]], float]:
    """The arguments of `holding`."""
    variances = [t.variance for p in model.predictors for t in p.terms if t.variance]
    scale = model.family.parameters[0] if model.family.dispersed_by_scale else 1.0
    return [[v.smoothing, v.second or v.smoothing] for v in variances], scale
