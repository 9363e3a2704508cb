"""Options are declared once. The declaration drives validation, help and completion."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from bayesx.base.errors import BayesXError, Span, Word, suggestion, unknown, unsupported
from bayesx.base.frozen import frozen
from bayesx.base.notes import Caution
from bayesx.base.stored import stored

OptionKind = Literal["flag", "integer", "number", "text", "choice", "path", "map", "variable"]


@stored("setting")
@frozen
class Setting:
    """`name` or `name=value`, as written."""

    name: Word
    value: Word | None = None


@frozen
class Option:
    name: str
    kind: OptionKind
    help: str
    default: Any = None
    low: float = -math.inf
    high: float = math.inf
    exclusive: bool = False
    """Whether `low` and `high` themselves are out of range."""
    choices: tuple[str, ...] = ()
    status: Literal["honoured", "inert", "refused"] = "honoured"
    """An inert option is accepted with a NOTE that gives `help` as the reason."""
    is_listed: bool = True
    """An option that is read, but that nothing in its place can use, is left out of all help."""

    @property
    def allowed(self) -> str:
        """The values that the option takes, in words."""
        if self.kind == "choice":
            return "|".join(self.choices)
        bounds = []
        if self.low > -math.inf:
            bounds.append(f"{'>' if self.exclusive else '>='} {self.low:g}")
        if self.high < math.inf:
            bounds.append(f"{'<' if self.exclusive else '<='} {self.high:g}")
        return f"{self.kind} {' and '.join(bounds)}".strip()

    def read(self, setting: Setting) -> Any:
        value = setting.value
        if self.kind == "flag":
            if value is None or value.text in ("true", "false"):
                return value is None or value.text == "true"
            raise BayesXError(f"{self.name} is a flag", f"Write {self.name} alone.", value.span)
        if value is None:
            remedy = f"Write {self.name}=<{self.allowed}>."
            raise BayesXError(f"option {self.name} needs a value", remedy, setting.name.span)
        if self.kind == "choice" and value.text not in self.choices:
            remedy = suggestion(value.text, self.choices)
            raise BayesXError(f"{self.name} cannot be '{value.text}'", remedy, value.span)
        return self._number(value) if self.kind in ("integer", "number") else value.text

    def _number(self, value: Word) -> float:
        try:
            number = float(value.text)
        except ValueError:
            number = math.nan
        inside = (
            self.low < number < self.high if self.exclusive else self.low <= number <= self.high
        )
        if math.isfinite(number) and (inside or number == self.default):
            if self.kind == "number":
                return number
            if number.is_integer():
                return int(value.text) if value.text.isdecimal() else int(number)
        article = "an" if self.kind == "integer" else "a"
        remedy = f"Give {article} {self.allowed}."
        raise BayesXError(f"{self.name} cannot be '{value.text}'", remedy, value.span)


def flag(name: str, help: str) -> Option:
    return Option(name, "flag", help, False)


def choice(name: str, help: str, *choices: str) -> Option:
    """The first choice is the default."""
    return Option(name, "choice", help, choices[0], choices=choices)


def positive(name: str, help: str, default: float | None = None) -> Option:
    return Option(name, "number", help, default, low=0, exclusive=True)


def inert(name: str, kind: OptionKind, reason: str) -> Option:
    return Option(name, kind, reason, status="inert")


def refused(names: str, remedy: str = "Leave it out.") -> tuple[Option, ...]:
    """Declares options of BayesX 3.0.2 that this version does not have, or not in this place."""
    return tuple(Option(name, "text", remedy, status="refused") for name in names.split())


def merged(*groups: Iterable[Option]) -> tuple[Option, ...]:
    """A later option replaces one of the same name, and keeps its default unless it is honoured."""
    found: dict[str, Option] = {}
    for option in (option for group in groups for option in group):
        source = option if option.status == "honoured" else found.get(option.name, option)
        found[option.name] = replace(option, default=source.default)
    return tuple(found.values())


def unlisted(declared: Iterable[Option], names: Collection[str]) -> tuple[Option, ...]:
    """Returns the options, of which those with these names are no longer offered."""
    return tuple(replace(x, is_listed=False) if x.name in names else x for x in declared)


def offered(declared: Iterable[Option]) -> list[Option]:
    return [option for option in declared if option.status == "honoured" and option.is_listed]


@stored("options")
@dataclass
class Options:
    """The value of every declared option, and where the given ones were written."""

    values: dict[str, Any] = field(default_factory=dict)
    given: dict[str, Setting] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def word(self, name: str) -> Word:
        """Returns the value as it was written, or else the default."""
        setting = self.given.get(name)
        return setting.value or setting.name if setting else Word(str(self.values[name]))

    def span(self, name: str) -> Span | None:
        return self.word(name).span

    def forbid(self, names: Iterable[str], reason: str) -> None:
        """Refuses options that cannot take effect beside the others."""
        for name in names:
            if name in self.given:
                cause = f"option {name} does not apply {reason}"
                raise BayesXError(cause, "Leave it out.", self.given[name].name.span)

    def interval(self, low: str, high: str) -> None:
        """Refuses two bounds that are in the wrong order."""
        if self[low] is not None and self[high] is not None and self[low] >= self[high]:
            cause = f"{low}={self[low]:g} is not below {high}={self[high]:g}"
            raise BayesXError(cause, "Change one of them.", self.span(low) or self.span(high))


def resolve(declared: Sequence[Option], settings: Iterable[Setting], owner: str) -> Options:
    by_name = {option.name: option for option in declared}
    options = Options({option.name: option.default for option in declared})
    for setting in settings:
        name, span = setting.name.text, setting.name.span
        option = by_name.get(name)
        if option is None:
            raise unknown(f"{owner} option", setting.name, (o.name for o in offered(declared)))
        if option.status == "refused":
            raise unsupported(f"option {name}", span, option.help or "Leave it out.")
        value = option.read(setting)
        if name in options.given and value != options[name]:
            raise BayesXError(f"option {name} is given twice", "Keep one of them.", span)
        options.values[name], options.given[name] = value, setting
        if option.status == "inert":
            options.notes.append(Caution(f"option {name} has no effect: {option.help}"))
    return options
