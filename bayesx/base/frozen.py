"""Data classes whose fields are not assigned again, at little cost to the start of the program.

`dataclass(frozen=True)` compiles up to six methods for each class, which for some two hundred
classes is a sixth of a short run. Here only `__init__` is compiled, and mypy refuses assignments.
Abstract classes are frozen at run time too, so that `dataclass(frozen=True)` may extend them.
"""

from abc import ABCMeta
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from reprlib import recursive_repr
from typing import Any, TypeVar, dataclass_transform, overload

Class = TypeVar("Class", bound=type)


@overload
def frozen(cls: Class, /) -> Class: ...


@overload
def frozen(*, eq: bool = True, kw_only: bool = False) -> Callable[[Class], Class]: ...


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: Any = None, /, *, eq: bool = True, kw_only: bool = False) -> Any:
    """Makes a data class. With `eq`, its instances are compared and hashed by their fields."""

    def decorate(cls: Any) -> Any:
        cls.__doc__ = cls.__doc__ or cls.__name__  # or dataclass would work out a signature
        dataclass(cls, repr=False, eq=False, kw_only=kw_only, frozen=isinstance(cls, ABCMeta))
        methods = {"__repr__": _shown} | (_comparisons(cls) if eq else {})
        for name, method in methods.items():
            if vars(cls).get(name) is None:
                setattr(cls, name, method)
        return cls

    return decorate if cls is None else decorate(cls)


@recursive_repr()
def _shown(self: Any) -> str:
    values = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(values)})"


def _comparisons(cls: Any) -> dict[str, Callable[..., Any]]:
    names = [each.name for each in fields(cls) if each.compare]

    def values(self: object) -> tuple[object, ...]:
        return tuple([getattr(self, name) for name in names])

    def equals(self: object, other: object) -> Any:
        return values(self) == values(other) if type(other) is type(self) else NotImplemented

    return {"__eq__": equals, "__hash__": lambda self: hash(values(self))}
