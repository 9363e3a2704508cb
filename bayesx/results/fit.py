"""A fitted model: its draws, and its functions under BayesX's numbering."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.model import Model
from bayesx.model.predictor import Predictor
from bayesx.model.terms.bspline import BSplineBasis
from bayesx.model.terms.local import Student
from bayesx.model.terms.term import Term, equation_tag

_FIXED_PER_FILE = 10


def axis_tags(term: Term) -> list[str]:
    """What marks the files of each of a term's variances."""
    if term.shape.axes is None:
        return [""]
    return [f"_{name}" for name in (term.covariates if len(term.covariates) > 1 else "xy")]


@dataclass(frozen=True)
class Acceptance:
    block: str
    move: str
    share: float
    needed: bool = True
    """False where a Gibbs step also does the move's work."""


@dataclass(frozen=True)
class Run:
    iterations: int
    burnin: int
    step: int
    seed: int
    acceptance: tuple[Acceptance, ...]
    default_scheme: bool = True
    chains: int = 1
    """Their draws follow each other."""


@dataclass(frozen=True)
class Draws:
    """Of one predictor: its coefficients and every term's lambda, one draw to a row."""

    predictor: Predictor
    coefficients: Floats
    smoothing: Floats
    local: dict[int, dict[str, Floats]]
    """By term and name: the draws that go with local variances."""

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
    """Like `smoothing`, it has a column for each axis of an anisotropic term, and else one."""
    sampled: bool
    """Whether the variance is."""
    fixed_slope: Floats | None
    """The linear effect from which a random slope deviates."""
    local: dict[str, Floats]
    borrowed: tuple[tuple[BSplineBasis, Floats], ...] = ()
    """Splines that are reported as part of this function, with their coefficients."""

    @property
    def effects_name(self) -> str:
        """The stem of the coefficients' files."""
        term = self.term
        return (
            f"{term.tag}_Effects1{equation_tag(term.equation)}"
            if term.view == "coefficients"
            else term.name
        )

    def increment_variances(self, draw: int) -> Floats:
        """Of a walk's increments."""
        if "vvar" in self.local:
            return self.local["vvar"][draw]
        weights = self.local["tvar"][draw] if self.local else np.ones(self.term.shape.rank)
        return self.variance[draw] * weights


def _with_margins_moved(effects: list[Effect]) -> list[Effect]:
    """Hands each surface's integrals to its main effects; as coefficients, if the knots agree."""
    at = {(effect.term.equation, effect.term.label): i for i, effect in enumerate(effects)}
    for i, surface in enumerate(effects):
        if (margins := surface.term.shape.margins) is None:
            continue
        interaction, parts = margins.split(surface.coefficients)
        effects[i] = replace(surface, coefficients=interaction)
        for label, spline, part in zip(
            surface.term.main_effects, margins.splines, parts, strict=True
        ):
            main = effects[k := at[surface.term.equation, label]]
            own = main.term.shape.basis
            if (
                isinstance(own, BSplineBasis)
                and own.degree == spline.degree
                and np.array_equal(own.knots, spline.knots)
            ):
                effects[k] = replace(main, coefficients=main.coefficients + part)
            else:
                effects[k] = replace(main, borrowed=(*main.borrowed, (spline, part)))
    return effects


class Sample(NamedTuple):
    name: str
    """The stem of its file."""
    label: str
    """Empty for auxiliary quantities, whose mixing is not judged."""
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
    contours: dict[int, Floats] = field(default_factory=dict)
    """Contour probabilities by term number, with a row for each difference order."""

    @property
    def size(self) -> int:
        return self.psi.shape[1]

    def label(self, equation: int, text: str) -> str:
        return self.model.family.prefix(equation) + text

    @cached_property
    def effects(self) -> list[Effect]:
        """Each block of linear effects takes a number, as does each block of sampled variances."""
        effects, number = [], 0
        scale = self.psi[0][:, None] if self.model.family.quadratic else 1.0
        for equation, own in enumerate(self.draws):
            number += len(own.fixed_blocks(equation))
            predictor = own.predictor
            for i, term in enumerate(predictor.terms):
                if term.variance is None:
                    continue
                is_slope = term.view == "groups" and term.multiplier_name
                position = predictor.slope_position(term.multiplier_name) if is_slope else None
                smoothing = own.smoothing[:, predictor.slots[i]]
                effect = Effect(
                    number,
                    self.label(equation, term.label),
                    term,
                    own.coefficients[:, predictor.slices[i]],
                    smoothing,
                    scale / smoothing,
                    bool(self.run) and not (term.variance.fixed or term.variance.relative),
                    None if position is None else own.coefficients[:, position],
                    own.local.get(i, {}),
                )
                effects.append(effect)
                variances = term.variance.relative or not term.variance.fixed
                number += 1 + variances + isinstance(term.local, Student)
        return _with_margins_moved(effects)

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
                yield Sample(effect.effects_name, label, effect.coefficients)
                if effect.fixed_slope is not None:
                    yield Sample(f"{name}_fixed", label, effect.fixed_slope[:, None])
                if effect.sampled:
                    yield Sample(f"{name}_variance", f"the variance of {label}", effect.variance)
                for kind, draws in effect.local.items():
                    yield Sample(f"{name}_{kind}", "" if kind != "shrinkage" else label, draws)
