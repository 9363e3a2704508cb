"""Several chains of one model, and its refits without some rows. Each is a task."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.base.errors import BayesXError
from bayesx.base.scoreboard import Scoreboard, scoreboard
from bayesx.base.tasks import Workers, one_thread
from bayesx.inference.mcmc.checkpoint import Checkpoint
from bayesx.inference.mcmc.run import continue_chain, require_room, run_chain
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.model.model import Model
from bayesx.posterior.checks.validation import held_out_predictions
from bayesx.posterior.draws import Draws
from bayesx.posterior.fit import FittedModel


def _chain(
    model: Model,
    settings: SamplerSettings,
    checkpoint: Checkpoint | None,
    paused: bytes | None,
    pauses: bool,
    board: Scoreboard,
) -> tuple[FittedModel, bytes | None, str]:
    """Returns the fit without its model, the chain, and any trouble with the checkpoint."""
    with board.entry(settings.chain) as done:
        fit, paused = continue_chain(model, settings, done, checkpoint, paused, pauses)
    return fit.with_model(None), paused, checkpoint.trouble if checkpoint else ""


def joined(fits: Sequence[FittedModel]) -> FittedModel:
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


class Chains:
    """A chain for each of some checkpoints. If they `pause`, a later run goes on with them."""

    def __init__(
        self,
        model: Model,
        checkpoints: Sequence[Checkpoint | None],
        workers: Workers,
        warn: Callable[[str], None],
        pause: bool = False,
    ) -> None:
        """`warn` hears why a checkpoint could not be written."""
        self._model, self._checkpoints, self._workers = model, checkpoints, workers
        self._warn, self._pause = warn, pause
        self._paused: list[bytes | None] = [None] * len(checkpoints)
        self._sweeps = [0] * len(checkpoints)

    def run(self, settings: SamplerSettings, done: Callable[[int], None]) -> list[FittedModel]:
        """Returns each chain's fit. `done` hears the sweeps of them all."""
        require_room(self._model, settings, len(self._checkpoints))
        each = [replace(settings, chain=k) for k in range(len(self._checkpoints))]
        if self._workers.local(len(each)) > 1 or self._workers.executor:
            return self._in_workers(each, done)
        with one_thread():
            return [self._here(own, done) for own in each]

    def _here(self, settings: SamplerSettings, done: Callable[[int], None]) -> FittedModel:
        k = settings.chain
        checkpoint, others = self._checkpoints[k], sum(self._sweeps) - self._sweeps[k]

        def swept(count: int) -> None:
            if checkpoint and checkpoint.trouble:
                self._warn(checkpoint.trouble)
            done(others + count)

        given = self._model, settings, swept, checkpoint, self._paused[k], self._pause
        fit, self._paused[k] = continue_chain(*given)
        self._sweeps[k] = settings.iterations
        return fit

    def _in_workers(
        self, each: Sequence[SamplerSettings], done: Callable[[int], None]
    ) -> list[FittedModel]:
        fits: list[FittedModel] = []
        with scoreboard(len(each), is_local=self._workers.executor is None) as board:

            def report() -> None:
                done(int(np.maximum(board.counts(), self._sweeps).sum()))

            every = zip(each, self._checkpoints, self._paused, strict=True)
            tasks = [(self._model, *own, self._pause, board) for own in every]
            for k, (fit, paused, trouble) in enumerate(self._workers.run(_chain, tasks, report)):
                if trouble:
                    self._warn(trouble)
                fits.append(fit.with_model(self._model))
                self._paused[k], self._sweeps[k] = paused, each[k].iterations
                report()
        return fits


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
    if fit.options.values.get("ess"):
        settings = settings.of_length(fit.run.iterations)
    masks = [(folds == k) & model.observed for k in np.unique(folds[model.observed])]
    draws = fit.draws.size if fit.integration else None
    tasks = [
        (model, replace(settings, chain=k, threads=1), draws, mask) for k, mask in enumerate(masks)
    ]
    found = np.full((2, len(folds)), np.nan)
    for mask, own in zip(masks, workers.run(_fold, tasks), strict=True):
        found[:, mask] = own
    return found
