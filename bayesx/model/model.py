"""A response, its distribution and its structured additive predictors, on the rows in use."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import field
from functools import cached_property

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.data.table import Kind, Table
from bayesx.model.derived import Derived, origins_of
from bayesx.model.families.family import Family
from bayesx.model.predictor import Predictor
from bayesx.model.survival.follow_up import FollowUp
from bayesx.model.terms.term import Term


@stored("common effects")
@frozen(eq=False)
class Common:
    """Effects that all predictors share, as a model of its own whose intercept is left out.

    Its rows are copies of the data's: one, or one for each category. Predictor k gets
    sum over the copies c of loadings[k, c] times its value in copy c.
    """

    model: Model
    loadings: Floats
    unavailable: str = ""
    """The stem of the variables that mark categories as not available."""


@stored("model")
@frozen(eq=False)
class Model:
    family: Family
    response: Floats
    """The response, as the family codes it."""
    weights: Floats
    """Rows of weight 0 are predicted, but not fitted."""
    predictors: tuple[Predictor, ...]
    """There is one for each of the family's parameters that is not constant."""
    variables: tuple[tuple[str, Floats], ...]
    """The response, and every variable as often as the formula names it."""
    common: Common | None = None
    follow_up: FollowUp | None = None
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The texts for the codes 1, 2, ... of the variables that are texts."""
    kinds: dict[str, Kind] = field(default_factory=dict)
    """Which variables are dates or categories."""
    weight_name: str = ""
    cluster_of: dict[str, str] = field(default_factory=dict)
    """For each variable of a higher level, the variable that names its cluster."""
    derived: tuple[Derived, ...] = ()
    inputs: dict[str, Floats] = field(default_factory=dict)
    """The variables that the derived ones are computed from."""
    positions: Ints | None = None
    """Where the rows are in the dataset. Early stored fits do not know that."""

    @property
    def table(self) -> Table:
        """The model's variables, in the rows that it uses."""
        columns = dict(self.variables) | self.inputs
        return Table(columns, len(self.response), self.labels, self.kinds)

    @property
    def row_numbers(self) -> Ints:
        """The rows' positions in the dataset, from 0; or where unknown, among themselves."""
        return np.arange(len(self.response)) if self.positions is None else self.positions

    def origins(self, names: Iterable[str]) -> list[str]:
        """Returns the variables of the data that some variables are, or are computed from."""
        return origins_of(names, self.derived)

    @cached_property
    def observed(self) -> Bools:
        return self.weights > 0

    @cached_property
    def typical_weight(self) -> float:
        """The weight of a row that has none: one trial or member, or the median precision."""
        if self.family.weighting.meaning != "precisions":
            return 1.0
        return float(np.median(self.weights[self.observed]))

    @property
    def predicted_weights(self) -> Floats:
        """The weights, with the typical one in the rows that are only predicted."""
        return np.where(self.observed, self.weights, self.typical_weight)

    def fitted_rows(self, equation: int) -> Bools:
        return self.observed & self.follow_up.at_risk[equation] if self.follow_up else self.observed

    @property
    def all_predictors(self) -> tuple[Predictor, ...]:
        """The predictors, followed by that of the common effects if there are any."""
        return self.predictors + self.common.model.predictors if self.common else self.predictors

    @property
    def all_terms(self) -> list[Term]:
        return [term for predictor in self.all_predictors for term in predictor.terms]

    def label(self, equation: int, text: str) -> str:
        """Returns the text, marked as belonging to one of `all_predictors`."""
        return text if equation == len(self.predictors) else self.family.prefix(equation) + text

    @cached_property
    def scored(self) -> set[str]:
        """The covariates whose values enter as numbers, and not just as names of categories."""
        names = {name for predictor in self.predictors for name in predictor.offsets}
        for term in self.all_terms:
            names.update(each.name for each in term.multipliers)
            names.update(name for column in term.linear_columns for name in column.variables)
            names.update(name for name in term.covariates if not term.labels_of(name))
        return names

    @property
    def response_name(self) -> str:
        return self.variables[0][0]

    def fingerprint(self) -> Floats:
        """Returns a few numbers for each term that depend on its knots, basis and penalty."""
        rows = []
        for term in self.all_terms:
            probe = np.cos(np.arange(term.size) ** 2)
            values = term.basis(term.values) @ probe[term.block(0)]
            matrices = term.prior.matrices if term.prior else ()
            rows.append([len(probe), values @ values, sum(probe @ (m @ probe) for m in matrices)])
        return np.array(rows)
