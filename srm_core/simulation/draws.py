"""Normal and Student's t shocks from a counter-based generator.

A draw is a function of (key, day, position) alone, so nothing about how work is split can change
it. One pair, a cosine C and an exponential E, gives both the normal `C·sqrt(2E)` (Box and Muller,
1958) and the t `C·sqrt(ν·expm1(2E/ν))` (Bailey, 1994), without rejection. E has 32 bits behind it
and ends at 22.9: the law is cut at a probability of 1e-10.
"""

import math

import numpy as np
from numpy import float32, uint32

from srm_core.numerics.arrays import Singles
from srm_core.simulation.bits import as_integer, load, positions, repeat, sqrt, store, to_single
from srm_core.simulation.compile import bare_inline, bare_kernel
from srm_core.simulation.elementary import expm1, log, sine
from srm_core.simulation.rows import vectors
from srm_core.simulation.vectors import LANES, Vector


@bare_inline
def _four_rounds(
    x: Vector, y: Vector, turns: tuple[int, int, int, int], add_x: uint32, add_y: uint32
) -> tuple[Vector, Vector]:
    for by in turns:
        x = x + y
        y = (y << by | y >> 32 - by) ^ x
    return x + add_x, y + add_y


@bare_inline
def threefry(k0: uint32, k1: uint32, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    """Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011): key, then counter."""
    k2 = k0 ^ k1 ^ 0x1BD11BDA
    odd, even = (13, 15, 26, 6), (17, 29, 16, 24)
    x, y = _four_rounds(x + k0, y + k1, odd, k1, k2 + 1)
    x, y = _four_rounds(x, y, even, k2, k0 + 2)
    x, y = _four_rounds(x, y, odd, k0, k1 + 3)
    x, y = _four_rounds(x, y, even, k1, k2 + 4)
    return _four_rounds(x, y, odd, k2, k0 + 5)


@bare_kernel
def draw(key: np.uint64, day: int, cosine: Singles, exponential: Singles, normal: Singles) -> None:
    """Fill the three rows from the stream `key`, at the counters (0, day), (1, day), ..."""
    k0, k1 = uint32(key), uint32(key >> np.uint64(32))
    days = repeat(uint32(day), LANES)
    for k in vectors(cosine):
        a, b = threefry(k0, k1, positions(LANES) + k, days)
        store(cosine, k, (to_single(as_integer(a)) + 0.5) * (math.pi / 2**32))
        store(exponential, k, (to_single(b) + 0.5) * 2.0**-32)
    # A loop of its own: one long chain of dependent steps would leave the CPU idle.
    for k in vectors(cosine):
        # The sine of a uniform angle on a half turn has the law of a cosine on a whole one.
        c, e = sine(load(cosine, k, LANES)), 0 - log(load(exponential, k, LANES))
        store(cosine, k, c)
        store(exponential, k, e)
        store(normal, k, c * sqrt(2 * e))


@bare_kernel
def student(cosine: Singles, exponential: Singles, nu: float, out: Singles) -> None:
    """Standard t draws. An infinite ν gives the normal."""
    freedom = float32(min(nu, 1e12))
    rate = float32(2) / freedom
    for k in vectors(out):
        store(
            out,
            k,
            load(cosine, k, LANES) * sqrt(freedom * expm1(rate * load(exponential, k, LANES))),
        )
