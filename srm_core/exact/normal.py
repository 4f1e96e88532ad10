"""The normal density and distribution function in single precision, in a form that vectorises."""

import math

import numpy as np
from numpy import float32, int32
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import inline
from srm_core.simulation.bits import as_integer, as_single

_TAYLOR = tuple(float32(1 / math.factorial(power)) for power in range(6, -1, -1))
_KNEE = 4.0


def _mills_ratio_over_t(t: Floats) -> Floats:
    """Tail probability over density at z = knee / t - knee, divided by t. Smooth on (0, 1]."""
    z = _KNEE / t - _KNEE
    return np.asarray(math.sqrt(math.pi / 2) * erfcx(z / math.sqrt(2)) / t)


_MILLS = tuple(
    Chebyshev.interpolate(_mills_ratio_over_t, 6, domain=[0.35, 1])
    .convert(kind=Polynomial)
    .coef[::-1]
    .astype(float32)
)


@inline
def exp(x: float32) -> float32:
    """e^x to a relative 3e-6, up to x = 60. Below -30 it is 0, so that no product is subnormal."""
    # Adding this leaves the nearest integer, plus the exponent bias, in a float's lowest bits.
    rounder = float32(1.5 * 2**23 + 127)
    twos = min(x, float32(60)) * float32(1 / math.log(2))
    rounded = twos + rounder
    rest = (twos - (rounded - rounder)) * float32(math.log(2))
    series = float32(0)
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    value = series * as_single(int32(as_integer(rounded) << 23))
    return float32(0) if x < float32(-30) else value


@inline
def pdf(z: float32) -> float32:
    return float32(1 / math.sqrt(2 * math.pi)) * exp(float32(-0.5) * z * z)


@inline
def cdf(z: float32, density: float32) -> float32:
    """Φ(z), given `density` = φ(z). The smaller tail is within a relative 1e-5 for |z| ≤ 7."""
    t = float32(_KNEE) / (float32(_KNEE) + abs(z))
    ratio = float32(0)
    for coefficient in _MILLS:
        ratio = ratio * t + coefficient
    tail = density * ratio * t
    return tail if z < float32(0) else float32(1) - tail
