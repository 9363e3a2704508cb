"""Eight numbers at a time, for kernels whose loops are too short to vectorise by themselves.

LLVM maps the eight onto whatever registers the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("lanes")


_LANES = _Lanes()
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(start, [arguments[1]]), _VECTOR.as_pointer())


def _load(_: Any, array: Any, at: Any) -> Any:
    """Returns array[at : at + 8]."""
    return _LANES(array, types.intp), lambda context, builder, *call: builder.load(
        _address(context, builder, *call), align=8
    )


def _store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    """Sets array[at : at + 8] to the lanes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _LANES), build


def _filled(builder: Any, kind: Any, number: Any) -> Any:
    lanes = kind(None)
    for i in range(kind.count):
        lanes = builder.insert_element(lanes, number, ir.IntType(32)(i))
    return lanes


def _summed(builder: Any, lanes: Any) -> Any:
    terms = [builder.extract_element(lanes, ir.IntType(32)(i)) for i in range(lanes.type.count)]
    while len(terms) > 1:
        terms = list(map(builder.fadd, terms[::2], terms[1::2]))
    return terms[0]


def _spread(_: Any, number: Any) -> Any:
    """Returns the number in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _filled(builder, _VECTOR, arguments[0])

    return _LANES(types.float64), build


def _less_product(_: Any, x: Any, a: Any, b: Any) -> Any:
    """Returns x - a b."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(*arguments[1:], flags=["contract"])
        return builder.fsub(arguments[0], product, flags=["contract"])

    return _LANES(_LANES, _LANES, _LANES), build


def _total(_: Any, lanes: Any) -> Any:
    """Returns the sum of the lanes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _summed(builder, arguments[0])

    return types.float64(_LANES), build


load, store, spread, less_product, total = map(
    intrinsic, (_load, _store, _spread, _less_product, _total)
)


_FOUR = ir.VectorType(ir.DoubleType(), 4)


def _four_at(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    start = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(start, [at]), _FOUR.as_pointer())


def _pair_of_fours(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any]:
    """Returns the addresses of x[i] and y[j], for arguments that start with x, i, y and j."""
    return (
        _four_at(context, builder, signature.args[0], *arguments[:2]),
        _four_at(context, builder, signature.args[2], *arguments[2:4]),
    )


def _dot_of_four(_: Any, x: Any, i: Any, y: Any, j: Any) -> Any:
    """Returns x[i : i + 4] @ y[j : j + 4]. Arrays of several axes count as flat."""

    def build(context: Any, builder: Any, *call: Any) -> Any:
        fours = (builder.load(each, align=8) for each in _pair_of_fours(context, builder, *call))
        return _summed(builder, builder.fmul(*fours))

    return types.float64(x, types.intp, y, types.intp), build


def _add_to_four(_: Any, x: Any, i: Any, y: Any, j: Any, factor: Any) -> Any:
    """Adds factor times y[j : j + 4] to x[i : i + 4]."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, source = _pair_of_fours(context, builder, signature, arguments)
        product = builder.fmul(builder.load(source, align=8), _filled(builder, _FOUR, arguments[4]))
        builder.store(builder.fadd(builder.load(target, align=8), product), target, align=8)
        return context.get_dummy_value()

    return types.none(x, types.intp, y, types.intp, types.float64), build


dot_of_four, add_to_four = map(intrinsic, (_dot_of_four, _add_to_four))
