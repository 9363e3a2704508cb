"""Several chains of one model, and its refits without some rows. Each is a task."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.base.tasks import Workers, one_thread
from bayesx.mcmc.checkpoint import Checkpoint
from bayesx.mcmc.engine import fit_model, require_room
from bayesx.mcmc.settings import Settings
from bayesx.model.model import Model
from bayesx.results.fit import Fit
from bayesx.results.packing import joined, packed, unpacked
from bayesx.results.validation import held_out_predictions


def _chain(
    model: Model, settings: Settings, checkpoint: Checkpoint | None
) -> tuple[dict[str, Any], str]:
    """The draws, and what went wrong with the checkpoint, if anything."""
    content = packed(fit_model(model, settings, checkpoint=checkpoint))
    return content, checkpoint.trouble if checkpoint else ""


def fit_chains(
    model: Model,
    settings: Settings,
    checkpoints: Sequence[Checkpoint | None],
    workers: Workers,
    done: Callable[[int], None],
    warn: Callable[[str], None],
) -> Fit:
    """There is a chain for each of `checkpoints`.

    `done` hears the sweeps of them all, and `warn` why a checkpoint could not be written.
    """
    require_room(model, settings, len(checkpoints))
    tasks = [(model, replace(settings, chain=k), own) for k, own in enumerate(checkpoints)]
    fits: list[Fit] = []

    def swept(count: int) -> None:
        if (checkpoint := checkpoints[len(fits)]) and checkpoint.trouble:
            warn(checkpoint.trouble)
        done(len(fits) * settings.iterations + count)

    if workers.local(len(tasks)) == 1:
        with one_thread():
            for _, own, checkpoint in tasks:
                fits.append(fit_model(model, own, swept, checkpoint))
        return joined(fits)
    for content, trouble in workers.run(_chain, tasks):
        if trouble:
            warn(trouble)
        fits.append(unpacked(model, content))
        done(len(fits) * settings.iterations)
    return joined(fits)


def _fold(model: Model, settings: Settings, held_out: Bools) -> Floats:
    fit = fit_model(replace(model, weights=model.weights * ~held_out), settings)
    return held_out_predictions(fit, model, held_out)


def cross_validate(model: Model, settings: Settings, folds: Ints, workers: Workers) -> Floats:
    """For each row, from the fit without its fold: the log predictive density, and the mean."""
    masks = [(folds == k) & model.observed for k in np.unique(folds[model.observed])]
    tasks = [(model, replace(settings, chain=k), mask) for k, mask in enumerate(masks)]
    found = np.full((2, len(folds)), np.nan)
    for mask, own in zip(masks, workers.run(_fold, tasks), strict=True):
        found[:, mask] = own
    return found
