"""Kernels that compiled code calls by their address, so that it is compiled once for them all."""

import functools
from collections.abc import Callable, Hashable
from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

Recipe = Callable[..., tuple[Any, tuple[object, ...]]]
"""It returns a kernel without a result, and an example of each of its arguments."""


class Address(int):
    """It holds in one process only. So it is pickled as its recipe, which finds it anew."""

    origin: tuple[Hashable, ...]
    kernel: object
    """The code lives as long as this does."""

    def __reduce__(self) -> tuple[Any, ...]:
        return address_of, self.origin


@functools.cache
def address_of(recipe: Recipe, *choices: Hashable) -> Address:
    """Compiles or loads the kernel that a recipe returns for these choices."""
    kernel, examples = recipe(*choices)
    kernel.compile(signature := tuple(map(numba.typeof, examples)))
    compiled = kernel.overloads[signature]
    address = Address(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
    address.origin, address.kernel = (recipe, *choices), kernel
    return address


def _call_at(_: Any, address: Any, arguments: Any) -> Any:
    """Calls a kernel with a tuple of arguments, which must have the types of its examples."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, kinds = context.call_conv, tuple(arguments)
        function = convention.get_function_type(types.none, kinds)
        callee = builder.inttoptr(values[0], function.as_pointer())
        given = cgutils.unpack_tuple(builder, values[1])
        convention.call_function(builder, callee, types.none, kinds, given)
        return context.get_dummy_value()

    return types.none(types.intp, arguments), build


call_at = intrinsic(_call_at)
