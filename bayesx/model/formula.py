"""A model formula, before it meets data."""

from dataclasses import field
from typing import Literal

from bayesx.base.errors import Span, Word
from bayesx.base.frozen import frozen
from bayesx.base.options import Options, Setting
from bayesx.model.priors.hyperprior import Hyperprior

CentringRule = Literal["values", "rows", "coefficients", "integral", "null space", "none"]
"""Over what a function averages 0. `null space` also removes its unpenalised trend."""


@frozen
class TermSpec:
    """One term, `z*x(type, settings)`. A linear effect has no type."""

    variables: tuple[Word, ...]
    type: Word | None = None
    settings: tuple[Setting, ...] = ()
    span: Span | None = None
    bare: bool = False
    """Whether it was written without a type, which then follows from the kind of its variable."""
    options: Options = field(default_factory=Options)
    """The settings, checked and completed by defaults. The parser leaves this empty."""
    priority: int = 0
    """Penalised terms are put in the order of this number, and else in that of the formula."""
    hyperprior: Hyperprior | None = None
    """The prior of its variance, in place of the one that its options give."""
    centring: CentringRule | None = None
    """It replaces the type's own centring, and holds for a varying coefficient too."""
    cluster: str = ""
    """The variable whose values are the rows of the term's level, if that is not the data's."""

    is_qualified: bool = False
    """Whether its label gives its period, to tell it from another function of the covariate."""

    @property
    def by(self) -> Word | None:
        """The variable for each of whose categories there is a function."""
        return self.options.word("by") if self.options.values.get("by") else None

    @property
    def type_name(self) -> str:
        return self.type.text if self.type else "linear"

    @property
    def product(self) -> str:
        return "*".join(variable.text for variable in self.variables)

    @property
    def label(self) -> str:
        if self.type is None:
            return self.product
        inside = [self.type.text]
        if self.is_qualified:
            inside.append(f"period={self.options['period']}")
        if self.by:
            inside.append(f"by={self.by.text}")
        return f"{self.product}({','.join(inside)})"


@frozen
class Equation:
    response: Word
    """The left-hand side: a variable, or after the first equation a parameter of the family."""
    terms: tuple[TermSpec, ...]
    has_intercept: bool = True
