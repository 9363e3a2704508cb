"""Where a chain is in one predictor."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.mcmc.penalties import Penalties
from bayesx.model.design import Design


@dataclass
class State:
    design: Design
    coefficients: Floats
    smoothing: Floats
    """Every lambda, in the formula's slots; 0 for unpenalised parts."""
    scale: float = 1.0
    local: dict[int, Floats] = field(default_factory=dict)
    """For parts with local variances: each increment's weight delta."""
    revision: int = 0
    """Raised by updaters that change the penalties behind the back of the blocks."""

    @classmethod
    def start(cls, design: Design) -> State:
        family, slots = design.model.family, design.formula.slots
        coefficients, smoothing = np.zeros(design.size), np.zeros(sum(map(len, slots)))
        coefficients[0] = design.first_intercept()
        for part, own in zip(design.parts, slots, strict=True):
            if variance := part.term.variance:
                smoothing[own[-1]] = variance.second or variance.smoothing
                smoothing[own[0]] = variance.smoothing
        return cls(
            design, coefficients, smoothing, family.parameters[0] if family.quadratic else 1.0
        )

    @cached_property
    def penalties(self) -> Penalties:
        return Penalties(self.design, range(len(self.design.parts)))

    def penalty_times(self, coefficients: Floats) -> Floats:
        """sum lambda K coefficients."""
        return self.penalties.times(
            self.penalties.weights(self.smoothing, self.local), coefficients
        )
