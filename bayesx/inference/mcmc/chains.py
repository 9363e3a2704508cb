"""Several chains of one model, and its refits without some rows. Each is a task."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.base.errors import BayesXError
from bayesx.base.tasks import Workers, one_thread
from bayesx.inference.mcmc.checkpoint import Checkpoint
from bayesx.inference.mcmc.run import require_room, run_chain
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.model.model import Model
from bayesx.posterior.checks.validation import held_out_predictions
from bayesx.posterior.draws import Draws
from bayesx.posterior.fit import FittedModel


def _chain(
    model: Model, settings: SamplerSettings, checkpoint: Checkpoint | None
) -> tuple[FittedModel, str]:
    """Returns the fit without its model, and what went wrong with the checkpoint, if anything."""
    fit = run_chain(model, settings, checkpoint=checkpoint).with_model(None)
    return fit, checkpoint.trouble if checkpoint else ""


def _joined(fits: Sequence[FittedModel]) -> FittedModel:
    """Puts the chains one after the other. The acceptance rates are the first chain's."""
    first = fits[0]
    if len(fits) == 1 or first.run is None:
        return first
    return replace(
        first,
        draws=Draws.joined([fit.draws for fit in fits]),
        parameters={
            name: np.vstack([fit.parameters[name] for fit in fits]) for name in first.parameters
        },
        run=replace(first.run, chains=len(fits)),
        contours={k: np.mean([fit.contours[k] for fit in fits], axis=0) for k in first.contours},
    )


def fit_chains(
    model: Model,
    settings: SamplerSettings,
    checkpoints: Sequence[Checkpoint | None],
    workers: Workers,
    done: Callable[[int], None],
    warn: Callable[[str], None],
) -> FittedModel:
    """Runs a chain for each of `checkpoints`.

    `done` hears the sweeps of them all, and `warn` why a checkpoint could not be written.
    """
    require_room(model, settings, len(checkpoints))
    tasks = [(model, replace(settings, chain=k), own) for k, own in enumerate(checkpoints)]
    fits: list[FittedModel] = []

    def swept(count: int) -> None:
        if (checkpoint := checkpoints[len(fits)]) and checkpoint.trouble:
            warn(checkpoint.trouble)
        done(len(fits) * settings.iterations + count)

    if workers.local(len(tasks)) == 1:
        with one_thread():
            for _, own, checkpoint in tasks:
                fits.append(run_chain(model, own, swept, checkpoint))
        return _joined(fits)
    for fit, trouble in workers.run(_chain, tasks):
        if trouble:
            warn(trouble)
        fits.append(fit.with_model(model))
        done(len(fits) * settings.iterations)
    return _joined(fits)


def _fold(model: Model, settings: SamplerSettings, draws: int | None, held_out: Bools) -> Floats:
    """With a number of `draws`, the refit is by Laplace's approximation."""
    rest = replace(model, weights=model.weights * ~held_out)
    try:
        if draws:
            from bayesx.inference.laplace.posterior import LaplaceSettings, approximate

            seed = settings.seed + settings.chain
            fit = approximate(rest, LaplaceSettings(seed, draws, settings.factorisation))
        else:
            fit = run_chain(rest, settings)
    except BayesXError as error:
        cause = f"without fold {settings.chain + 1}, {error.cause}"
        raise BayesXError(cause, "Choose other folds, or a simpler model.") from None
    return held_out_predictions(fit.draws, model, held_out)


def cross_validate(fit: FittedModel, folds: Ints, workers: Workers) -> Floats:
    """Returns each row's log predictive density and mean, from a refit without the row's fold."""
    assert fit.run is not None
    fit.require_posterior()
    model, settings = fit.model, SamplerSettings.from_options(fit.options, fit.run.seed)
    masks = [(folds == k) & model.observed for k in np.unique(folds[model.observed])]
    draws = fit.draws.size if fit.integration else None
    tasks = [(model, replace(settings, chain=k), draws, mask) for k, mask in enumerate(masks)]
    found = np.full((2, len(folds)), np.nan)
    for mask, own in zip(masks, workers.run(_fold, tasks), strict=True):
        found[:, mask] = own
    return found
