"""The machine operations on vectors for which Python has no operator.

Each is written as its numba signature, and a function that emits its code. None checks bounds.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from srm_core.simulation.vectors import FAMILY, LANES, REGISTER, VectorOf, operands

CACHE_LINE = 16  # In singles.

_INT = ir.IntType(32)
_SINGLES, _MASK = VectorOf(types.float32), VectorOf(types.boolean)
# The instruction that shuffles a register, and the parts of a lane that it moves one by one.
_SHUFFLES = {
    "avx2": ("llvm.x86.avx2.permd", 1),
    "ssse3": ("llvm.x86.ssse3.pshuf.b.128", 4),
    "neon": ("llvm.aarch64.neon.tbl1.v16i8", 4),
}


def _operation(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(prefer_literal=True)(definition))


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Of the element that an operation's first two arguments name."""
    array = context.make_array(signature.args[0])(context, builder, args[0])
    return builder.gep(array.data, [args[1]])


def _put(builder: Any, address: Any, vector: Any) -> None:
    builder.store(vector, builder.bitcast(address, vector.type.as_pointer()), align=4)


@_operation
def load(_context: Any, values: Any, _at: Any, lanes: Any) -> Any:
    """`values[at : at + lanes]`, for a constant `lanes`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = context.get_value_type(signature.return_type).as_pointer()
        address = _address(context, builder, signature, args)
        return builder.load(builder.bitcast(address, pointer), align=4)

    return VectorOf(values.dtype, lanes.literal_value)(values, types.int64, lanes), build


@_operation
def store(_context: Any, values: Any, _at: Any, vector: Any) -> Any:
    """`values[at : at + len(vector)] = vector`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _put(builder, _address(context, builder, signature, args), args[2])

    return types.void(values, types.int64, VectorOf(values.dtype, vector.lanes)), build


@_operation
def prefetch(_context: Any, values: Any, _at: Any) -> Any:
    """Start to bring the cache line of `values[at]` closer, without waiting for it."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args)
        reading, second_level, of_data = _INT(0), _INT(2), _INT(1)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, reading, second_level, of_data)

    return types.void(values, types.int64), build


@_operation
def append(_context: Any, values: Any, _count: Any, _register: Any, _mask: Any) -> Any:
    """Store `register[mask]` from `values[count]` on, and anything in the rest of a register."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _put(builder, _address(context, builder, signature, args), _compress(builder, *args[2:]))

    register, mask = (VectorOf(dtype, REGISTER) for dtype in (values.dtype, types.boolean))
    return types.void(values, types.int64, register, mask), build


def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), ir.IntType(64))


def _compress(builder: Any, register: Any, mask: Any) -> Any:
    """A register with its chosen lanes first.

    AVX-512 has an instruction for that. The others look a shuffle up by the mask's bits.
    """
    if FAMILY not in _SHUFFLES:
        kind, name = ir.VectorType(_INT, REGISTER), "llvm.experimental.vector.compress"
        whole = builder.bitcast(register, kind)
        return _call(builder, f"{name}.v{REGISTER}i32", kind, whole, mask, kind(None))
    name, parts = _SHUFFLES[FAMILY]
    kind = ir.VectorType(ir.IntType(32 // parts), REGISTER * parts)
    if "shuffles" not in builder.module.globals:
        shuffles = [
            kind(sorted(range(kind.count), key=lambda part: not chosen >> part // parts & 1))
            for chosen in range(2**REGISTER)
        ]
        cgutils.global_constant(builder, "shuffles", ir.Constant.literal_array(shuffles))
    table = builder.module.globals["shuffles"]
    order = builder.load(builder.gep(table, [_INT(0), _bits(builder, mask)]))
    return _call(builder, name, kind, builder.bitcast(register, kind), order)


@_operation
def repeat(_context: Any, value: Any, lanes: Any) -> Any:
    """A vector with `value` in each of a constant number of lanes."""
    kind = VectorOf(types.unliteral(value), lanes.literal_value)
    return kind(value, lanes), lambda c, b, s, args: operands(c, b, kind, s.args[:1], args[:1])[0]


@_operation
def positions(_context: Any, lanes: Any) -> Any:
    """The unsigned integers 0, 1, ..., in a constant number of lanes."""
    numbers = ir.VectorType(_INT, lanes.literal_value)(list(range(lanes.literal_value)))
    return VectorOf(types.uint32, lanes.literal_value)(lanes), lambda *_: numbers


@_operation
def where(_context: Any, _mask: Any, chosen: Any, other: Any) -> Any:
    """As `np.where`, for singles."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        choices = operands(context, builder, _SINGLES, signature.args[1:], args[1:])
        return builder.select(args[0], *choices)

    return _SINGLES(_MASK, chosen, other), build


@_operation
def count_true(_context: Any, mask: Any) -> Any:
    """The lanes in which a comparison holds."""
    return types.int64(mask), lambda _c, b, _s, args: b.ctpop(_bits(b, args[0]))


@_operation
def total(_context: Any, integers: Any) -> Any:
    """The sum of a vector of integers."""
    name = f"llvm.vector.reduce.add.v{integers.lanes}i32"
    return integers.dtype(integers), lambda _c, b, _s, args: _call(b, name, _INT, *args)


@_operation
def multiply_add(_context: Any, _factor: Any, value: Any, _term: Any) -> Any:
    """`factor × value + term`. Where a sum has two products, this says which is not rounded."""
    wide = isinstance(value, VectorOf)
    name = f"llvm.fmuladd.v{value.lanes}f32" if wide else "llvm.fmuladd.f32"

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        args = operands(context, builder, value, signature.args, args) if wide else args
        return _call(builder, name, args[1].type, *args)

    return value(types.float32, value, value), build


@_operation
def sqrt(_context: Any, _vector: Any) -> Any:
    name = f"llvm.sqrt.v{LANES}f32"
    return _SINGLES(_SINGLES), lambda _c, b, _s, args: _call(b, name, args[0].type, *args)


@_operation
def to_single(_context: Any, integers: Any) -> Any:
    """The singles nearest to a vector of integers."""
    name = "sitofp" if integers.dtype.signed else "uitofp"
    kind = ir.VectorType(ir.FloatType(), LANES)
    return _SINGLES(integers), lambda _c, b, _s, args: getattr(b, name)(args[0], kind)


def _reinterpret(given: Any, dtype: Any) -> Any:
    kind = VectorOf(dtype) if isinstance(given, VectorOf) else dtype
    return kind(given), lambda c, b, _s, args: b.bitcast(args[0], c.get_value_type(kind))


@_operation
def as_integer(_context: Any, value: Any) -> Any:
    """The bits of a 32-bit scalar or vector, read as signed integers."""
    return _reinterpret(value if isinstance(value, VectorOf) else types.float32, types.int32)


@_operation
def as_single(_context: Any, value: Any) -> Any:
    """The reverse of `as_integer`."""
    return _reinterpret(value if isinstance(value, VectorOf) else types.int32, types.float32)
