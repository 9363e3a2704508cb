"""One structured additive predictor."""

from functools import cached_property

import numpy as np

from bayesx.base.arrays import Floats, consecutive
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.model.bases.linear import LinearColumn
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.model.terms.term import Term


@stored("predictor")
@frozen(eq=False)
class Predictor:
    terms: tuple[Term, ...]
    """The intercept comes first, then the linear effects if there are any, then the others."""
    offset: Floats
    offsets: tuple[str, ...] = ()
    """The variables that the offset adds up."""
    has_intercept: bool = True
    """If it is False, the first coefficient is 0 and is not reported."""

    @cached_property
    def slices(self) -> list[slice]:
        """Each term's place in the vector of all coefficients."""
        return consecutive(term.size for term in self.terms)

    @property
    def size(self) -> int:
        return self.slices[-1].stop

    @cached_property
    def hyperparameters(self) -> list[Hyperparameter]:
        return [each for term in self.terms for each in term.hyperparameters]

    @cached_property
    def hyperparameter_slices(self) -> list[slice]:
        """Each term's place in the vector of all hyperparameters."""
        return consecutive(len(term.hyperparameters) for term in self.terms)

    @cached_property
    def columns(self) -> list[LinearColumn]:
        """The intercept and the linear effects, which are the first coefficients."""
        return [c for term in self.terms if term.is_linear for c in term.linear_columns]

    def evaluate(self, coefficients: Floats) -> Floats:
        """Returns the predictor in all rows."""
        total = self.offset.copy()
        for term, place in zip(self.terms, self.slices, strict=True):
            at_values = term.basis(term.values)
            for m, z in enumerate(term.multipliers):
                function = (at_values @ coefficients[place][term.block(m)])[term.index]
                total += function if z.values is None else function * z.values
        return total

    def mean_row(self) -> Floats:
        """Returns the mean of the design matrix's rows."""
        return np.concatenate([term.design().mean(axis=0) for term in self.terms])

    def slope_position(self, variable: str) -> int | None:
        """Returns the position of a variable's linear effect; for no variable, the intercept's."""
        if not (variable or self.has_intercept):
            return None
        wanted = (variable,) if variable else ()
        return next(
            (i for i, c in enumerate(self.columns) if c.needs == wanted and not c.contrast), None
        )

    def carrier(self, variable: str) -> Floats | None:
        """Returns unpenalised coefficients whose predictor is the variable, or 1 for none."""
        coefficients = np.zeros(self.size)
        position = self.slope_position(variable)
        if position is not None and self.columns[position].normal is None:
            coefficients[position] = 1
            return coefficients
        for term, place in zip(self.terms, self.slices, strict=True):
            if term.multiplier_name == variable and term.carries_level:
                coefficients[place] = term.constant
                return coefficients
        return None
