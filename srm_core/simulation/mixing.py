"""The factor `sqrt(ν / Q(U))` that turns a normal into a t, with Q the χ² quantile function.

Exact quantiles would cost a hundred times the rest of a simulation. With U = Φ(g) the factor is a
smooth function of g and of 1/sqrt(ν), so it is interpolated: in 1/sqrt(ν) by one Chebyshev series,
and in g by a quartic on each of 56 pieces. The relative error is below 1e-6 for ν ≥ 5, and below
3e-5 for ν ≥ 2.
"""

import math
from functools import cache

import numpy as np
from numpy import float32
from numpy.polynomial import chebyshev
from scipy import special

from srm_core.numerics.arrays import Floats, Ints, Singles
from srm_core.numerics.jit import vector_kernel
from srm_core.simulation.compile import bare_kernel

_WIDTH = 0.25
_EDGES = np.arange(-7, 7 + _WIDTH, _WIDTH)  # No normal draw lies beyond ±6.8.
_NODES = chebyshev.chebpts1(5)
_FROM_NODES = np.linalg.inv(np.vander(_NODES, increasing=True))
_TERMS = 24


class Mixing:
    """One day's mixing draws.

    They are sorted, which makes each piece a contiguous run. That changes no joint law, since they
    are independent of the draws they multiply, and those are independent of each other.
    """

    def __init__(self, normal: Singles) -> None:
        self.normal = np.sort(normal)
        self._starts = np.searchsorted(self.normal, _EDGES.astype(float32))

    def factors(self, nu: Floats, out: Singles) -> None:
        """Fill row i of `out` with the factors for `nu[i]`."""
        _evaluate(_series(), nu, self.normal, self._starts, out)


@cache
def _series() -> Floats:
    """Chebyshev coefficients of the log factor, (terms, pieces × nodes)."""
    points = chebyshev.chebpts1(_TERMS)
    half_nu = (4 / (points + 1) ** 2)[:, None]
    g = (_EDGES[:-1, None] + _WIDTH * (_NODES + 1) / 2).ravel()
    tail = special.ndtr(-np.abs(g))
    half_quantile = np.where(
        g < 0, special.gammaincinv(half_nu, tail), special.gammainccinv(half_nu, tail)
    )
    series = chebyshev.chebfit(points, 0.5 * np.log(half_nu / half_quantile), _TERMS - 1)
    return np.ascontiguousarray(series)


@vector_kernel
def _evaluate(series: Floats, nu: Floats, normal: Singles, starts: Ints, out: Singles) -> None:
    basis, log_factor, quartic = np.empty(_TERMS), np.empty(series.shape[1]), np.empty(5)
    for i in range(len(nu)):
        basis[0], basis[1] = 1.0, 2.0 * math.sqrt(2.0 / nu[i]) - 1.0
        for term in range(2, _TERMS):
            basis[term] = 2.0 * basis[1] * basis[term - 1] - basis[term - 2]
        log_factor.fill(0.0)
        for term in range(_TERMS):
            for node in range(len(log_factor)):
                log_factor[node] += series[term, node] * basis[term]
        for piece in range(len(starts) - 1):
            first, end = starts[piece], starts[piece + 1]
            if first == end:
                continue
            quartic.fill(0.0)
            for node in range(5):
                factor = math.exp(log_factor[5 * piece + node])
                for power in range(5):
                    quartic[power] += _FROM_NODES[power, node] * factor
            _quartic(quartic, _EDGES[piece] + _WIDTH / 2, normal[first:end], out[i, first:end])


@bare_kernel
def _quartic(c: Floats, centre: float, normal: Singles, out: Singles) -> None:
    c0, c1, c2, c3, c4 = float32(c[0]), float32(c[1]), float32(c[2]), float32(c[3]), float32(c[4])
    for k in range(len(out)):
        x = (normal[k] - float32(centre)) * float32(2 / _WIDTH)
        out[k] = c0 + x * (c1 + x * (c2 + x * (c3 + x * c4)))
