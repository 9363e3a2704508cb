"""The selected model as a fit: its mode, draws given the model, or draws that cover selection."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.options import Options
from bayesx.base.tasks import Workers
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.inference.selection.bootstrap import bootstrap
from bayesx.inference.selection.selection import Selection
from bayesx.inference.selection.submodels import fold_linear_forms, submodel, widest
from bayesx.inference.selection.units import OUT, Choice
from bayesx.posterior.draws import Draws, PredictorDraws
from bayesx.posterior.fit import FittedModel, Run

_LEAST_BURNIN = 100


def draws_per_model(options: Options) -> int:
    models = options["bootstrapsamples"] + 1 if options["CI"] == "MCMCbootstrap" else 1
    kept = (options["iterations"] - options["burnin"]) // options["step"]
    if kept < max(models, 2) and options["CI"].startswith("MCMC"):
        cause = f"iterations, burnin and step keep {max(kept, 0)} draws, for {models} models"
        raise BayesXError(cause, "Raise iterations, or lower step.", options.span("iterations"))
    return kept // models


def _sampled(
    selection: Selection, choice: Choice, count: int, done: Callable[[int], None]
) -> tuple[FittedModel, list[Floats]]:
    """Samples a candidate. Also returns the draws as coefficients of the whole model."""
    from bayesx.inference.mcmc.run import run_chain  # which imports numba

    options, equations = selection.options, selection.equations
    model, places = submodel(equations, selection.units, choice, selection.scale)
    burnin, seed = max(options["burnin"], _LEAST_BURNIN), int(selection.rng.integers(10**9))
    settings = SamplerSettings(
        burnin + count * options["step"],
        burnin,
        options["step"],
        seed,
        factorisation=options["factorisation"],
    )
    fit = run_chain(model, settings, lambda sweeps: done(max(sweeps - burnin, 0)))
    spread = [np.zeros((count, whole.size)) for whole in equations.model.predictors]
    for draws, place, own in zip(spread, places, fit.draws.predictors, strict=True):
        draws[:, place] = own.coefficients
    return fit, spread


def _pooled(
    selection: Selection, choices: Sequence[Choice], parts: Sequence[list[Floats]], run: Run | None
) -> FittedModel:
    equations, units, report = selection.equations, selection.units, widest(choices)
    model, places = submodel(equations, units, report, selection.scale)
    draws = []
    for k, (predictor, place) in enumerate(zip(model.predictors, places, strict=True)):
        whole = np.vstack([part[k] for part in parts])
        if len(set(choices)) > 1:
            own = tuple(
                code if unit.equation == k else OUT
                for unit, code in zip(units, report, strict=True)
            )
            fold_linear_forms(equations.model.predictors[k], units, own, whole)
        values = np.array([each.value for each in predictor.hyperparameters])
        draws.append(PredictorDraws(whole[:, place], np.tile(values, (len(whole), 1))))
    family = model.family
    psi = np.tile(family.start[:, None], len(whole))
    parameters = {each.name: x[:, None] for each, x in zip(family.constants, psi, strict=True)}
    pooled = Draws(model, tuple(draws), psi, family.prior_scale(psi))
    return FittedModel(pooled, parameters, (), run=run)


def final_fit(
    selection: Selection, seed: int, workers: Workers, done: Callable[[float], None]
) -> tuple[FittedModel, list[Choice]]:
    """Returns the fit, and the choices on the data and on each simulated set.

    `done` hears a share.
    """
    options, choice = selection.options, selection.choice
    how, count = options["CI"], draws_per_model(options)
    if how == "none":
        return _pooled(
            selection, [choice], [selection.equations.reported(selection.point.coefficients)], None
        ), []
    if how == "MCMCselect":
        fit, _ = _sampled(
            selection, choice, count, lambda sweeps: done(sweeps / (count * options["step"]))
        )
        assert fit.run is not None
        return replace(fit, run=replace(fit.run, seed=seed)), []
    choices, parts, run = [], [], None
    total = (options["bootstrapsamples"] + 1) * (1 if how == "bootstrap" else 2)
    for found, coefficients in bootstrap(selection, workers):
        choices.append(found)
        parts.append(selection.equations.reported(coefficients))
        done(len(choices) / total)
    if how == "MCMCbootstrap":
        parts, finished = [], len(choices)
        for found, times in Counter(choices).items():
            parts.append(_sampled(selection, found, times * count, lambda _: None)[1])
            done((finished := finished + times) / total)
        run = Run(options["iterations"], options["burnin"], options["step"], seed, ())
    return _pooled(selection, choices, parts, run), choices
