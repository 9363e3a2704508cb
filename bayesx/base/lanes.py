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


def _spread(_: Any, number: Any) -> Any:
    """Returns the number in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _VECTOR(None)
        for i in range(WIDTH):
            lanes = builder.insert_element(lanes, arguments[0], ir.IntType(32)(i))
        return lanes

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
        terms = [builder.extract_element(arguments[0], ir.IntType(32)(i)) for i in range(WIDTH)]
        while len(terms) > 1:
            terms = list(map(builder.fadd, terms[::2], terms[1::2]))
        return terms[0]

    return types.float64(_LANES), build


load, store, spread, less_product, total = map(
    intrinsic, (_load, _store, _spread, _less_product, _total)
)
