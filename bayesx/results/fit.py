"""A fitted model: its draws, and its functions under BayesX's numbering."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Sparse
from bayesx.model.model import Model
from bayesx.model.predictor import Predictor
from bayesx.model.terms.term import Term, equation_tag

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
    default_scheme: bool = True


@dataclass(frozen=True)
class Draws:
    """Of one predictor: its coefficients and every term's lambda, one draw to a row."""

    predictor: Predictor
    coefficients: Floats
    smoothing: Floats

    def fixed_blocks(self, equation: int) -> dict[str, list[int]]:
        """The positions of the linear effects, in the groups that have a file each."""
        listed = [i for i, column in enumerate(self.predictor.columns) if column.listed]
        starts = enumerate(range(0, len(listed), _FIXED_PER_FILE), 1)
        tag = equation_tag(equation)
        return {f"FixedEffects{k}{tag}": listed[s : s + _FIXED_PER_FILE] for k, s in starts}


@dataclass(frozen=True)
class Effect:
    """A penalised term and its draws."""

    number: int
    label: str
    term: Term
    coefficients: Floats
    smoothing: Floats
    variance: Floats
    sampled: bool
    """Whether the variance is."""
    fixed_slope: Floats | None
    """The linear effect from which a random slope deviates."""

    def basis(self, points: Floats) -> Sparse:
        return self.term.shape.basis(points)


class Sample(NamedTuple):
    name: str
    """The stem of its file."""
    label: str
    draws: Floats


@dataclass(frozen=True)
class Fit:
    """A posterior mode is a single draw, without a run."""

    model: Model
    draws: tuple[Draws, ...]
    psi: Floats
    """The family's parameters, one draw to a column."""
    parameters: dict[str, Floats]
    """The same as they are reported, one draw to a row."""
    run: Run | None
    factorisations: tuple[str, ...]
    notes: tuple[str, ...] = ()
    converged: bool = True

    @property
    def size(self) -> int:
        return self.psi.shape[1]

    def label(self, equation: int, text: str) -> str:
        categories = self.model.family.categories
        return f"category {categories[equation]:g}: {text}" if categories else text

    @cached_property
    def effects(self) -> list[Effect]:
        """Each block of linear effects takes a number, and so does each sampled variance."""
        effects, number = [], 0
        scale = self.psi[0] if self.model.family.quadratic else 1.0
        for equation, own in enumerate(self.draws):
            number += len(own.fixed_blocks(equation))
            predictor = own.predictor
            for term, place, smoothing in zip(
                predictor.terms, predictor.slices, own.smoothing.T, strict=True
            ):
                if term.variance is None:
                    continue
                is_slope = term.view == "groups" and term.multiplier_name
                position = predictor.slope_position(term.multiplier_name) if is_slope else None
                slope = None if position is None else own.coefficients[:, position]
                draws = own.coefficients[:, place], smoothing, scale / smoothing
                sampled = bool(self.run) and not term.variance.fixed
                effects.append(
                    Effect(number, self.label(equation, term.label), term, *draws, sampled, slope)
                )
                number += 1 if term.variance.fixed else 2
        return effects

    def samples(self) -> Iterator[Sample]:
        """All draws, in the groups that have a file each."""
        for name, draws in self.parameters.items():
            yield Sample(name, name, draws)
        for equation, own in enumerate(self.draws):
            for name, positions in own.fixed_blocks(equation).items():
                yield Sample(
                    name, self.label(equation, "linear effects"), own.coefficients[:, positions]
                )
            for effect in (e for e in self.effects if e.term.equation == equation):
                name, label = effect.term.name, effect.label
                yield Sample(name, label, effect.coefficients)
                if effect.fixed_slope is not None:
                    yield Sample(f"{name}_fixed", label, np.asarray(effect.fixed_slope)[:, None])
                if effect.sampled:
                    yield Sample(
                        f"{name}_variance", f"the variance of {label}", effect.variance[:, None]
                    )
