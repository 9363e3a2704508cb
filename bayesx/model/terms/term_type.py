"""A type of term, and what it is given to build a term."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints, Sparse
from bayesx.base.errors import Word
from bayesx.base.frozen import frozen
from bayesx.base.options import Option, Options
from bayesx.data.table import Kind, Table
from bayesx.geo.regions import RegionMap
from bayesx.model.bases.basis import Basis
from bayesx.model.formula import TermSpec
from bayesx.model.links import Link
from bayesx.model.priors import chosen_hyperprior, states_prior
from bayesx.model.priors.defaults import SCALED_BOUND, asks_scaled_priors, spread_of
from bayesx.model.priors.gaussian import GaussianPrior, ScaledPenalty
from bayesx.model.priors.hyperprior import Hyperparameter, Hyperprior
from bayesx.model.priors.inverse_gamma import InverseGamma
from bayesx.model.priors.local import LocalPrior
from bayesx.model.priors.on_deviation import PenalisedComplexity
from bayesx.model.priors.scaling import scaled
from bayesx.model.priors.structures.structure import Structure, StructuredPrior
from bayesx.model.terms.term import BY_CATEGORY, Centring, Domain, Multiplier, Term

EDITION = 3
"""Counts the rules by which terms are built. Format 1 of stored fits needs the earlier ones."""
_EXTENSIONS = {"by", "slopes"}
"""With one of these options, or with a period, a type of BayesX is no longer BayesX's model."""
_FIRST_SMOOTHING = 10.0
"""A scaled variance starts at the predictor's over this."""


@frozen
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


class Units(NamedTuple):
    """The variances to which one predictor's priors and smoothing parameters refer."""

    predictor: float
    """That of a Gaussian response, and else mostly 1."""
    scale: float
    """The first value of the error variance, and else 1."""


@frozen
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
    is_original: bool = True
    """Whether BayesX has it, so that its defaults hold: an inverse gamma on an unscaled penalty."""
    has_one_variance: bool = True
    """Whether some form of it has no other hyperparameter."""
    prior_options: tuple[str, ...] = ()
    """The options that set the priors of its other hyperparameters."""
    nests: bool = False
    """Whether the variable of `by` is its last covariate, and does not split it into functions."""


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
    units: Units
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

    @property
    def _has_original_defaults(self) -> bool:
        is_extended = bool(_EXTENSIONS & self.options.given.keys()) or self.is_cyclic
        return self.kind.is_original and not (is_extended or asks_scaled_priors(self.model_options))

    @property
    def is_cyclic(self) -> bool:
        return self.kind.has_level and "period" in self.options.given

    @property
    def _hyperprior(self) -> type[Hyperprior]:
        default = InverseGamma if self._has_original_defaults else PenalisedComplexity
        return chosen_hyperprior(self.options, default)

    @property
    def is_scaled(self) -> bool:
        """Whether tau is the function's standard deviation, and is quoted as that."""
        if self.spec.hyperprior:
            return False
        return self._hyperprior.is_on_deviation or not self._has_original_defaults

    @property
    def _states_prior(self) -> bool:
        of_others = any(name in self.options.given for name in self.kind.prior_options)
        return of_others or states_prior(self.options) or asks_scaled_priors(self.model_options)

    def variance(
        self, name: str = "variance", axis: str = "", multiplier: int = 0
    ) -> Hyperparameter:
        """Returns a variance with the prior and the start value that the options ask for."""
        (plain, varying), z = self.kind.smoothing, self.multipliers[multiplier]
        start, unit, kind = varying if z.name else plain, self.units.predictor, self._hyperprior
        if self.is_scaled:
            typical = unit if z.values is None else unit / spread_of(z.values[self.observed]) ** 2
            start = _FIRST_SMOOTHING * self.units.scale / typical
            if kind.is_on_deviation:
                is_wide = asks_scaled_priors(self.model_options) and kind is PenalisedComplexity
                unit = typical * SCALED_BOUND**2 if is_wide else typical
        return Hyperparameter(
            name,
            self.options["lambda"] or start,
            self.spec.hyperprior or kind.from_options(self.options, unit),
            fixed=self.options["constlambda"] or self.model_options["constlambda"],
            axis=axis,
            as_deviation=self.is_scaled,
            is_stated=self._states_prior,
        )

    def dependence(
        self, name: str, option: str, start: float, hyperprior: Hyperprior, link: Link
    ) -> Hyperparameter:
        """Returns a hyperparameter that is no variance.

        The option of that name holds it fixed, and those that end in u and alpha set its prior.
        """
        settings, held = (f"{option}u", f"{option}alpha"), self.options.values.get(option)
        if held is not None:
            self.options.forbid(settings, f"where {option} is given")
        value = start if held is None else held
        return Hyperparameter(
            name, value, hyperprior, "other", link, held is not None, is_stated=self._states_prior
        )

    def structured(
        self, structure: Structure, others: Sequence[Hyperparameter], **details: Any
    ) -> GaussianPrior:
        """Returns the prior of a variance and a structure, whose hyperparameters are `others`."""
        details = {"null_space": np.empty((structure.size, 0))} | details
        if not others:
            return self.penalty(structure.precision(np.empty(0)), **details)
        return StructuredPrior(
            hyperparameters=(self.variance(), *others),
            matrices=(structure.entries.pattern(structure.size).astype(float),),
            structure=structure,
            **details,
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
        kind, (first, *later), labels = self.kind, self.covariates, self.sources.labels
        if self.is_scaled and kind.is_original and prior.null_space.size:
            points = self.observed_values if basis.continuous else details.get("grid")
            prior = scaled(prior, basis(self.values if points is None else points))
        domain = "line" if kind.domain == "plane" and not later else kind.domain
        names_category = domain == "spacetime" or (kind.nests and self.spec.by)
        details = {"domain": domain} | details
        return Term(
            self.spec.label,
            kind.name,
            basis,
            self.values,
            self.index,
            prior,
            self.multipliers,
            self.covariates,
            timed=kind.timed,
            main_effects=tuple(main.label for main in self.main_effects),
            options=self.options,
            labels=labels.get(first, ()) if kind.domain in BY_CATEGORY else (),
            further_labels={
                name: labels[name] for name in later if names_category and name in labels
            },
            dated=self.sources.kinds.get(first) == "date",
            span=self.spec.span,
            **details,
        )
