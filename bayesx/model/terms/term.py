"""The one shape of every term: z_i * B[index_i] @ coefficients, with a quadratic penalty."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints, Sparse
from bayesx.base.errors import Span
from bayesx.base.options import Option, Options
from bayesx.geo.regions import RegionMap

Basis = Callable[[Floats], Sparse]
"""Evaluates the basis functions at any covariate values, one row for each."""


def equation_tag(equation: int) -> str:
    """What marks the files of the second and later predictors."""
    return f"_{equation + 1}" if equation else ""


@dataclass(frozen=True)
class Level:
    """An unpenalised direction, fixed by the condition weights @ coefficients = 0.

    `moves`: the direction adds a constant, which the intercept (or the multiplier's linear
    effect) takes over. `unobserved`: no row sees the direction. `constraint`: the condition
    changes the fit, and so has to hold inside every draw.
    """

    direction: Floats
    weights: Floats
    role: Literal["moves", "unobserved", "constraint"] = "moves"


@dataclass(frozen=True)
class Shape:
    """What a term type contributes."""

    basis: Basis
    penalty: Sparse
    null_space: Floats
    """Columns that span what the penalty leaves free."""
    levels: tuple[Level, ...] = ()
    constant: Floats | None = None
    """Unpenalised coefficients that give the constant 1, if there are any."""
    points: Floats | None = None
    """Where the function is reported, if not at the covariate's distinct values."""
    regions: RegionMap | None = None

    @property
    def size(self) -> int:
        return len(self.null_space)

    @property
    def rank(self) -> int:
        return self.size - self.null_space.shape[1]


@dataclass(frozen=True)
class Variance:
    """tau^2 ~ IG(a, b), in the units of the response; smoothing = sigma^2 / tau^2."""

    a: float
    b: float
    smoothing: float
    fixed: bool = False


@dataclass(frozen=True)
class Term:
    label: str
    shape: Shape
    values: Floats
    """The covariate's distinct values."""
    index: Ints
    """Each row's position among them."""
    multiplier: Floats | None = None
    variance: Variance | None = None
    """None for unpenalised terms."""
    type: TermType | None = None
    covariate: str = ""
    multiplier_name: str = ""
    span: Span | None = None
    equation: int = 0
    options: Options = field(default_factory=Options)

    @property
    def name(self) -> str:
        """The stem of the term's result files."""
        assert self.type is not None
        stem = f"f{equation_tag(self.equation)}_{self.covariate}_{self.type.tag}"
        return f"{self.multiplier_name}_{stem}" if self.multiplier_name else stem

    @property
    def view(self) -> str:
        return self.type.view if self.type else ""

    @property
    def points(self) -> Floats:
        return self.values if self.shape.points is None else self.shape.points


@dataclass
class Request:
    """What a term type is given to build its shape."""

    covariate: str
    values: Floats
    """Sorted and distinct."""
    index: Ints
    observed: Bools
    """For each row, whether it has a positive weight."""
    centred: bool
    options: Options
    model_options: Options
    maps: Mapping[str, RegionMap]
    notes: list[str] = field(default_factory=list)

    @property
    def observed_values(self) -> Floats:
        return self.values[np.bincount(self.index[self.observed], minlength=len(self.values)) > 0]

    def centring(self, weights: Floats) -> tuple[Level, ...]:
        """For bases that sum to 1."""
        return (Level(np.ones(len(weights)), weights / weights.sum()),) if self.centred else ()


@dataclass(frozen=True)
class TermType:
    name: str
    help: str
    tag: str
    """The type's name in result files."""
    build: Callable[[Request], Shape]
    options: tuple[Option, ...]
    numbering: tuple[int, int]
    """The place of the plain and of the varying form in BayesX's order of terms."""
    view: Literal["curve", "map", "groups"] = "curve"
    has_level: bool = True
    """Whether the function is centred."""
    smoothing: tuple[float, float] = (0.1, 0.1)
    """The default of `lambda` in the plain and in the varying form."""
