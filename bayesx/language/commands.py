"""What a statement says, with the place of every word."""

from typing import TypeAlias

from bayesx.base.errors import Word
from bayesx.base.frozen import frozen
from bayesx.base.options import Setting
from bayesx.data.expressions import Expression
from bayesx.language.tilde.syntax import TildeEquation
from bayesx.model.formula import Equation


@frozen
class Create:
    kind: Word
    name: Word


@frozen
class Assign:
    """`b.outfile = path`"""

    target: Word
    setting: Setting


@frozen
class Formula:
    """`equations weight if , options`: a model as it is written."""

    equations: tuple[Equation, ...]
    weight: Word | None = None
    condition: Expression | None = None
    settings: tuple[Setting, ...] = ()
    tilde: tuple[TildeEquation, ...] = ()
    """A formula with ~ has these in place of `equations`."""


@frozen
class Call:
    """`target.method arguments weight if , options using`"""

    target: Word
    method: Word
    arguments: tuple[Word, ...] = ()
    condition: Expression | None = None
    settings: tuple[Setting, ...] = ()
    using: Word | None = None
    value: Expression | None = None
    equations: tuple[Equation, ...] = ()
    weight: Word | None = None
    tilde: tuple[TildeEquation, ...] = ()

    @property
    def formula(self) -> Formula:
        return Formula(self.equations, self.weight, self.condition, self.settings, self.tilde)


@frozen
class Directive:
    """A statement that belongs to no object, such as `usefile` or `drop`."""

    keyword: Word
    arguments: tuple[Word, ...] = ()
    settings: tuple[Setting, ...] = ()
    using: Word | None = None


Command: TypeAlias = Create | Assign | Call | Directive
