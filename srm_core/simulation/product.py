"""The product of a triangular matrix with rows of draws.

BLAS would multiply the zeros too, and spends as long again repacking a matrix this thin. Each sum
runs in a fixed order, whatever the matrix's size.
"""

import numpy as np
from numpy import float32, uint64

from srm_core.numerics.arrays import Floats, Ints, Singles
from srm_core.simulation.bits import load, repeat, store
from srm_core.simulation.compile import bare_inline
from srm_core.simulation.vectors import FAMILY, LANES

TILE = 6
"""Rows that are summed at once."""
# Their sums must stay in registers, of which AVX2 has 16, and AVX-512 and NEON have 32.
_WIDTH = LANES if FAMILY in ("avx512f", "neon") else LANES // 2


def in_tiles(upper: Floats) -> Singles:
    """An upper-triangular matrix as (tiles, n, `TILE`), from columns padded to whole tiles."""
    return np.ascontiguousarray(upper.reshape(len(upper), -1, TILE).swapaxes(0, 1), np.float32)


@bare_inline
def product_tile(
    tiles: Singles, tile: int, draws: Singles, rows: Ints, out: Singles, start: int
) -> None:
    """One tile's rows of `out = upper.T @ draws[rows]`, for the vector of draws at `start`."""
    # Unsigned indices spare numba its test for negative ones.
    weights, sums = tiles[uint64(tile)], out[uint64(tile * TILE) :]
    for at in range(start, start + LANES, _WIDTH):
        a = b = c = d = e = f = repeat(float32(0), _WIDTH)
        for k in range(min((tile + 1) * TILE, len(rows))):
            x, w = load(draws[uint64(rows[k])], at, _WIDTH), weights[k]
            a, b, c = a + w[0] * x, b + w[1] * x, c + w[2] * x
            d, e, f = d + w[3] * x, e + w[4] * x, f + w[5] * x
        for row, total in enumerate((a, b, c, d, e, f)):
            store(sums[row], at, total)
