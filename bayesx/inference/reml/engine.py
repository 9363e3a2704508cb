"""Fits a model by REML: its mode, with a normal approximation around it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayesx.base.errors import BayesXError
from bayesx.base.notes import Alarm
from bayesx.inference.engine import Engine, Task
from bayesx.inference.reml.boundaries import bias_notes, boundary_notes, small_sample_notes
from bayesx.inference.reml.iteration import RemlIteration
from bayesx.inference.reml.maxima import laplace_maximum, pql_maximum
from bayesx.inference.reml.optimum import fit_of
from bayesx.inference.reml.settings import (
    REML_LINEAR_OPTIONS,
    REML_OPTIONS,
    REML_TERM_OPTIONS,
    RemlSettings,
)
from bayesx.model import terms
from bayesx.model.model import Model
from bayesx.model.specification import Specification
from bayesx.posterior.checks.prior_influence import prior_conflicts
from bayesx.posterior.fit import FittedModel


def estimate(
    model: Model, settings: RemlSettings, report: Callable[[str], None] = lambda _: None
) -> FittedModel:
    """`report` hears how the iteration stands. For normal errors both marginals are exact."""
    with np.errstate(all="ignore"):  # a step that overflows is halved
        if settings.marginal == "laplace" and not model.family.error_variance:
            return fit_of(laplace_maximum(model, settings, report), settings.factorisation)
        state = RemlIteration(model, settings)
        ending = state.run(report)
        state.retire_spent_terms()
        return fit_at(state, *ending)


def fit_at(state: RemlIteration, iterations: int, trouble: str) -> FittedModel:
    """Returns the fit at the point where an iteration has ended."""
    return fit_of(pql_maximum(state, iterations, trouble), state.settings.factorisation)


def prepared(asked: Specification, settings: RemlSettings) -> tuple[Specification, RemlSettings]:
    """Settles the marginal. Scoring needs predictors for all parameters; Laplace for thresholds."""
    family, marginal = asked.family, settings.marginal
    if marginal == "auto":
        marginal = "pql" if family.has_information else "laplace"
    if marginal == "pql" and not family.has_information:
        cause = f"marginal=pql cannot fit this form of family={family.name}"
        raise BayesXError(cause, "Leave the option out.", asked.options.span("marginal"))
    all_predictors = marginal == "pql" or family.support.kind == "ordinal"
    return replace(asked, all_predictors=all_predictors), replace(settings, marginal=marginal)


def convergence_warning(fit: FittedModel) -> str:
    """Says why the iterations did not converge, and what to do. It is empty if they did."""
    if not (fit.optimum and (trouble := fit.optimum.trouble)):
        return ""
    advice = "raise maxit" if "maxit" in trouble else "use MCMC"
    return f"{trouble}. The results hold the last values: {advice}, or simplify the model."


def _run(task: Task) -> FittedModel:
    asked, settings = prepared(task.specification, RemlSettings.from_options(task.options))
    model = task.build(asked)
    with task.host.stage("REML") as report:
        fit = estimate(model, settings, report)
    cautions = *boundary_notes(fit), *bias_notes(fit), *small_sample_notes(fit)
    for note in (*cautions, *map(Alarm, prior_conflicts(fit))):
        task.note(note)
    if warning := convergence_warning(fit):
        task.note(Alarm(warning))
    return fit


REML = Engine(
    "reml",
    _run,
    fits_family=lambda family: family.is_smooth,
    fits_term=lambda name: (
        not (terms.has_local_variances(name) or terms.follows_main_effects(name))
    ),
    options=REML_OPTIONS,
    term_options=REML_TERM_OPTIONS,
    linear_options=REML_LINEAR_OPTIONS,
    hyperpriors="stated",
)
