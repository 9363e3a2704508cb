"""Records that Python lends to compiled code for the length of one call.

numba passes a NamedTuple by value, and counts references to each of its arrays at every step. With
dozens of arrays that is most of the time of compiling, and a tenth of the time of running. A lent
record is a pointer to the caller's stack instead, and its arrays have no owner to count for.
Compiled code may read its fields and call its methods, but must not return it or its arrays.

A list of records of one type is lent in the same way, so its length is no part of the signature.
"""

import hashlib
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)


class LentRecord(types.Type):  # type: ignore[misc]
    def __init__(self, instance_class: Any, members: tuple[Any, ...]) -> None:
        self.instance_class, self.members = instance_class, members
        digest = hashlib.sha256(f"{instance_class}{members}".encode()).hexdigest()[:12]
        super().__init__(f"{instance_class.__name__}_{digest}")


class _LentList(types.CPointer):  # type: ignore[misc]
    """It can be indexed, but does not know its length."""


register_model(LentRecord)(models.OpaqueModel)
register_model(_LentList)(models.PointerModel)


def lent_type(value: Any) -> Any:
    """Returns the numba type of a value whose records are lent."""
    if isinstance(value, list):
        kinds = set(map(lent_type, value))
        if len(kinds) != 1:
            raise TypeError(f"the records of a list must be of one type, not {kinds}")
        return _LentList(kinds.pop())
    if not isinstance(value, tuple):
        return numba.typeof(value)
    members = tuple(map(lent_type, value))
    if hasattr(value, "_fields"):
        return LentRecord(type(value), members)
    return types.BaseTuple.from_types(members)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = LentRecord

    def generic_resolve(self, kind: LentRecord, name: str) -> Any:
        return dict(zip(kind.instance_class._fields, kind.members, strict=True)).get(name)


def _layout(context: Any, kind: LentRecord) -> Any:
    return ir.LiteralStructType([context.get_value_type(each) for each in kind.members])


@lower_getattr_generic(LentRecord)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, kind: LentRecord, pointer: Any, name: str) -> Any:
    fields = builder.bitcast(pointer, _layout(context, kind).as_pointer())
    place = kind.instance_class._fields.index(name)
    return builder.load(cgutils.gep_inbounds(builder, fields, 0, place))


def _write_member(c: Any, kind: Any, source: Any, place: Any) -> None:
    """Emits the code that stores a Python object's native form."""
    builder = c.builder
    if isinstance(kind, types.Array):
        signature = ir.FunctionType(cgutils.int32_t, [c.pyapi.pyobj, cgutils.voidptr_t])
        adapt = cgutils.get_or_insert_function(builder.module, signature, "numba_adapt_ndarray")
        builder.call(adapt, [source, builder.bitcast(place, cgutils.voidptr_t)])
    elif isinstance(kind, types.BaseTuple):
        _write_members(c, kind, source, place)
    else:
        builder.store(c.unbox(kind, source).value, place)


def _write_members(c: Any, kinds: Any, source: Any, places: Any) -> None:
    for i, kind in enumerate(kinds):
        place = cgutils.gep_inbounds(c.builder, places, 0, i)
        _write_member(c, kind, c.pyapi.tuple_getitem(source, i), place)


@unbox(LentRecord)  # type: ignore[untyped-decorator]
def _lend_record(kind: LentRecord, source: Any, c: Any) -> Any:
    fields = c.builder.alloca(_layout(c.context, kind))  # within a loop, each turn gets its own
    _write_members(c, kind.members, source, fields)
    return NativeValue(c.builder.bitcast(fields, cgutils.voidptr_t))


@unbox(_LentList)  # type: ignore[untyped-decorator]
def _lend_list(kind: _LentList, source: Any, c: Any) -> Any:
    count = c.pyapi.list_size(source)
    records = c.builder.alloca(c.context.get_value_type(kind.dtype), count)
    with cgutils.for_range(c.builder, count) as loop:
        place = c.builder.gep(records, [loop.index])
        _write_member(c, kind.dtype, c.pyapi.list_getitem(source, loop.index), place)
    return NativeValue(records)
