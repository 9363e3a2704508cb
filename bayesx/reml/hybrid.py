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

    def held(term: Term) -> Term:
        if term.variance is None:
            return term
        own = estimates[term.equation, term.label]
        smoothing, second = scale / own[0].variance, scale / own[-1].variance
        return replace(
            term, variance=replace(term.variance, smoothing=smoothing, second=second, fixed=True)
        )

    predictors = tuple(replace(p, terms=tuple(map(held, p.terms))) for p in model.predictors)
    return replace(
        model, family=model.family.with_scale(found.scale), predictors=predictors
    ), found.trouble
