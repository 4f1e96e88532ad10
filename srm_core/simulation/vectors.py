"""Vectors of numbers, which kernels add, multiply and compare as if they were scalars.

A vector of `LANES` fills four registers, which gives the CPU four independent chains of arithmetic.
Left to itself the compiler gives it one, and it cannot vectorise a selection at all. A scalar
operand takes the vector's type, and integers wrap. No result depends on a vector's length.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import config, types
from numba.core.codegen import get_host_cpu_features
from numba.extending import lower_builtin, models, register_model, type_callable

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
_FAMILIES = "avx512f", "avx2", "ssse3", "neon"
FAMILY = next((name for name in _FAMILIES if f"+{name}" in _FEATURES.split(",")), "")
"""The best instruction set that kernels are compiled for. Any other CPU gets portable code."""
REGISTER = {"avx512f": 16, "avx2": 8}.get(FAMILY, 4)
"""The singles that one of this CPU's vector registers holds."""
LANES = 4 * REGISTER

Vector: TypeAlias = Any
"""For annotations. A vector exists only within a kernel, where it behaves like a short array."""


class VectorOf(types.Type):  # type: ignore[misc]
    """numba's type for a vector."""

    def __init__(self, dtype: Any, lanes: int = LANES) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"VectorOf({dtype}, {lanes})")


@register_model(VectorOf)
class _InRegisters(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: VectorOf) -> None:
        lane = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(lane, kind.lanes))


def operands(context: Any, builder: Any, kind: VectorOf, given: Any, values: Any) -> list[Any]:
    """LLVM code for `values`, of the types `given`, as vectors of one kind."""
    vector, index = context.get_value_type(kind), ir.IntType(32)

    def convert(own: Any, value: Any) -> Any:
        if isinstance(own, VectorOf):
            return value if own == kind else builder.zext(value, vector)  # True counts as 1.
        lane = context.cast(builder, value, own, kind.dtype)
        first = builder.insert_element(vector(ir.Undefined), lane, index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(index, kind.lanes)(None))

    return [convert(own, value) for own, value in zip(given, values, strict=True)]


def _define(symbol: Callable[..., Any], singles: str, signed: str, unsigned: str = "") -> None:
    """Give an operator its LLVM instruction for each kind of lane."""
    compares = singles in ("<", ">=")

    def kind_of(*given: Any) -> Any:
        return next((kind for kind in given if isinstance(kind, VectorOf)), None)

    def result(left: Any, right: Any) -> Any:
        kind = kind_of(left, right)
        return VectorOf(types.boolean, kind.lanes) if kind and compares else kind

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = kind_of(*signature.args)
        left, right = operands(context, builder, kind, signature.args, args)
        if compares:
            return builder.fcmp_ordered(singles, left, right)
        name = {types.float32: singles, types.uint32: unsigned or signed}.get(kind.dtype, signed)
        return getattr(builder, name)(left, right)

    type_callable(symbol)(lambda _context: result)
    for pair in ((VectorOf, VectorOf), (VectorOf, types.Number), (types.Number, VectorOf)):
        lower_builtin(symbol, *pair)(build)


_define(operator.add, "fadd", "add")
_define(operator.sub, "fsub", "sub")
_define(operator.mul, "fmul", "mul")
_define(operator.truediv, "fdiv", "")
_define(operator.lt, "<", "")
_define(operator.ge, ">=", "")
_define(operator.and_, "", "and_")
_define(operator.or_, "", "or_")
_define(operator.xor, "", "xor")
_define(operator.lshift, "", "shl")
_define(operator.rshift, "", "ashr", "lshr")
