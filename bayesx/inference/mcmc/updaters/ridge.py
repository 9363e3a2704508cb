"""Moves a shape parameter along the curved ridge on which responses keep their level and spread.

The shape's coefficients take a random step. Each other predictor of the ridge then makes up for it,
as far as its terms can: it adds the penalised fit of the change that the family prescribes. Every
such change depends only on predictors that have moved before, so the map keeps volumes, and the
opposite step undoes it.
"""

import math

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors
from bayesx.inference.mcmc.updaters.coupled import CoupledUpdater
from bayesx.inference.mcmc.updaters.updater import Tally, Updater

_TARGET_ACCEPTANCE = 0.3
_MOVES = ("level", "level", "all")
"""A step moves the shape's level alone, or all its coefficients."""


class CurvedRidgeUpdater(Updater):
    """It follows a `CoupledUpdater` in every sweep, and uses that one's factors."""

    label = "along the ridge"

    def __init__(
        self, rows: LinearPredictors, joint: CoupledUpdater, rng: np.random.Generator
    ) -> None:
        super().__init__(rows.states[0], rng)
        self._rows, self._joint = rows, joint
        self._shape, *self._followers = rows.family.ridge
        self._strides, self._steps = dict.fromkeys(_MOVES, 0.5), 0
        self.tallies["coefficients"] = Tally(needed=False)

    def _first_change(self, move: str) -> Floats:
        moved = self._joint.moved[self._shape]
        if move == "all" or moved.parts[0].is_absent:
            return self._strides[move] * self._joint.noise(self._shape)
        return np.eye(1, len(moved.columns))[0] * self.rng.normal(0, self._strides[move])

    def _proposal(self, etas: Floats, move: str) -> tuple[list[Floats], Floats]:
        """Returns each predictor's change of coefficients, and the predictors after them."""
        family, moved, after = self._rows.family, self._joint.moved, etas.copy()
        changes = [np.zeros(len(each.columns)) for each in moved]
        for k in (self._shape, *self._followers):
            if k == self._shape:
                changes[k] = self._first_change(move)
            else:
                changes[k] = moved[k].fit(family.on_ridge(k, after) - family.on_ridge(k, etas))
            after[k] = moved[k].products.times(changes[k], etas[k])
        return changes, after

    def step(self) -> None:
        joint, rows = self._joint, self._rows
        if not (joint.is_factored and all(joint.moved[k].factorise() for k in self._followers)):
            return
        value = rows.likelihood.value(rows.predictors(), rows.psi)
        self._steps += self.tuning
        for move in _MOVES:
            changes, after = self._proposal(etas := rows.predictors(), move)
            proposed = rows.likelihood.value(after, rows.psi)
            pairs = zip(joint.moved, changes, strict=True)
            log_ratio = proposed - value - sum(each.penalty_change(own) for each, own in pairs)
            if is_accepted := self.tallies["coefficients"].decide(self.rng, log_ratio):
                joint.accept(np.concatenate(changes), after - etas)
                value = proposed
            if self.tuning:
                change = (is_accepted - _TARGET_ACCEPTANCE) / math.sqrt(2 + self._steps)
                self._strides[move] *= math.exp(change)
