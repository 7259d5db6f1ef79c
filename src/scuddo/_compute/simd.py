"""What compiled loops need and Numba lacks: wide loads, bit counts, and floats held in registers.

Each is plain LLVM, which picks the instructions that the processor has. Arrays are contiguous,
places count their elements, and nothing checks a bound.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array

# The floats of one `load`, and the bytes of one `matches`.
LANES, BYTES = 32, 64

_WORD, _INDEX = ir.IntType(64), ir.IntType(32)
_FLOATS, _BYTES = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(8), BYTES)


class _Lanes(types.Type):  # type: ignore[misc]
    """Numba's name for `_FLOATS`."""


_LANES = _Lanes("scuddo_lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _pointer(context: Any, builder: Any, signature: Any, given: Any, kind: Any) -> Any:
    """To a `kind`, at the array and place that are the first two of those `given`."""
    array = context.make_array(signature.args[0])(context, builder, given[0])
    return builder.bitcast(builder.gep(array.data, [given[1]]), kind.as_pointer())


def _loading(kind: Any) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, given, kind), align=1)

    return emit


def _storing(context: Any, builder: Any, signature: Any, given: Any) -> None:
    builder.store(given[2], _pointer(context, builder, signature, given, given[2].type), align=1)


def _repeated(builder: Any, value: Any, kind: Any) -> Any:
    first = builder.insert_element(kind(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, kind.count)(None))


def _load(_: Any, floats: Any, at: Any) -> Any:
    return _LANES(floats, types.int64), _loading(_FLOATS)


def _store(_: Any, floats: Any, at: Any, lanes: Any) -> Any:
    return types.void(floats, types.int64, _LANES), _storing


def _add_scaled(_: Any, total: Any, factor: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        product = builder.fmul(_repeated(builder, given[1], _FLOATS), given[2], flags=["contract"])
        return builder.fadd(given[0], product, flags=["contract"])

    return _LANES(_LANES, types.float32, _LANES), emit


def _word(_: Any, data: Any, at: Any) -> Any:
    return types.uint64(data, types.int64), _loading(_WORD)


def _put_word(_: Any, data: Any, at: Any, value: Any) -> Any:
    return types.void(data, types.int64, types.uint64), _storing


def _comparing(sign: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        held = _loading(_BYTES)(context, builder, signature, given)
        holds = builder.icmp_unsigned(sign, held, _repeated(builder, given[2], _BYTES))
        return builder.bitcast(holds, _WORD)

    return emit


def _matches(_: Any, data: Any, at: Any, byte: Any) -> Any:
    return types.uint64(data, types.int64, types.uint8), _comparing("==")


def _exceeds(_: Any, data: Any, at: Any, byte: Any) -> Any:
    return types.uint64(data, types.int64, types.uint8), _comparing(">")


def _prefetch(_: Any, array: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> None:
        place = _pointer(context, builder, signature, given, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [place.type, _INDEX, _INDEX, _INDEX])
        fetch = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(fetch, [place, _INDEX(0), _INDEX(3), _INDEX(1)])

    return types.void(array, types.int64), emit


def _lowest_bit(_: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.cttz(given[0], ir.IntType(1)(0))

    return types.int64(types.uint64), emit


def _bit_count(_: Any, bits: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, given: builder.ctpop(given[0])


# load(floats, at) and store(floats, at, lanes); add_scaled(total, factor, lanes) gives the sum.
load, store, add_scaled = map(intrinsic, (_load, _store, _add_scaled))
# word(data, at) has eight bytes, the first lowest; put_word(data, at, value) writes them.
word, put_word = map(intrinsic, (_word, _put_word))
# matches(data, at, byte) has bit n set if data[at + n] is that byte; exceeds, if it is more.
matches, exceeds = map(intrinsic, (_matches, _exceeds))
# prefetch(array, at) starts to bring that element into the cache. Any place is safe.
prefetch = intrinsic(_prefetch)
lowest_bit, bit_count = map(intrinsic, (_lowest_bit, _bit_count))


@compiled
def bits_above(level: int, data: Array, at: int, count: int) -> np.uint64:
    """A bit for each of 1 to `BYTES` bytes that is above `level`. Nothing is read past `data`."""
    bits = np.uint64(0)
    if at + BYTES <= len(data):
        bits = exceeds(data, at, level)
    else:
        for n in range(count):
            bits |= np.uint64(data[at + n] > level) << np.uint64(n)
    return bits & ~np.uint64(0) >> np.uint64(BYTES - count)
