"""A response, its distribution and its structured additive predictors, on the rows in use."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from bayesx.base.arrays import Bools, Floats
from bayesx.data.table import Kind, Table
from bayesx.model.families.family import Family
from bayesx.model.predictor import Predictor
from bayesx.model.survival.follow_up import FollowUp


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

    def fitted_rows(self, equation: int) -> Bools:
        return self.observed & self.follow_up.at_risk[equation] if self.follow_up else self.observed

    @property
    def response_name(self) -> str:
        return self.variables[0][0]
