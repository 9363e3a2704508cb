"""Where a chain is in one predictor."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.inference.latent.design import Design, Part
from bayesx.inference.mcmc.penalties import Penalties


@dataclass
class State:
    design: Design
    coefficients: Floats
    hyperparameters: Floats
    """Their values, in the predictor's order. That of a variance is its lambda."""
    scale: float = 1.0
    """The error variance, to which every lambda is relative."""
    local: dict[int, Floats] = field(default_factory=dict)
    """The weight delta of each increment, for the parts that have local variances."""
    revision: int = 0
    """It is raised by updaters that change the penalties behind the back of the blocks."""
    step: int = 1
    """The chain keeps one in so many sweeps."""

    @classmethod
    def start(cls, design: Design) -> State:
        family, coefficients = design.model.family, design.start()
        values = np.array([each.value for each in design.predictor.hyperparameters], float)
        state = cls(design, coefficients, values)
        state.set_scale(float(family.prior_scale(family.start)))
        return state

    @cached_property
    def _scale_slots(self) -> list[int]:
        hyperparameters = self.design.predictor.hyperparameters
        return [j for j, each in enumerate(hyperparameters) if each.role == "scale"]

    def set_scale(self, scale: float) -> None:
        """Changes the scale, and with it the lambda of any prior whose variance is known."""
        self.scale = scale
        for slot in self._scale_slots:
            self.hyperparameters[slot] = scale

    @cached_property
    def penalties(self) -> Penalties:
        return Penalties(self.design, range(len(self.design.parts)))

    def smoothing_of(self, part: Part) -> float:
        """Returns the lambda of a part that has one variance, and 0 for an unpenalised one."""
        return self.hyperparameters[part.slots.start] if part.term.prior else 0.0

    def penalty_times(self, coefficients: Floats) -> Floats:
        """Returns the prior precision, times the scale, times the coefficients."""
        return self.penalties.times(
            self.penalties.weights(self.hyperparameters, self.local), coefficients
        )
