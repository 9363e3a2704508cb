"""The step of a `ParameterUpdater`, for the family's constants, within a compiled cycle."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import kernel, portable
from bayesx.base.vectors import combined, copy, dot, gathered
from bayesx.inference.mcmc.cycles.cycle import Ledger
from bayesx.inference.mcmc.hamiltonian import Position
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors
from bayesx.inference.mcmc.penalties import PenaltyEntries
from bayesx.inference.mcmc.updaters.parameters import ParameterUpdater
from bayesx.inference.mcmc.whole.offers import OfferQueue, Offers
from bayesx.model.families.densities.passes import ConstantPlaces, Density
from bayesx.model.families.family import Family


class CarriedBlock(Protocol):
    """What the step needs of a block of the first predictor."""

    @property
    def penalty(self) -> PenaltyEntries: ...
    @property
    def here(self) -> Position: ...
    @property
    def columns(self) -> Ints: ...
    @property
    def quadratic(self) -> tuple[Floats, Floats, Floats]: ...


class ConstantsRecord(NamedTuple):
    """An offer's weights are the constants on their free scale, and then their density's table."""

    offers: Offers
    present: Floats
    """The weights of the present constants."""
    density: Density
    places: ConstantPlaces
    etas: Floats
    known: Ints
    """These two are those of the blocks' views."""
    coefficients: Floats
    blocks: int
    """So many blocks, which come first, have these coefficients."""
    slopes: Floats
    moves: Floats
    sensitivity: Floats
    """For each constant: how far it carries the coefficients, the predictor, and the scores."""


@kernel
def _add_rows(factors: Floats, matrix: Floats, result: Floats) -> None:
    for j in range(len(factors)):
        for i in range(len(result)):
            result[i] += factors[j] * matrix[j, i]


@portable
def _penalty_change(own: ConstantsRecord, blocks: Sequence[CarriedBlock], change: Floats) -> float:
    total = 0.0
    for k in range(own.blocks):
        block = blocks[k]
        step = gathered(change, block.columns)
        if k > 0:  # every block has the intercept, whose prior counts once
            step[0] = 0.0
        middle = combined(1.0, gathered(own.coefficients, block.columns), 0.5, step)
        total += dot(block.penalty.pull(block.here.weights, step), middle)
    return total


@portable
def constants_step(
    own: ConstantsRecord, blocks: Sequence[CarriedBlock], ledger: Ledger, j: int
) -> None:
    offers, k, count = own.offers, len(ledger.log_determinants), len(own.slopes)
    density, predictor = own.density.given(own.etas, 0)
    before, offered = density.evaluate(predictor)[0], offers.weights[j]
    step = combined(1.0, offered[:count], -1.0, own.present[:count])
    change = np.zeros(len(own.coefficients))
    _add_rows(step, own.slopes, change)
    _add_rows(step, own.moves, predictor)
    own.places.set_to(offered[count:])
    log_ratio = density.evaluate(predictor)[0] - before - _penalty_change(own, blocks, change)
    if not log_ratio + offers.log_weights[j] - ledger.log_weights[k] + offers.margins[j] > 0:
        own.places.set_to(own.present[count:])
        return
    ledger.note_move(k, j, offers.log_weights[j])
    copy(offered, own.present)
    copy(predictor, own.etas[0])
    _add_rows(step, own.slopes, own.coefficients)
    own.known[0] = -1
    for carried in range(own.blocks):
        _add_rows(step, own.sensitivity, blocks[carried].quadratic[1])


def _judged(family: Family, points: Floats) -> tuple[Floats, Floats, Floats]:
    tables = [family.density_constants(free).ravel() for free in points]
    log_priors = np.array([family.log_prior(free) for free in points], float)
    return np.hstack([points, tables]), log_priors, np.zeros(len(points))


class CycledConstants:
    """Keeps the constants, and their offers, from where their updater has left them."""

    def __init__(self, updater: ParameterUpdater, rows: LinearPredictors, length: int) -> None:
        self.updater, self._rows = updater, rows
        judged = partial(_judged, rows.family)
        self.queue = OfferQueue(updater.free, judged, updater.proposal, updater.rng, length)

    def complete(self) -> None:
        self._rows.psi = self._rows.family.from_free(self.queue.standing.theta)

    def drift(self) -> Floats:
        return self.updater.drift(self.queue.standing.theta)

    def record(self, etas: Floats, known: Ints, blocks: int) -> ConstantsRecord:
        likelihood, carried = self._rows.likelihood, self.updater.carried
        likelihood.hold(etas, 0, self._rows.psi)
        density, densities = likelihood.with_every_term(), likelihood.densities()
        assert density and densities
        return ConstantsRecord(
            offers=self.queue.offers,
            present=self.queue.standing.weights.copy(),
            density=density,
            places=densities.constants,
            etas=etas,
            known=known,
            coefficients=self.updater.state.coefficients,
            blocks=blocks,
            slopes=carried[0],
            moves=carried[1],
            sensitivity=carried[2],
        )
