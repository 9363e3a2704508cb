"""Decorators for compiled code. Importing this module imports numba."""

import functools
import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload_method, register_jitable

from bayesx.base.kernel_cache import KernelCache
from bayesx.base.lending import LentRecord, lent_type

P = ParamSpec("P")
R = TypeVar("R")

_SETTINGS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
_WITHIN_KERNELS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_METHODS: dict[str, dict[type, Callable[..., Any]]] = {}
"""The methods of records, by name and class."""


class _Unoptimised(JITCodeLibrary):  # type: ignore[misc]
    """The code of a function that only calls kernels, which have been optimised already.

    numba would inline and optimise them all again at every level of calls, which takes most of the
    time of a first run and gains nothing.
    """

    def _optimize_final_module(self) -> None:
        """Does nothing."""


class _LinkedOnly(_Unoptimised):
    """Such code that only other compiled code calls. It needs no machine code of its own."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
        if self._get_module_for_linking() is not self._final_module:
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"
        self._finalized = False
        super()._finalize_final_module()


class _Arranging(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        kind = _LinkedOnly if self.state.flags.no_cpython_wrapper else _Unoptimised
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


_ARRANGING = _SETTINGS | _WITHIN_KERNELS | {"pipeline_class": _Arranging}


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compiles on first use and keeps the result on disk.

    Sums may be reordered and fused; NaN and infinity keep their meaning. A kernel that Python
    calls fills arrays and returns only numbers: Ctrl-C while numba hands over an array is a crash.
    """
    return _cached(function, Compiler)


def _cached(function: Callable[P, R], pipeline: type) -> Callable[P, R]:
    settings = _SETTINGS | {"no_cfunc_wrapper": True, "nogil": True, "pipeline_class": pipeline}
    compiled = numba.njit(**settings)(function)
    with suppress(RuntimeError, OSError):  # there is no folder that can be written
        compiled._cache = KernelCache(function)
    return compiled


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Marks a helper that becomes part of the kernels that call it."""
    return numba.njit(forceinline=True, **_WITHIN_KERNELS, **_SETTINGS)(function)


def portable(function: Callable[P, R]) -> Callable[P, R]:
    """Marks a plain function that kernels may call too."""
    return register_jitable(**_ARRANGING)(function)


def record(cls: type[R]) -> type[R]:
    """Marks a NamedTuple whose methods kernels may call.

    Python runs the same methods as they stand, and may then fill a field with any object that has
    the same interface. So one text serves the compiled case and the general one.
    """
    for name, method in vars(cls).items():
        if inspect.isfunction(method) and method.__module__ == cls.__module__:
            method.__annotations__ = {}  # numba would compare them between classes
            if name not in _METHODS:
                _offer(name, method)
            _METHODS.setdefault(name, {})[cls] = method
    return cls


def _offer(name: str, example: Callable[..., Any]) -> None:
    """numba finds a method by its name alone. So records share one, with the same parameters."""

    @functools.wraps(example)
    def choose(self: Any, *arguments: Any) -> Callable[..., Any] | None:
        return _METHODS[name].get(self.instance_class)

    for kind in (numba.types.BaseNamedTuple, LentRecord):
        overload_method(kind, name, jit_options=_ARRANGING)(choose)


class Direct:
    """Calls a function's kernel, or for `compiled=False` the function itself.

    Records are lent to the kernel. Finding their types takes longer than most kernels, so it is
    done for the first call only. Later calls must pass the same types.
    """

    def __init__(self, function: Callable[..., Any], compiled: bool) -> None:
        self._function, self.is_compiled = function, compiled
        self.call = self._first_call if compiled else function

    def _first_call(self, *arguments: Any) -> Any:
        with global_compiler_lock:  # threads may make their first calls together
            compiled: Any = _kernel_of(self._function)
            self.call = compiled.compile(tuple(map(lent_type, arguments)))
        return self.call(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Direct, (self._function, self.is_compiled)


@functools.cache
def _kernel_of(function: Callable[..., Any]) -> Any:
    return _cached(function, _Arranging)
