"""Selection repeated on responses that are drawn from the selected model. Batches are tasks."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayesx.base.abandonment import abandonment_check
from bayesx.base.arrays import Floats
from bayesx.base.tasks import Workers
from bayesx.inference.selection.selection import Selection
from bayesx.inference.selection.units import Choice

_BATCH = 10


def _batch(selection: Selection, seeds: Sequence[int]) -> list[tuple[Choice, Floats]]:
    equations, eta, scale = selection.equations, selection.point.at.eta, np.array([selection.scale])
    draws = (
        equations.family.simulate(np.random.default_rng(s), equations.weights, eta, scale)
        for s in seeds
    )
    stop_if_abandoned, selected = abandonment_check(), []
    with np.errstate(all="ignore"):
        for y in draws:
            stop_if_abandoned()
            selected.append(selection.reselect(y))
    return selected


def bootstrap(selection: Selection, workers: Workers) -> Iterator[tuple[Choice, Floats]]:
    """Yields the choice and the coefficients for the data, and then for each simulated set."""
    seeds = selection.rng.integers(2**62, size=selection.options["bootstrapsamples"]).tolist()
    tasks = [(selection, seeds[start : start + _BATCH]) for start in range(0, len(seeds), _BATCH)]
    yield selection.choice, selection.point.coefficients
    for batch in workers.run(_batch, tasks):
        yield from batch
