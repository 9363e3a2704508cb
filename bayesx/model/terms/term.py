"""The one form of every term: z_i B[index_i] @ coefficients, summed over its multipliers z."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field
from typing import Literal

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.errors import Span
from bayesx.base.frozen import frozen
from bayesx.base.options import Options
from bayesx.base.stored import stored
from bayesx.geo.regions import RegionMap
from bayesx.model.bases.basis import Basis
from bayesx.model.bases.bspline import BSplineBasis
from bayesx.model.bases.coarsening import Coarsening, Cycle
from bayesx.model.bases.linear import LinearBasis, LinearColumn
from bayesx.model.continuation import Continuation
from bayesx.model.priors.gaussian import GaussianPrior
from bayesx.model.priors.hyperprior import Hyperparameter

Domain = Literal[
    "line", "plane", "regions", "sites", "groups", "series", "spacetime", "coefficients"
]
"""What a term is a function of. `series` is a time within categories, and `spacetime` a time and a
region. Linear effects have only their coefficients."""
BY_CATEGORY = ("regions", "groups")
"""The domains whose covariate only names a category, and so may be a text."""
_LIKE_RANGES = 3


@stored("category of a function")
@frozen
class Category:
    """The category of a variable to whose rows a function is confined."""

    variable: str
    code: float
    label: str
    tag: str
    """The label in a form that suits the name of a file."""
    codes: tuple[float, ...]
    """Those of all the categories that have a function."""
    whole: str
    """The label of those functions together."""


@stored("multiplier")
@frozen(eq=False)
class Multiplier:
    """A variable by which a function is multiplied. Without a name, it is the constant 1."""

    name: str = ""
    values: Floats | None = None
    category: Category | None = None
    """Outside it the values are 0."""
    origin: float = 0.0
    """It has been subtracted from the variable."""

    @property
    def variables(self) -> list[str]:
        names = [self.name] if self.name else []
        return [*names, self.category.variable] if self.category else names

    def evaluate(self, columns: Mapping[str, Floats], rows: int) -> Floats:
        """Returns its values in other rows."""
        values = columns[self.name] - self.origin if self.name else np.ones(rows)
        if self.category:
            return values * (columns[self.category.variable] == self.category.code)
        return values


@stored("centring")
@frozen(eq=False)
class Centring:
    """Fixes a direction that neither the prior nor the data determine: weights @ coefficients = 0.

    `moves`: the direction adds a constant, which the intercept (or the multiplier's linear
    effect) takes over. `unobserved`: no row sees the direction. `shared`: another term has the
    direction too, and keeps it. A condition that changes the fit is a constraint of the prior.
    """

    direction: Floats
    weights: Floats
    role: Literal["moves", "unobserved", "shared"] = "moves"


@stored("margins")
@frozen(eq=False)
class Margins:
    """The integrals of a surface along each axis, which are reported with its main effects."""

    splines: tuple[BSplineBasis, ...]
    weights: Floats

    def split(self, coefficients: Floats) -> tuple[Floats, list[Floats]]:
        """Returns the draws of the interaction alone, and of the centred function of each axis."""
        grid = coefficients.reshape(len(coefficients), len(self.weights), -1)
        level = (grid @ self.weights @ self.weights)[:, None]
        first, second = grid @ self.weights - level, self.weights @ grid - level
        interaction = grid - first[:, :, None] - second[:, None, :]
        return interaction.reshape(len(grid), -1), [first, second]


@stored("term")
@frozen(eq=False)
class Term:
    """A basis on the covariates' distinct values, each row's index into them, and a prior."""

    label: str
    type: str
    basis: Basis
    values: Floats
    """The covariate's distinct values; with several covariates, one combination to a row."""
    index: Ints
    """Each row's position among them."""
    prior: GaussianPrior | None
    """Linear effects have none, unless some of them have a normal prior."""
    multipliers: tuple[Multiplier, ...] = (Multiplier(),)
    """Each has a function of its own. Their coefficients follow each other, under the one prior."""
    covariates: tuple[str, ...] = ()
    domain: Domain = "coefficients"
    centrings: tuple[Centring, ...] = ()
    constant: Floats | None = None
    """Unpenalised coefficients that give the constant 1, if there are any."""
    grid: Floats | None = None
    """Where the function is reported, if not at the covariate's distinct values."""
    regions: RegionMap | None = None
    timed: bool = False
    """Whether it is a baseline, whose covariate runs while a row is at risk."""
    main_effects: tuple[str, ...] = ()
    """The labels of the functions of a surface's two covariates, if the model has both."""
    margins: Margins | None = None
    main_effect_penalties: tuple[Sparse, ...] = ()
    """Further penalties, each to be weighted by the smoothing parameter of a main effect."""
    options: Options = field(default_factory=Options)
    labels: tuple[str, ...] = ()
    """The texts for the codes 1, 2, ..., if the covariate is a text."""
    dated: bool = False
    """Whether its first covariate is a date."""
    span: Span | None = None
    coarsening: Coarsening | Cycle | None = None
    """It is applied to the covariate first."""
    further_labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The texts of the later covariates that are texts."""
    continuation: Continuation | None = None
    keeps_level: bool = False
    """Whether its prior has a level of 0, so that no engine reports it centred."""
    tag: str = ""
    """What tells its files from those of a term of the same type and variables."""

    @property
    def is_linear(self) -> bool:
        return self.type == "linear"

    @property
    def unpenalised(self) -> int:
        """The number of a function's free directions in which its prior is flat."""
        if self.prior is None or self.is_linear:
            return 0
        constraints = 0 if self.prior.constraints is None else self.prior.constraints.shape[0]
        return self.size - len(self.centrings) - constraints - self.prior.rank

    @property
    def cycle(self) -> Cycle | None:
        return self.coarsening if isinstance(self.coarsening, Cycle) else None

    @property
    def category(self) -> Category | None:
        """That of its first multiplier."""
        return self.multipliers[0].category

    @property
    def aspect(self) -> float | None:
        """For a surface on coordinates: the length of a unit of y over that of a unit of x.

        P-splines count as on coordinates if their two ranges are of a like size.
        """
        if self.domain not in ("plane", "sites") or self.dated:
            return None
        (_, south), (_, north) = self.values.min(axis=0), self.values.max(axis=0)
        if self.asks("lonlat"):
            return float(1 / np.cos(np.radians((south + north) / 2)))
        shorter, longer = sorted(np.ptp(self.values, axis=0))
        most = _LIKE_RANGES if self.type.startswith(("pspline", "tpspline")) else 20
        return 1.0 if longer < most * shorter else None

    def labels_of(self, covariate: str) -> tuple[str, ...]:
        first = covariate == self.covariates[0]
        return self.labels if first else self.further_labels.get(covariate, ())

    def label_with(self, multiplier: str) -> str:
        """Returns the label with another of its slopes in front."""
        plain = self.label.removeprefix(f"{self.multiplier_name}*")
        return f"{multiplier}*{plain}" if multiplier else plain

    def label_of(self, block: int) -> str:
        """Returns the label of one of its functions."""
        if category := self.multipliers[block].category:
            name = category.variable
            return f"{category.whole.removesuffix(f'by={name})')}{name}={category.label})"
        return self.label_with(self.multipliers[block].name) if block else self.label

    @property
    def size(self) -> int:
        return self.prior.size if self.prior else len(self.linear_columns)

    @property
    def linear_columns(self) -> tuple[LinearColumn, ...]:
        """The columns of linear or shrunk effects. Other terms have none."""
        return self.basis.columns if isinstance(self.basis, LinearBasis) else ()

    @property
    def hyperparameters(self) -> tuple[Hyperparameter, ...]:
        return self.prior.hyperparameters if self.prior else ()

    @property
    def multiplier_name(self) -> str:
        """The name of its first multiplier, which for most terms is the only one."""
        return self.multipliers[0].name

    @property
    def points(self) -> Floats:
        """The points at which the function is reported."""
        return self.values if self.grid is None else self.grid

    @property
    def carries_level(self) -> bool:
        """Whether the term is free to add any constant to its function."""
        roles = {centring.role for centring in self.centrings}
        return self.constant is not None and roles <= {"unobserved"}

    def block(self, multiplier: int) -> slice:
        """Returns the place of the coefficients that belong to one of its multipliers."""
        size = self.size // len(self.multipliers)
        return slice(multiplier * size, (multiplier + 1) * size)

    def design(self, rows: slice | Ints = slice(None), at_values: Sparse = None) -> Sparse:
        """Returns the design matrix in some rows.

        `at_values` is the basis at `values`, if known.
        """
        plain = (self.basis(self.values) if at_values is None else at_values)[self.index[rows]]
        blocks = [
            plain if z.values is None else multiplied(plain, z.values[rows])
            for z in self.multipliers
        ]
        return blocks[0] if len(blocks) == 1 else sparse.hstack(blocks, "csr")

    def reported_remainder(self, points: Floats) -> Floats | None:
        """Returns the basis's remainder. At the data's own points it counts as noise: None."""
        if not self.basis.has_remainder or points is self.values:
            return None
        return self.basis.remainder(points)

    def keys(self, points: Floats) -> list[tuple[str, Floats]]:
        return self.basis.keys(self.covariates, points)

    def asks(self, option: str) -> bool:
        return bool(self.options.values.get(option))


def multiplied(basis: Sparse, multiplier: Floats) -> Sparse:
    """Multiplies each row by a number. Those of 0 keep no entries."""
    return sparse.diags_array(multiplier, format="csr") @ basis
