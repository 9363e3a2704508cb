"""Fits a model by REML: its mode, with a normal approximation around it."""

import math
from collections.abc import Callable

import numpy as np

from bayesx.base.arrays import consecutive
from bayesx.base.notes import Alarm
from bayesx.inference.engine import Engine, Task
from bayesx.inference.reml.boundaries import boundary_notes
from bayesx.inference.reml.iteration import RemlIteration
from bayesx.inference.reml.settings import (
    REML_LINEAR_OPTIONS,
    REML_OPTIONS,
    REML_TERM_OPTIONS,
    RemlSettings,
)
from bayesx.model import terms
from bayesx.model.model import Model
from bayesx.posterior.checks.prior_influence import prior_conflicts
from bayesx.posterior.draws import Draws, PredictorDraws
from bayesx.posterior.fit import FittedModel, Optimum
from bayesx.posterior.normal import NormalApproximation


def estimate(
    model: Model, settings: RemlSettings, report: Callable[[str], None] = lambda _: None
) -> FittedModel:
    """`report` hears how the iteration stands."""
    with np.errstate(all="ignore"):  # a step that overflows is halved
        state = RemlIteration(model, settings)
        ending = state.run(report)
        state.retire_spent_terms()
        return fit_at(state, *ending)


def fit_at(state: RemlIteration, iterations: int, trouble: str) -> FittedModel:
    """Returns the fit at the point where an iteration has ended."""
    equations, model, scale = state.equations, state.equations.model, float(state.scale)
    trouble = equations.divergence(state.at) or trouble
    working = state.solved_model(True)
    working.gradient()
    edf = np.where(state.is_variance, working.edf, 0)
    places = consecutive(len(each.hyperparameters) for each in model.all_predictors)
    optimum = Optimum(
        iterations,
        trouble,
        tuple(edf[place] for place in places),
        tuple((state.stopped & ~state.held)[place] for place in places),
        float(state.system.dimension - state.prior.rank + edf.sum()),
        equations.log_likelihood(state.at, scale),
        math.nan if model.follow_up else float(equations.deviances(state.at).sum()),
    )
    values = state.hyperparameters.values(state.theta)
    predictors = tuple(
        PredictorDraws(coefficients, values[None, place])
        for coefficients, place in zip(equations.reported(state.coefficients), places, strict=True)
    )
    psi = np.full((len(model.family.constants), 1), scale)
    normal = NormalApproximation(
        model,
        tuple(design.coordinates for design in equations.designs),
        state.coefficients,
        (state.gram + state.prior.entries.weighted_sum(state.weights, equations.size)).tocsr(),
        state.prior.constraints,
        scale,
        state.settings.factorisation,
    )
    return FittedModel(
        Draws(model, predictors, psi, np.array([scale])),
        {each.name: x[:, None] for each, x in zip(model.family.constants, psi, strict=True)},
        (state.system.name,),
        normal=normal,
        optimum=optimum,
    )


def convergence_warning(fit: FittedModel) -> str:
    """Says why the iterations did not converge, and what to do. It is empty if they did."""
    if not (fit.optimum and (trouble := fit.optimum.trouble)):
        return ""
    advice = "raise maxit, or simplify" if "maxit" in trouble else "simplify"
    return f"{trouble}. The results hold the last values: {advice} the model."


def _run(task: Task) -> FittedModel:
    model = task.build()
    with task.host.stage("REML") as report:
        fit = estimate(model, RemlSettings.from_options(task.options), report)
    for note in (*boundary_notes(fit), *map(Alarm, prior_conflicts(fit))):
        task.note(note)
    if warning := convergence_warning(fit):
        task.note(Alarm(warning))
    return fit


REML = Engine(
    "reml",
    _run,
    fits_family=lambda family: family.has_information,
    fits_term=lambda name: (
        not (terms.has_local_variances(name) or terms.follows_main_effects(name))
    ),
    options=REML_OPTIONS,
    term_options=REML_TERM_OPTIONS,
    linear_options=REML_LINEAR_OPTIONS,
    hyperpriors="stated",
)
