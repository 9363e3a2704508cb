"""One structured additive predictor."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.model.terms.linear import Column, LinearBasis
from bayesx.model.terms.term import Term


@dataclass(frozen=True)
class Predictor:
    terms: tuple[Term, ...]
    """The intercept; the linear effects, if any; then the others in BayesX's order."""
    offset: Floats
    offsets: tuple[str, ...] = ()
    """The variables that it adds up."""

    @cached_property
    def slices(self) -> list[slice]:
        """Each term's place in the vector of all coefficients."""
        ends = np.cumsum([term.shape.size for term in self.terms]).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    @property
    def size(self) -> int:
        return self.slices[-1].stop

    @cached_property
    def slots(self) -> list[tuple[int, ...]]:
        """Where each term's lambda is: at its own position; a second axis's comes after all."""
        second = itertools.count(len(self.terms))
        return [(i, next(second)) if t.shape.axes else (i,) for i, t in enumerate(self.terms)]

    @cached_property
    def columns(self) -> list[Column]:
        """The intercept and the linear effects, which are the first coefficients."""
        bases = (term.shape.basis for term in self.terms if term.variance is None)
        return [c for basis in bases if isinstance(basis, LinearBasis) for c in basis.columns]

    def evaluate(self, coefficients: Floats) -> Floats:
        """In all rows."""
        total = self.offset.copy()
        for term, place in zip(self.terms, self.slices, strict=True):
            values = (term.shape.basis(term.values) @ coefficients[place])[term.index]
            total += values if term.multiplier is None else values * term.multiplier
        return total

    def slope_position(self, variable: str) -> int | None:
        """Where a variable's linear effect is; for no variable, the intercept."""
        wanted = (variable,) if variable else ()
        return next(
            (i for i, c in enumerate(self.columns) if c.needs == wanted and not c.contrast), None
        )

    def carrier(self, variable: str) -> Floats | None:
        """Unpenalised coefficients whose predictor is the variable itself, or 1 for no variable."""
        coefficients = np.zeros(self.size)
        if (position := self.slope_position(variable)) is not None:
            coefficients[position] = 1
            return coefficients
        for term, place in zip(self.terms, self.slices, strict=True):
            if term.multiplier_name == variable and carries_level(term):
                coefficients[place] = term.shape.constant
                return coefficients
        return None


def carries_level(term: Term) -> bool:
    """Whether the term is free to add any constant to its function."""
    roles = {level.role for level in term.shape.levels}
    return term.shape.constant is not None and roles <= {"unobserved"}
