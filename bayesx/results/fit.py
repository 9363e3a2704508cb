"""A fitted model: its draws, and its functions under BayesX's numbering."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesx.base.arrays import Floats, Sparse
from bayesx.model.model import Model
from bayesx.model.terms.term import Term

_FIXED_PER_FILE = 10


@dataclass(frozen=True)
class Acceptance:
    block: str
    move: str
    share: float


@dataclass(frozen=True)
class Run:
    iterations: int
    burnin: int
    step: int
    seed: int
    acceptance: tuple[Acceptance, ...]


@dataclass(frozen=True)
class Effect:
    """A penalised term and its draws."""

    number: int
    term: Term
    coefficients: Floats
    smoothing: Floats
    variance: Floats | None
    """None where it is not sampled."""

    def basis(self, points: Floats) -> Sparse:
        return self.term.shape.basis(points)


@dataclass(frozen=True)
class Fit:
    """Every array has one draw to a row. A posterior mode is a single draw, without a run."""

    model: Model
    coefficients: Floats
    smoothing: Floats
    scale: Floats
    run: Run | None
    factorisations: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    @cached_property
    def fixed_blocks(self) -> dict[str, list[int]]:
        """The positions of the linear effects, in the groups that have a file each."""
        listed = [i for i, column in enumerate(self.model.columns) if column.listed]
        starts = range(0, len(listed), _FIXED_PER_FILE)
        return {
            f"FixedEffects{k}": listed[s : s + _FIXED_PER_FILE] for k, s in enumerate(starts, 1)
        }

    @cached_property
    def effects(self) -> list[Effect]:
        """Each block of linear effects takes a number, and so does each sampled variance."""
        effects, number = [], len(self.fixed_blocks)
        for i, (term, place) in enumerate(zip(self.model.terms, self.model.slices, strict=True)):
            if term.variance:
                smoothing = self.smoothing[:, i]
                variance = self.scale / smoothing if self.run and not term.variance.fixed else None
                effects.append(
                    Effect(number, term, self.coefficients[:, place], smoothing, variance)
                )
                number += 1 if term.variance.fixed else 2
        return effects

    def samples(self) -> dict[str, Floats]:
        """All draws, under the names of their files."""
        groups = {"scale": self.scale[:, None]} if self.model.family.has_scale else {}
        groups |= {name: self.coefficients[:, at] for name, at in self.fixed_blocks.items()}
        for effect in self.effects:
            groups[effect.term.name] = effect.coefficients
            if (slope := self.fixed_slope(effect)) is not None:
                groups[f"{effect.term.name}_fixed"] = slope[:, None]
            if effect.variance is not None:
                groups[f"{effect.term.name}_variance"] = effect.variance[:, None]
        return groups

    def fixed_slope(self, effect: Effect) -> Floats | None:
        """The draws of the linear effect from which a random slope deviates."""
        term = effect.term
        if term.view != "groups" or not term.multiplier_name:
            return None
        position = self.model.slope_position(term.multiplier_name)
        return None if position is None else np.ascontiguousarray(self.coefficients[:, position])
