"""A model formula as written, before it meets data."""

from dataclasses import dataclass
from typing import TypeAlias

from bayesx.base.errors import Span, Word
from bayesx.base.options import Options, Setting


@dataclass(frozen=True)
class TermSpec:
    """`z*x(type, settings)`; a linear effect has no type."""

    variables: tuple[Word, ...]
    type: Word | None = None
    settings: tuple[Setting, ...] = ()
    span: Span | None = None
    bare: bool = False
    """Whether it was written without a type, which then follows from the kind of its variable."""

    @property
    def label(self) -> str:
        product = "*".join(variable.text for variable in self.variables)
        return f"{product}({self.type.text})" if self.type else product


@dataclass(frozen=True)
class Equation:
    response: Word
    terms: tuple[TermSpec, ...]


Formula: TypeAlias = list[tuple[TermSpec, Options]]
"""Terms with their options resolved."""
