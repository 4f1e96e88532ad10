"""Normal and Student's t shocks from a counter-based generator.

A draw is a function of (key, day, position) alone, so nothing about how work is split can change
it. One pair, a cosine C and an exponential E, gives both the normal `C·sqrt(2E)` (Box and Muller,
1958) and the t `C·sqrt(ν·expm1(2E/ν))` (Bailey, 1994), without rejection. E has 32 bits behind it
and ends at 22.9: the law is cut at a probability of 1e-10.
"""

import math

import numpy as np
from numpy import float32, int32, uint32

from srm_core.numerics.arrays import Singles
from srm_core.numerics.jit import inline
from srm_core.simulation.compile import bare_kernel
from srm_core.simulation.elementary import expm1, log, sine


@inline
def _round(x: uint32, y: uint32, by: int) -> tuple[uint32, uint32]:
    x = uint32(x + y)
    return x, uint32(uint32(uint32(y << uint32(by)) | uint32(y >> uint32(32 - by))) ^ x)


@inline
def _four_rounds(
    x: uint32, y: uint32, by: tuple[int, int, int, int], add_x: uint32, add_y: uint32
) -> tuple[uint32, uint32]:
    x, y = _round(x, y, by[0])
    x, y = _round(x, y, by[1])
    x, y = _round(x, y, by[2])
    x, y = _round(x, y, by[3])
    return uint32(x + add_x), uint32(y + add_y)


@inline
def threefry(k0: uint32, k1: uint32, x: uint32, y: uint32) -> tuple[uint32, uint32]:
    """Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011): key, then counter."""
    k2 = uint32(k0 ^ k1 ^ uint32(0x1BD11BDA))
    odd, even = (13, 15, 26, 6), (17, 29, 16, 24)
    x, y = _four_rounds(uint32(x + k0), uint32(y + k1), odd, k1, uint32(k2 + uint32(1)))
    x, y = _four_rounds(x, y, even, k2, uint32(k0 + uint32(2)))
    x, y = _four_rounds(x, y, odd, k0, uint32(k1 + uint32(3)))
    x, y = _four_rounds(x, y, even, k1, uint32(k2 + uint32(4)))
    return _four_rounds(x, y, odd, k2, uint32(k0 + uint32(5)))


@bare_kernel
def draw(key: np.uint64, day: int, cosine: Singles, exponential: Singles, normal: Singles) -> None:
    """Fill the three arrays from the stream `key`, at the counters (0, day), (1, day), ..."""
    k0, k1 = uint32(key), uint32(key >> np.uint64(32))
    for k in range(len(cosine)):
        a, b = threefry(k0, k1, uint32(k), uint32(day))
        cosine[k] = (float32(int32(a)) + float32(0.5)) * float32(math.pi / 2**32)
        exponential[k] = (float32(b) + float32(0.5)) * float32(2.0**-32)
    # A loop of its own: one long chain of dependent steps would leave the CPU idle.
    for k in range(len(cosine)):
        # The sine of a uniform angle on a half turn has the law of a cosine on a whole one.
        cosine[k] = sine(cosine[k])
        exponential[k] = abs(log(exponential[k]))
        normal[k] = cosine[k] * np.sqrt(float32(2) * exponential[k])


@bare_kernel
def student(cosine: Singles, exponential: Singles, nu: float, out: Singles) -> None:
    """Standard t draws. An infinite ν gives the normal."""
    freedom = float32(min(nu, 1e12))
    rate = float32(2) / freedom
    for k in range(len(out)):
        out[k] = cosine[k] * np.sqrt(freedom * expm1(rate * exponential[k]))
