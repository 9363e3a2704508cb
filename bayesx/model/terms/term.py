"""The one shape of every term: z_i * B[index_i] @ coefficients, with a quadratic penalty."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints, Sparse
from bayesx.base.errors import Span
from bayesx.base.options import Option, Options
from bayesx.data.table import Kind, Table
from bayesx.geo.regions import RegionMap
from bayesx.model.terms.bspline import BSplineBasis
from bayesx.model.terms.local import Increments, LocalPrior

Basis = Callable[[Floats], Sparse]
"""Evaluates the basis functions at any covariate values, one row for each."""

View = Literal["curve", "map", "groups", "surface", "sites", "coefficients"]

EDITION = 2
"""Counts the rules by which terms are built. A stored fit is rebuilt under those of its time."""


def equation_tag(equation: int) -> str:
    """What marks the files of the second and later predictors."""
    return f"_{equation + 1}" if equation else ""


@dataclass(frozen=True)
class Level:
    """An unpenalised direction, fixed by the condition weights @ coefficients = 0.

    `moves`: the direction adds a constant, which the intercept (or the multiplier's linear
    effect) takes over. `unobserved`: no row sees the direction. `shared`: another term has the
    direction too, and keeps it. `constraint`: the condition changes the fit, and so has to hold
    inside every draw.
    """

    direction: Floats
    weights: Floats
    role: Literal["moves", "unobserved", "shared", "constraint"] = "moves"


@dataclass(frozen=True)
class Axes:
    """A penalty lambda_1 K_1 + lambda_2 K_2, whose eigenvalues are `spectra` @ lambda."""

    penalties: tuple[Sparse, Sparse]
    spectra: Floats


@dataclass(frozen=True)
class Margins:
    """Of a surface whose integrals along each axis are reported as part of the main effects."""

    splines: tuple[BSplineBasis, ...]
    weights: Floats

    def split(self, coefficients: Floats) -> tuple[Floats, list[Floats]]:
        """The draws of the interaction alone, and of the centred function of each axis."""
        grid = coefficients.reshape(len(coefficients), len(self.weights), -1)
        level = (grid @ self.weights @ self.weights)[:, None]
        first, second = grid @ self.weights - level, self.weights @ grid - level
        return (grid - first[:, :, None] - second[:, None, :]).reshape(len(grid), -1), [
            first,
            second,
        ]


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
    increments: Increments | None = None
    """The penalty as a sum of squares, for priors that weight them."""
    axes: Axes | None = None
    cone: Sparse | None = None
    """A shape constraint: cone @ coefficients >= 0."""
    derivative: Basis | None = None
    continuous: bool = False
    """Whether the function means something between the covariate's values."""
    stride: int = 1
    """How many coefficients belong to each knot."""
    keys: Callable[[Floats], list[tuple[str, Floats]]] | None = None
    """The columns that describe points in a result file, if not just the covariates."""
    margins: Margins | None = None
    coupled: tuple[Sparse, ...] = ()
    """Further penalties, which stepwise selection weights by the main effects' lambdas."""
    knots: Floats | None = None
    """Knots that were chosen, and are reported."""
    remainder: Callable[[Floats], Floats] | None = None
    """At any points, the share of the variance tau^2 that the basis cannot represent."""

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
    relative: bool = False
    """Then the prior is smoothing ~ Ga(a, b), whatever sigma^2 is."""
    second: float | None = None
    """The smoothing along a second axis, if it differs."""


@dataclass(frozen=True)
class Term:
    label: str
    shape: Shape
    values: Floats
    """The covariate's distinct values; with several covariates, one combination to a row."""
    index: Ints
    """Each row's position among them."""
    multiplier: Floats | None = None
    variance: Variance | None = None
    """None for unpenalised terms. An anisotropic term has it once for each axis."""
    local: LocalPrior | None = None
    view: View | None = None
    tag: str = ""
    covariates: tuple[str, ...] = ()
    multiplier_name: str = ""
    span: Span | None = None
    equation: int = 0
    mark: str = ""
    """What tells its files from those of the same term in other predictors."""
    order: int = 0
    """Its type's place in BayesX's numbering."""
    main_effects: tuple[str, ...] = ()
    """Their labels."""
    options: Options = field(default_factory=Options)
    labels: tuple[str, ...] = ()
    """Of a covariate that is a text."""
    dated: bool = False
    """Whether its first covariate is a date."""

    @property
    def name(self) -> str:
        """The stem of the term's result files."""
        stem = "_".join([f"f{self.mark}", *self.covariates, self.tag])
        return f"{self.multiplier_name}_{stem}" if self.multiplier_name else stem

    @property
    def timed(self) -> bool:
        """Whether it is a baseline, whose covariate runs while a row is at risk."""
        return self.tag == "logbaseline"

    @property
    def points(self) -> Floats:
        return self.values if self.shape.points is None else self.shape.points

    def reported_remainder(self, points: Floats) -> Floats | None:
        """The shape's remainder; but none in the table of the data's own points, as in BayesX."""
        if self.shape.remainder is None or points is self.values:
            return None
        return self.shape.remainder(points)

    def keys(self, points: Floats) -> list[tuple[str, Floats]]:
        if self.shape.keys:
            return self.shape.keys(points)
        return list(zip(self.covariates, points.reshape(len(points), -1).T, strict=True))

    def asks(self, option: str) -> bool:
        return bool(self.options.values.get(option))


@dataclass(frozen=True)
class Sources:
    """The objects that term options may name."""

    maps: Mapping[str, RegionMap] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Of the text variables. A map adds the regions that have no data."""
    kinds: Mapping[str, Kind] = field(default_factory=dict)
    """Of the variables that are dates or categories."""
    edition: int = EDITION
    first_entry: float = 0.0
    """In a hazard model, the first time at which anybody is at risk."""


@dataclass
class Request:
    """What a term type is given to build its shape."""

    covariates: tuple[str, ...]
    values: Floats
    """Sorted and distinct."""
    index: Ints
    observed: Bools
    """For each row, whether it has a positive weight."""
    centred: bool
    main_effects: tuple[Term, ...]
    """Of each of two covariates, if the model has both."""
    options: Options
    model_options: Options
    sources: Sources
    notes: list[str]

    @property
    def covariate(self) -> str:
        return " and ".join(self.covariates)

    @property
    def counts(self) -> Ints:
        """Of the fitted rows at each value."""
        return np.bincount(self.index[self.observed], minlength=len(self.values))

    @property
    def observed_values(self) -> Floats:
        return self.values[self.counts > 0]

    def centring(self, weights: Floats, constant: Floats | None = None) -> tuple[Level, ...]:
        direction = np.ones(len(weights)) if constant is None else constant
        return (Level(direction, weights / (weights @ direction)),) if self.centred else ()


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
    view: View = "curve"
    has_level: bool = True
    """Whether the function is centred."""
    smoothing: tuple[float, float] = (0.1, 0.1)
    """The default of `lambda` in the plain and in the varying form."""
    dimensions: tuple[int, ...] = (1,)
    """The numbers of covariates that it takes."""
    local: Callable[[Options], LocalPrior] | None = None
