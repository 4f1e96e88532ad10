"""The few machine operations that numba does not offer. LLVM lowers them for any CPU."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from srm_core.numerics.arrays import Singles

WORD = 64
"""Values compared at once. Arrays that `bits_below` reads are padded to a multiple of this."""

AT_ONCE = 16
CACHE_LINE = 16  # In singles.

_Lowering = tuple[Any, Callable[..., Any]]


def spread_over(builder: Any, value: Any, lanes: int) -> Any:
    """LLVM code for a vector with `value` in every lane."""
    index = ir.IntType(32)
    first = builder.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, lanes)(None))


def _bits_below(_context: Any, values: Any, _word: Any, _limit: Any) -> _Lowering:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(ir.FloatType(), WORD)
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        start = builder.gep(data, [builder.mul(args[1], args[1].type(WORD))])
        loaded = builder.load(builder.bitcast(start, vector.as_pointer()), align=4)
        limits = spread_over(builder, args[2], WORD)
        return builder.bitcast(builder.fcmp_ordered("<", loaded, limits), ir.IntType(WORD))

    return types.uint64(values, types.int64, types.float32), build


def _store_positions(_context: Any, _bits: Any, _base: Any, positions: Any, _at: Any) -> _Lowering:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if "+avx512vbmi2" not in context.codegen().magic_tuple()[2]:
            return ir.IntType(1)(0)
        index, flags = ir.IntType(32), ir.VectorType(ir.IntType(1), WORD)
        places, wide = ir.VectorType(ir.IntType(8), WORD), ir.VectorType(index, AT_ONCE)
        kind = ir.FunctionType(places, [places, flags, places])
        name = f"llvm.experimental.vector.compress.v{WORD}i8"
        every, chosen = places(list(range(WORD))), builder.bitcast(args[0], flags)
        packed = builder.call(
            get_or_insert_function(builder.module, kind, name), [every, chosen, every]
        )
        first = builder.zext(
            builder.shuffle_vector(packed, packed, wide(list(range(AT_ONCE)))), wide
        )
        data = context.make_array(signature.args[2])(context, builder, args[2]).data
        target = builder.bitcast(builder.gep(data, [args[3]]), wide.as_pointer())
        base = spread_over(builder, builder.trunc(args[1], index), AT_ONCE)
        builder.store(builder.add(first, base), target, align=4)
        return ir.IntType(1)(1)

    return types.boolean(types.uint64, types.int64, positions, types.int64), build


def _prefetch(_context: Any, values: Any, _word: Any) -> _Lowering:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        start, flag = builder.mul(args[1], args[1].type(WORD)), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [data.type, flag, flag, flag])
        fetch = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        reading, second_level, of_data = flag(0), flag(2), flag(1)
        for line in range(0, WORD, CACHE_LINE):
            address = builder.gep(data, [builder.add(start, start.type(line))])
            builder.call(fetch, [address, reading, second_level, of_data])

    return types.void(values, types.int64), build


def _count_bits(_context: Any, _bits: Any) -> _Lowering:
    return types.int64(types.uint64), lambda _c, builder, _s, args: builder.ctpop(args[0])


def _lowest_bit(_context: Any, _bits: Any) -> _Lowering:
    zero_is_undefined = ir.IntType(1)(0)
    return types.int64(types.uint64), lambda _c, b, _s, args: b.cttz(args[0], zero_is_undefined)


def _as_integer(_context: Any, _value: Any) -> _Lowering:
    return types.int32(types.float32), lambda _c, b, _s, args: b.bitcast(args[0], ir.IntType(32))


def _as_single(_context: Any, _value: Any) -> _Lowering:
    return types.float32(types.int32), lambda _c, b, _s, args: b.bitcast(args[0], ir.FloatType())


bits_below = cast(Callable[[Singles, int, np.float32], np.uint64], intrinsic(_bits_below))
"""Bit k says whether `values[64 × word + k] < limit`."""
store_positions = cast(Callable[[np.uint64, int, Any, int], bool], intrinsic(_store_positions))
"""Store `base` plus the places of the first `AT_ONCE` set bits, if the CPU can do it at once.

Returns whether it has, which is known when the kernel is compiled.
"""
prefetch = cast(Callable[[Singles, int], None], intrinsic(_prefetch))
"""Start to load a word's values into the cache, without waiting for them."""
count_bits = cast(Callable[[np.uint64], int], intrinsic(_count_bits))
lowest_bit = cast(Callable[[np.uint64], int], intrinsic(_lowest_bit))
"""The position of the lowest set bit; 64 if there is none."""
as_integer = cast(Callable[[np.float32], np.int32], intrinsic(_as_integer))
as_single = cast(Callable[[np.int32], np.float32], intrinsic(_as_single))
