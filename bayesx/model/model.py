"""A response, its distribution and its structured additive predictors, on the rows in use."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.data.table import Kind, Table
from bayesx.model.families.family import Family
from bayesx.model.predictor import Predictor
from bayesx.model.survival.follow_up import FollowUp
from bayesx.model.terms.linear import LinearBasis
from bayesx.model.terms.term import Term


@dataclass(frozen=True)
class Common:
    """Effects that all predictors share, as a model of its own whose intercept is left out.

    Its rows are copies of the data's: one, or one for each category. Predictor k gets
    sum over the copies c of loadings[k, c] times its value in copy c.
    """

    model: Model
    loadings: Floats
    unavailable: str = ""
    """The stem of the variables that mark categories as not available."""


@dataclass(frozen=True)
class Model:
    family: Family
    response: Floats
    """As the family codes it."""
    weights: Floats
    """Rows of weight 0 are predicted, but not fitted."""
    predictors: tuple[Predictor, ...]
    """One; or one for each of the family's categories."""
    variables: tuple[tuple[str, Floats], ...]
    """The response, and every variable as often as the formula names it."""
    common: Common | None = None
    follow_up: FollowUp | None = None
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Of the variables that are texts."""
    kinds: dict[str, Kind] = field(default_factory=dict)
    """Of the variables that are dates or categories."""

    @property
    def table(self) -> Table:
        """The model's variables, in the rows that it uses."""
        return Table(dict(self.variables), len(self.response), self.labels, self.kinds)

    @cached_property
    def observed(self) -> Bools:
        return self.weights > 0

    @cached_property
    def typical_weight(self) -> float:
        """The weight of a row that has none: one trial or member, or the median precision."""
        if self.family.weighting != "precisions":
            return 1.0
        return float(np.median(self.weights[self.observed]))

    @property
    def predicted_weights(self) -> Floats:
        """The weights, with the typical one in the rows that are only predicted."""
        return np.where(self.observed, self.weights, self.typical_weight)

    def fitted_rows(self, equation: int) -> Bools:
        return self.observed & self.follow_up.at_risk[equation] if self.follow_up else self.observed

    @property
    def all_terms(self) -> list[Term]:
        """The terms of every predictor, and the common ones."""
        predictors = [*self.predictors, *(self.common.model.predictors if self.common else ())]
        return [term for predictor in predictors for term in predictor.terms]

    @cached_property
    def scored(self) -> set[str]:
        """The covariates whose values enter as numbers, and not just as names of categories."""
        names = {name for predictor in self.predictors for name in predictor.offsets}
        for term in self.all_terms:
            names.add(term.multiplier_name)
            if isinstance(basis := term.shape.basis, LinearBasis):
                names.update(name for column in basis.columns for name in column.variables)
            elif not term.labels:
                names.update(term.covariates)
        return names

    @property
    def response_name(self) -> str:
        return self.variables[0][0]
