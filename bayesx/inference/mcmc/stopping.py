"""Runs chains in rounds, until their draws are worth a given effective sample size.

The length of a round follows from the draws alone. So the result depends neither on the number of
cores nor on any break.
"""

import math

import numpy as np

from bayesx.base.notes import Alarm
from bayesx.inference.engine import Task
from bayesx.inference.mcmc.chains import Chains, joined
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.posterior.fit import FittedModel

LARGEST_R_HAT = 1.01
_FIRST_DRAWS, _FEWEST_SWEEPS = 4, 200
"""The first round has so many draws for each effective one that is asked for."""
_MARGIN, _LEAST_GROWTH, _MOST_GROWTH = 1.25, 1.4, 5.0


def _shortfalls(fit: FittedModel, ess: int) -> dict[str, float]:
    """Returns, for each term that is not there yet, by what factor its draws should grow."""
    return {
        label: max(ess / min(bulk, tail), (r_hat - 1) / (LARGEST_R_HAT - 1))
        for label, (r_hat, bulk, tail, _) in fit.worst.items()
        if not (r_hat < LARGEST_R_HAT and min(bulk, tail) >= ess)
    }


def sample_until(task: Task, chains: Chains, ceiling: SamplerSettings, begun: int) -> FittedModel:
    """`begun` is the length of the round in which an earlier run was broken off, or 0."""
    ess, count = task.options["ess"], task.options["chains"]
    sweeps = max(math.ceil(_FIRST_DRAWS * ess / count), _FEWEST_SWEEPS) * ceiling.step
    sweeps = max(sweeps, begun - ceiling.burnin)
    while True:
        settings = ceiling.of_length(min(ceiling.burnin + sweeps, ceiling.iterations))
        with task.host.progress(count * settings.iterations) as done:
            fits = chains.run(settings, done)
        sweeps = settings.iterations - ceiling.burnin
        fit = joined(fits)
        with task.host.stage("checking the chains"):
            lacking = _shortfalls(fit, ess)
        if not lacking and fit.worst:
            return fit
        if settings.iterations >= ceiling.iterations:
            fit.notes.append(_ceiling_warning(fit, ess, lacking))
            return fit
        needed = _MARGIN * max(lacking.values(), default=1.0)
        sweeps = math.ceil(sweeps * np.clip(needed, _LEAST_GROWTH, _MOST_GROWTH))


def _ceiling_warning(fit: FittedModel, ess: int, lacking: dict[str, float]) -> Alarm:
    assert fit.run is not None
    what = f"ess={ess} was not reached within iterations={fit.run.iterations}"
    if lacking:
        label = max(lacking, key=lacking.__getitem__)
        r_hat, bulk, tail, _ = fit.worst[label]
        what += f": {label} has an effective size of {min(bulk, tail):.0f}, and R-hat {r_hat:.3f}"
    return Alarm(f"{what}. Raise iterations, or lower ess.")
