"""What all objects share: declared methods, and the checked form in which a call reaches them."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np

from bayesx.base.arrays import Bools
from bayesx.base.errors import BayesXError, Word, suggestion, unknown, unsupported
from bayesx.base.frozen import frozen
from bayesx.base.options import Option, Options, Setting, resolve
from bayesx.base.paths import Paths
from bayesx.data.expressions import rows_where
from bayesx.data.table import Table
from bayesx.language.commands import Call
from bayesx.objects.console import Console

ObjectType = TypeVar("ObjectType", bound="Object")
Function = TypeVar("Function", bound=Callable[..., None])

ANY_NUMBER = 10**9


@dataclass
class Workspace:
    """What a method may use besides its own object."""

    console: Console
    paths: Paths
    rng: np.random.Generator = field(default_factory=np.random.default_rng)
    seeded: bool = False
    objects: dict[str, Object] = field(default_factory=dict)
    executor: Executor | None = None
    writes: bool = True
    """Whether a fit writes its files even if no outfile is set."""
    unwritten: set[str] = field(default_factory=set)
    """The objects whose result files could not be written."""
    figures: list[Any] | None = None
    """If it is a list, it takes the plots that have no outfile."""

    def of_kind(self, kind: type[ObjectType]) -> dict[str, ObjectType]:
        return {name: each for name, each in self.objects.items() if isinstance(each, kind)}

    def find(self, name: Word, kind: type[ObjectType]) -> ObjectType:
        found = self.objects.get(name.text)
        if isinstance(found, kind):
            return found
        if found is not None:
            cause = f"{name.text} is a {found.kind}, not a {kind.kind}"
            raise BayesXError(cause, f"Name a {kind.kind}; `objects` lists them.", name.span)
        candidates = self.of_kind(kind)
        example = "dataset" if kind is Object else kind.kind
        remedy = f"Create it first, as in: {example} {name.text}"
        remedy = suggestion(name.text, candidates) if candidates else remedy
        raise BayesXError(f"unknown {kind.kind} '{name.text}'", remedy, name.span)


@frozen
class Method:
    name: str
    usage: str
    help: str
    run: Callable[..., None]
    options: tuple[Option, ...] = ()
    arguments: tuple[int, int] = (0, 0)
    """How many arguments it takes at least, and at most."""
    condition: bool = False
    using: Literal["nothing", "path", "dataset", "dataset or nothing"] = "nothing"

    def check(self, call: Call) -> Options:
        """Returns the options of a call, once it is known to have the right form."""
        form = f"Write {call.target.text}.{self.name} {self.usage}".rstrip()
        least, most = self.arguments
        if len(call.arguments) > most:
            extra = call.arguments[most]
            if any(option.name == extra.text for option in self.options):
                form = "Put a comma before the options."
            raise BayesXError(f"{self.name} does not take '{extra.text}' here", form, extra.span)
        if len(call.arguments) < least:
            raise BayesXError(f"{self.name} lacks an argument", form, call.method.span)
        if call.condition is not None and not self.condition:
            raise BayesXError(f"{self.name} takes no if condition", form, call.method.span)
        if call.using and self.using == "nothing":
            raise BayesXError(f"{self.name} takes no using", form, call.using.span)
        if not call.using and self.using in ("path", "dataset"):
            raise BayesXError(
                f"{self.name} needs `using` and a {self.using}", form, call.method.span
            )
        return resolve(self.options, call.settings, self.name)


def method(usage: str = "", **declaration: Any) -> Callable[[Function], Function]:
    """Declares a method of the language. The function's docstring is its help."""

    def declare(function: Function) -> Function:
        name = function.__name__.rstrip("_")
        declared = Method(name, usage, function.__doc__ or "", function, **declaration)
        function.declared = declared  # type: ignore[attr-defined]
        return function

    return declare


@frozen
class Request:
    """One call, with its options resolved."""

    call: Call
    options: Options
    workspace: Workspace

    @property
    def using(self) -> Word:
        assert self.call.using is not None
        return self.call.using

    def source(self) -> Path:
        return self.workspace.paths.for_reading(self.using)

    def destination(self) -> Path:
        return self.workspace.paths.for_writing(self.using, self.options["replace"])

    def chosen(self, table: Table) -> Bools:
        return rows_where(self.call.condition, table, self.workspace.rng)

    def selection(self, table: Table) -> Table:
        """Returns the named variables, or all, in the rows that meet the condition."""
        named = table.select(self.call.arguments) if self.call.arguments else table
        return named if self.call.condition is None else named.take(self.chosen(table))


class Object:
    kind: ClassVar[str] = "object"
    methods: ClassVar[dict[str, Method]] = {}
    unsupported_methods: ClassVar[tuple[str, ...]] = ()
    idle_methods: ClassVar[tuple[str, ...]] = ()
    """Those that it inherits, but that none of its fits can answer. Help leaves them out."""
    attributes: ClassVar[tuple[Option, ...]] = ()
    """What `name.option = value` may set."""

    def __init_subclass__(cls) -> None:
        declared = (getattr(member, "declared", None) for member in vars(cls).values())
        cls.methods = cls.methods | {
            each.name: each for each in declared if isinstance(each, Method)
        }

    @classmethod
    def offered_methods(cls) -> list[Method]:
        return [each for each in cls.methods.values() if each.name not in cls.idle_methods]

    def __init__(self, name: str, workspace: Workspace) -> None:
        self.name, self.workspace, self.console = name, workspace, workspace.console
        self.settings = resolve(self.attributes, (), self.kind).values

    def contents(self) -> str:
        """Returns a few words for the list of objects."""
        return ""

    def unfinished(self) -> str:
        """Says what the object still waits for, if a script ends here."""
        return ""

    def method_named(self, name: Word) -> Method:
        if name.text in self.unsupported_methods:
            raise unsupported(f"method {name.text}", name.span, f"See `help {self.kind}`.")
        if any(option.name == name.text for option in self.attributes):
            remedy = f"Write {self.name}.{name.text} = VALUE."
            raise BayesXError(f"{name.text} is an option, not a method", remedy, name.span)
        if name.text == "hregress" and name.text not in self.methods:
            remedy = "Declare the object as an mcmcreg."
            raise BayesXError(f"a {self.kind} has no hregress", remedy, name.span)
        if name.text not in self.methods:
            raise unknown(f"{self.kind} method", name, self.methods)
        return self.methods[name.text]

    def assign(self, setting: Setting) -> None:
        name = setting.name
        if name.text in self.methods:
            remedy = f"Write {self.name}.{name.text} {self.methods[name.text].usage}"
            raise BayesXError(f"{name.text} is a method, not an option", remedy, name.span)
        value = resolve(self.attributes, [setting], self.kind)[name.text]
        if any(o.name == name.text and o.kind == "path" for o in self.attributes):
            assert setting.value is not None
            value = self.workspace.paths.prefix(setting.value, self.name)
        self.settings[name.text] = value
