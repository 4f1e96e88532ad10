"""Elementary functions of vectors of singles, which the C library lacks.

Each is a range reduction and a truncated Taylor series. The stated error bounds are tested.
"""

import math

import numpy as np

from srm_core.simulation.bits import as_integer, as_single, count_true, to_single, where
from srm_core.simulation.compile import bare_inline
from srm_core.simulation.vectors import LANES, Vector

_LOG_2 = math.log(2)
# The head has few bits, so that its multiples are exact even without a fused multiply-add.
_LOG_2_HEAD, _LOG_2_REST = 355 / 512, _LOG_2 - 355 / 512
# Adding this leaves a float's nearest integer, plus the exponent bias, in its lowest bits.
_ROUNDER = 1.5 * 2**23 + 127
_SQRT_HALF = int(np.array(math.sqrt(0.5), np.float32).view(np.int32))


@bare_inline
def expm1(x: Vector) -> Vector:
    """exp(x) - 1, with x held within ±80. Relative error below 1e-6 for |x| ≤ 80."""
    x = where(x < -80, -80, x)
    x = where(x < 80, x, 80)
    rounded = x * (1 / _LOG_2) + _ROUNDER
    power = as_single(as_integer(rounded) << 23)
    r = x - (rounded - _ROUNDER) * _LOG_2_HEAD - (rounded - _ROUNDER) * _LOG_2_REST
    return power * _expm1_series(r) + (power - 1)


@bare_inline
def expm1_of_return(x: Vector) -> Vector:
    """`expm1`, bit for bit. It skips the range reduction where no |x| reaches log(2) / 2."""
    return _expm1_series(x) if count_true(x * x < 0.12) == LANES else expm1(x)


@bare_inline
def _expm1_series(r: Vector) -> Vector:
    return r + r * r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720)))))


@bare_inline
def log(x: Vector) -> Vector:
    """The logarithm of positive, normal numbers. Relative error below 5e-7."""
    exponent = (as_integer(x) - _SQRT_HALF) >> 23
    mantissa = as_single(as_integer(x) - (exponent << 23))
    s = (mantissa - 1) / (mantissa + 1)
    q = s * s
    return to_single(exponent) * _LOG_2 + s * (2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7))))


@bare_inline
def sine(x: Vector) -> Vector:
    """sin(x) for |x| ≤ π/2. Relative error below 3e-7."""
    q = x * x
    series = -1 / 5040 + q * (1 / 362880 + q * (-1 / 39916800))
    return x + x * q * (-1 / 6 + q * (1 / 120 + q * series))


@bare_inline
def log1p(x: Vector) -> Vector:
    """log(1 + x) for x > -1. Relative error below 1e-6."""
    rounded = 1 + x
    return log(rounded) + (x - (rounded - 1)) / rounded
