"""Single-precision elementary functions that vectorise, which the C library's do not.

Each is a range reduction and a truncated Taylor series. The stated error bounds are tested.
"""

import math

import numpy as np
from numpy import float32, int32

from srm_core.numerics.jit import inline
from srm_core.simulation.bits import as_integer, as_single

_LOG_2 = float32(math.log(2))
# The head has few bits, so that its multiples are exact even without a fused multiply-add.
_LOG_2_HEAD, _LOG_2_REST = float32(355 / 512), float32(math.log(2) - 355 / 512)
# Adding this leaves a float's nearest integer, plus the exponent bias, in its lowest bits.
_ROUNDER = float32(1.5 * 2**23 + 127)
_SQRT_HALF = int(np.array(math.sqrt(0.5), float32).view(int32))


@inline
def expm1(x: float32) -> float32:
    """exp(x) - 1, with x held within ±80. Relative error below 1e-6 for |x| ≤ 80."""
    x = min(max(x, float32(-80)), float32(80))
    rounded = x * float32(1 / math.log(2)) + _ROUNDER
    power = as_single(int32(as_integer(rounded) << 23))
    r = x - (rounded - _ROUNDER) * _LOG_2_HEAD - (rounded - _ROUNDER) * _LOG_2_REST
    series = float32(1 / 120) + r * float32(1 / 720)
    series = float32(1 / 2) + r * (float32(1 / 6) + r * (float32(1 / 24) + r * series))
    return power * (r + r * r * series) + (power - float32(1))


@inline
def log(x: float32) -> float32:
    """The logarithm of a positive, normal number. Relative error below 5e-7."""
    exponent = int32(int32(as_integer(x) - _SQRT_HALF) >> 23)
    mantissa = as_single(int32(as_integer(x) - int32(exponent << 23)))
    s = (mantissa - float32(1)) / (mantissa + float32(1))
    q = s * s
    series = float32(2) + q * (float32(2 / 3) + q * (float32(2 / 5) + q * float32(2 / 7)))
    return float32(exponent) * _LOG_2 + s * series


@inline
def sine(x: float32) -> float32:
    """sin(x) for |x| ≤ π/2. Relative error below 3e-7."""
    q = x * x
    series = float32(-1 / 5040) + q * (float32(1 / 362880) + q * float32(-1 / 39916800))
    return x + x * q * (float32(-1 / 6) + q * (float32(1 / 120) + q * series))


@inline
def log1p(x: float32) -> float32:
    """log(1 + x) for x > -1. Relative error below 1e-6."""
    rounded = float32(1) + x
    return log(rounded) + (x - (rounded - float32(1))) / rounded
