"""The bivariate process: the market's shock is X, and an institution's is `ρX + sqrt(1 - ρ²) W`.

X and W are independent t variables. Given both mixing scales, the pair is bivariate normal.
"""

import math

import numpy as np
from numpy import float32
from scipy.special import betaln, ndtri, stdtrit

from srm_core.exact.mixture import (
    LANES,
    MAX_BAND_NODES,
    MEAN,
    NEGLIGIBLE,
    PRECISION,
    WEIGHT,
    band_edges,
    band_nodes,
    pad,
    quantile,
    residual_share,
)
from srm_core.exact.normal import pdf
from srm_core.numerics.arrays import Floats, Singles
from srm_core.numerics.jit import kernel, vector_kernel


def tail_mean(nu: float, tail: Floats) -> Floats:
    """E[X | X at or below its `tail` quantile] for a t variable; a normal one if ν is infinite."""
    if math.isinf(nu):
        return np.asarray(-np.exp(-0.5 * ndtri(tail) ** 2) / math.sqrt(2.0 * math.pi) / tail)
    square = stdtrit(nu, tail) ** 2
    density = np.exp(-0.5 * (nu + 1.0) * np.log1p(square / nu) - betaln(0.5, 0.5 * nu))
    return np.asarray(-(nu + square) / (nu - 1.0) * density / math.sqrt(nu) / tail)


@kernel
def standard_delta_covar(
    probability: Floats,
    market_scale: Floats,
    own_scale: Floats,
    correlation: Floats,
    tails: Floats,
    epsilon: float,
) -> Floats:
    """ΔCoVaR in units of the market's volatility, as (tails, institutions)."""
    result = np.zeros((len(tails), len(correlation)))
    pairs = max(len(probability) ** 2, LANES)
    own, market = np.zeros((3, pairs), float32), np.ones((3, pairs), float32)
    given, nodes = np.empty((3, pairs * MAX_BAND_NODES), float32), np.empty((2, MAX_BAND_NODES))
    for i, rho in enumerate(correlation):
        if rho == 0.0:
            continue
        residual = residual_share(rho)
        for c, tail in enumerate(tails):
            for level, sign in ((tail, 1.0), (0.5, -1.0)):
                # Large scales seldom put an institution at its median, so more can be left out.
                least = NEGLIGIBLE * tail * (min(tail, 10.0 * epsilon) if sign > 0.0 else 1.0)
                size = _pair_scales(
                    probability, market_scale, own_scale[i], rho, residual, least, own, market
                )
                low, high = band_edges(own, size, level, epsilon, 1.0)
                count = band_nodes(low, high, residual, nodes)
                for b in range(count):
                    _condition(own, market, size, nodes[0, b], nodes[1, b], given, b * size)
                start = rho * high - 1.25 * residual * math.sqrt(-math.log(tail))
                result[c, i] += sign * quantile(given, count * size, tail, start, 2.0)
    return result


@kernel
def _pair_scales(
    probability: Floats,
    market_scale: Floats,
    own_scale: Floats,
    rho: float,
    residual: float,
    least: float,
    own: Singles,
    market: Singles,
) -> int:
    """For each pair of scales likelier than `least`, describe the bivariate normal; count them.

    `own` becomes the institution's mixture. `market` gets the market's conditional precision,
    and as MEAN its conditional mean per unit of the institution's shock.
    """
    size = 0
    for k, common in enumerate(market_scale):
        for j, single in enumerate(own_scale):
            if probability[k] * probability[j] > least:
                precision = 1.0 / math.sqrt((rho * common) ** 2 + (residual * single) ** 2)
                own[WEIGHT, size] = probability[k] * probability[j]
                own[PRECISION, size] = precision
                market[MEAN, size] = rho * (common * precision) ** 2
                market[PRECISION, size] = 1.0 / (precision * common * residual * single)
                size += 1
    return pad(own, size)


@vector_kernel
def _condition(
    own: Singles, market: Singles, size: int, shock: float, weight: float, given: Singles, at: int
) -> None:
    """Write the market's mixture given the institution's `shock` into `given`, from column `at`."""
    weights, means, precisions = given[WEIGHT, at:], given[MEAN, at:], given[PRECISION, at:]
    for k in range(size):
        density = own[PRECISION, k] * pdf(float32(shock) * own[PRECISION, k])
        weights[k] = float32(weight) * own[WEIGHT, k] * density
    for k in range(size):
        means[k] = float32(shock) * market[MEAN, k]
        precisions[k] = market[PRECISION, k]
