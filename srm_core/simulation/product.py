"""The product of a lower-triangular matrix with rows of draws.

BLAS would multiply the zeros too, and spends as long again repacking a matrix this thin: this
kernel takes half its time. Each sum runs in a fixed order, whatever the matrix's size.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from srm_core.numerics.arrays import Ints, Singles
from srm_core.simulation.bits import spread_over
from srm_core.simulation.compile import bare_kernel

ROWS, LANES = 6, 16
"""A tile of the result that fits the vector registers of AVX2 and NEON, as well as AVX-512."""


def _tile(
    _context: Any, factor: Any, draws: Any, rows: Any, out: Any, _top: Any, _start: Any, _terms: Any
) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        factor, draws, rows, out = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:4], args[:4], strict=True)
        )
        top, start, terms = args[4:]
        vector, index = ir.VectorType(ir.FloatType(), LANES), top.type
        fused = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{LANES}f32"
        )

        def at(array: Any, row: Any, column: Any) -> Any:
            width = builder.extract_value(array.shape, 1)
            return builder.gep(array.data, [builder.add(builder.mul(row, width), column)])

        def lanes(array: Any, row: Any) -> Any:
            return builder.bitcast(at(array, row, start), vector.as_pointer())

        sums = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(ROWS)]
        with cgutils.for_range(builder, terms) as loop:
            row = builder.load(builder.gep(rows.data, [loop.index]))
            values = builder.load(lanes(draws, row), align=4)
            for r, total in enumerate(sums):
                weight = builder.load(at(factor, loop.index, builder.add(top, index(r))))
                product = [spread_over(builder, weight, LANES), values, builder.load(total)]
                builder.store(builder.call(fused, product), total)
        for r, total in enumerate(sums):
            builder.store(builder.load(total), lanes(out, builder.add(top, index(r))), align=4)

    return types.void(factor, draws, rows, out, types.int64, types.int64, types.int64), build


tile = cast(Callable[[Singles, Singles, Ints, Singles, int, int, int], None], intrinsic(_tile))
"""Fill `ROWS` rows of `out` from `top`, and `LANES` draws from `start`, with sums of `terms`."""


@bare_kernel
def triangular_product(
    factor: Singles, draws: Singles, rows: Ints, out: Singles, start: int, end: int
) -> None:
    """Columns `start` to `end` of `out = factor.T @ draws[rows]`, for an upper-triangular `factor`.

    Its columns and the rows of `out` are padded to a multiple of `ROWS`. `start` and `end` are
    multiples of `LANES`.
    """
    for top in range(0, len(rows), ROWS):
        for first in range(start, end, LANES):
            tile(factor, draws, rows, out, top, first, min(top + ROWS, len(rows)))
