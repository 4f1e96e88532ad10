"""Quantiles of a finite mixture of normals, and quadrature over a band between two of them.

A mixture is a (3, capacity) array with rows WEIGHT, MEAN and PRECISION (1 / standard deviation),
of which the first `size` columns are in use. Weights need not sum to 1. The capacity is a multiple
of LANES.
"""

import math

import numpy as np
from numpy import float32
from numpy.polynomial.legendre import leggauss

from srm_core.exact.normal import cdf, pdf
from srm_core.numerics.arrays import Floats, Singles
from srm_core.numerics.jit import inline, kernel, vector_kernel

WEIGHT, MEAN, PRECISION = range(3)
MAX_BAND_NODES = 40
NEGLIGIBLE = 1e-5
"""A component is left out if it holds less than this share of the probability sought."""
LANES = 16
"""Arrays are padded to a multiple of this, since a loop's odd end runs ten times slower."""


def _legendre_rules() -> Floats:
    """Entry [n, 0] holds the nodes of the n-point rule on (0, 1), and [n, 1] its weights."""
    rules = np.zeros((MAX_BAND_NODES + 1, 2, MAX_BAND_NODES))
    for count in range(1, MAX_BAND_NODES + 1):
        nodes, weights = leggauss(count)
        rules[count, :, :count] = (nodes + 1.0) / 2.0, weights / 2.0
    return rules


_RULES = _legendre_rules()


@inline
def residual_share(correlation: float) -> float:
    """sqrt(1 - ρ²), kept above 0 so that a correlation of ±1 needs no case of its own."""
    return math.sqrt(max(1.0 - correlation * correlation, 1e-8))


@kernel
def pad(mixture: Singles, size: int) -> int:
    """Add weightless components up to a multiple of LANES, unless there are few; give the size."""
    while size > 3 and size % LANES:
        mixture[WEIGHT, size], mixture[MEAN, size], mixture[PRECISION, size] = 0.0, 0.0, 1.0
        size += 1
    return size


@vector_kernel
def _distribution(mixture: Singles, size: int, x: float) -> tuple[float, float, float]:
    """The distribution function at x, and its first two derivatives."""
    total = below = density = slope = float32(0)
    for k in range(size):
        weight, precision = mixture[WEIGHT, k], mixture[PRECISION, k]
        z = (float32(x) - mixture[MEAN, k]) * precision
        height = pdf(z)
        total += weight
        below += weight * cdf(z, height)
        density += weight * height * precision
        slope -= weight * height * precision * precision * z
    return float(below / total), float(density / total), float(slope / total)


@kernel
def quantile(mixture: Singles, size: int, level: float, start: float, unit: float) -> float:
    """The `level` quantile, searched from `start`. `unit` is the variable's rough scale.

    Halley's method on the log of the distribution function, which is nearly linear in a tail,
    takes two or three steps. A bracket catches the rest, such as the steps of a point mass.
    """
    low, high, x, reach = -math.inf, math.inf, start, unit
    size = pad(mixture, size)
    for _ in range(200):
        below, density, slope = _distribution(mixture, size, x)
        gap, rate = math.log(level / below), density / below
        step = gap / rate / max(0.5, 1.0 + 0.5 * gap * (slope / density / rate - 1.0))
        if abs(gap) < 0.01 and abs(step * slope) < 0.01 * density:
            return x + step  # The error is cubic in these two.
        if gap > 0.0:
            low = x
        else:
            high = x
        if high - low < 1e-6 * unit:
            return x
        if abs(step) < reach and low < x + step < high:
            x += step
        elif high - low < math.inf:
            x = 0.5 * (low + high)
        else:
            x += math.copysign(reach, gap)
            reach *= 2.0
    return math.nan


@kernel
def band_edges(
    mixture: Singles, size: int, level: float, epsilon: float, unit: float
) -> tuple[float, float]:
    """The quantiles at `level ± epsilon` of a mixture that is symmetric about 0."""
    high = _symmetric_quantile(mixture, size, level + epsilon, unit)
    if level == 0.5:
        return -high, high
    return _symmetric_quantile(mixture, size, level - epsilon, unit), high


@kernel
def _symmetric_quantile(mixture: Singles, size: int, level: float, unit: float) -> float:
    # A band that reaches past probability 0 is open-ended. Cut it where nothing is left.
    tail = max(min(level, 1.0 - level), 1e-8)
    start = -1.6 * unit * (0.5 - tail) / tail**0.28  # Roughly a t with 5 to 10 degrees of freedom.
    return math.copysign(quantile(mixture, size, tail, start, unit), level - 0.5)


@kernel
def band_nodes(low: float, high: float, residual: float, nodes: Floats) -> int:
    """Fill `nodes` (2, MAX_BAND_NODES) with points and weights for (low, high); give their count.

    The integrand changes over a distance of `residual`, sqrt(1 - ρ²), so a high correlation gets
    more points. They are Gauss-Legendre points in asinh, which shortens a heavy tail.
    """
    widths = (high - low) / residual
    count = 1 if widths < 0.06 else int(min(2.6 + 1.3 * widths, MAX_BAND_NODES))
    first, last = math.asinh(low), math.asinh(high)
    for b in range(count):
        growth = math.exp(first + (last - first) * _RULES[count, 0, b])
        nodes[0, b] = 0.5 * (growth - 1.0 / growth)
        nodes[1, b] = 0.5 * (growth + 1.0 / growth) * _RULES[count, 1, b]
    return count
