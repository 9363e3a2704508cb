"""A type of term, and what it is given to build a term."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints, Sparse
from bayesx.base.errors import Word
from bayesx.base.options import Option, Options
from bayesx.data.table import Kind, Table
from bayesx.geo.regions import RegionMap
from bayesx.model.bases.basis import Basis
from bayesx.model.formula import TermSpec
from bayesx.model.priors import hyperprior_from
from bayesx.model.priors.gaussian import GaussianPrior, ScaledPenalty
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.model.priors.local import LocalPrior
from bayesx.model.terms.term import BY_CATEGORY, Centring, Domain, Multiplier, Term

EDITION = 2
"""Counts the rules by which terms are built. Format 1 of stored fits needs the earlier ones."""


@dataclass(frozen=True)
class Sources:
    """What terms may use besides their own variables."""

    maps: Mapping[str, RegionMap] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The texts of the text variables. A map adds the regions that have no data."""
    kinds: Mapping[str, Kind] = field(default_factory=dict)
    """Which variables are dates or categories."""
    edition: int = EDITION
    first_entry: float = 0.0
    """In a hazard model, the first time at which anybody is at risk."""


@dataclass(frozen=True)
class TermType:
    name: str
    help: str
    build: Callable[[TermRequest], Term]
    options: tuple[Option, ...] = ()
    domain: Domain = "line"
    dimensions: tuple[int, ...] = (1,)
    """The numbers of covariates that it takes."""
    has_level: bool = True
    """Whether the function can add a constant, and so is centred."""
    smoothing: tuple[float, float] = (0.1, 0.1)
    """The default of `lambda` in the plain and in the varying form."""
    timed: bool = False
    """Whether it is a function of the time at risk."""
    follows_main_effects: bool = False
    """Whether its penalty depends on the smoothing parameters of its main effects."""
    local: Callable[[Options], LocalPrior] | None = None
    """Gives the prior of its increments' own variances, if they have some."""
    further_multipliers: Callable[[Options], Sequence[Word]] = lambda _: ()
    """Gives the variables that its options name as multipliers."""


@dataclass
class TermRequest:
    """One term of a formula, on the rows of a model."""

    kind: TermType
    spec: TermSpec
    covariates: tuple[str, ...]
    values: Floats
    """The covariates' values, sorted and distinct."""
    index: Ints
    multipliers: tuple[Multiplier, ...]
    observed: Bools
    """For each row, whether it has a positive weight."""
    main_effects: tuple[Term, ...]
    """The function of each of two covariates, if the model has both."""
    unit: float
    """The variance to which the prior of a variance is relative."""
    model_options: Options
    sources: Sources
    notes: list[str]
    positions: Ints
    """Where the rows are in the dataset."""

    @property
    def options(self) -> Options:
        return self.spec.options

    @property
    def covariate(self) -> str:
        return " and ".join(self.covariates)

    @property
    def counts(self) -> Ints:
        """The number of fitted rows at each value."""
        return np.bincount(self.index[self.observed], minlength=len(self.values))

    @property
    def observed_values(self) -> Floats:
        return self.values[self.counts > 0]

    @property
    def centred(self) -> bool:
        """A varying coefficient keeps its level, unless the option `center` is set."""
        if self.spec.centring:
            return self.kind.has_level and self.spec.centring != "none"
        return self.kind.has_level and (not self.multipliers[0].name or self.options["center"])

    def centring(self, weights: Floats, constant: Floats | None = None) -> tuple[Centring, ...]:
        """Returns the condition that this weighted mean is 0, if the function is centred."""
        direction = np.ones(len(weights)) if constant is None else constant
        return (Centring(direction, weights / (weights @ direction)),) if self.centred else ()

    def variance(self, name: str = "variance", axis: str = "") -> Hyperparameter:
        """Returns a variance with the prior and the start value that the options ask for."""
        plain, varying = self.kind.smoothing
        return Hyperparameter(
            name,
            self.options["lambda"] or (varying if self.multipliers[0].name else plain),
            self.spec.hyperprior or hyperprior_from(self.options, self.unit),
            fixed=self.options["constlambda"] or self.model_options["constlambda"],
            axis=axis,
        )

    def penalty(self, matrix: Sparse, null_space: Floats, **details: Any) -> GaussianPrior:
        """Returns the prior with one variance. `details` are further fields of a GaussianPrior."""
        return ScaledPenalty(
            hyperparameters=(self.variance(),),
            matrices=(matrix,),
            null_space=null_space,
            local=self.kind.local(self.options) if self.kind.local else None,
            **details,
        )

    def term(self, basis: Basis, prior: GaussianPrior, **details: Any) -> Term:
        """Returns the term. `details` are further fields of a Term."""
        kind, first = self.kind, self.covariates[0]
        return Term(
            self.spec.label,
            kind.name,
            basis,
            self.values,
            self.index,
            prior,
            self.multipliers,
            self.covariates,
            "line" if kind.domain == "plane" and len(self.covariates) == 1 else kind.domain,
            timed=kind.timed,
            main_effects=tuple(main.label for main in self.main_effects),
            options=self.options,
            labels=self.sources.labels.get(first, ()) if kind.domain in BY_CATEGORY else (),
            dated=self.sources.kinds.get(first) == "date",
            span=self.spec.span,
            **details,
        )
