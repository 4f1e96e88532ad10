"""The multivariate process: returns are `σ_j g_j(U) Z_j`, and the market is `log Σ w_j exp(r_j)`.

Given the mixing node, returns are jointly normal and so is the linear index `Σ w_j r_j`. Each
quantile is first solved for that index. The true index is then averaged, in closed form, over all
that the conditioning leaves open, and replaced by its tangent at that solution, node by node. This
keeps the curvature's mean to all orders and neglects its variance.
"""

import math

import numpy as np
from numpy import float32

from srm_core.exact.mixture import (
    LANES,
    MAX_BAND_NODES,
    MEAN,
    NEGLIGIBLE,
    PRECISION,
    WEIGHT,
    band_edges,
    band_nodes,
    quantile,
    residual_share,
)
from srm_core.exact.normal import exp, pdf
from srm_core.exact.scales import Scales
from srm_core.numerics.arrays import Floats, Singles
from srm_core.numerics.jit import inline, kernel, vector_kernel

# Rows of `nodes`: the probability, and the standard deviation of the linear index.
_PROBABILITY, _INDEX = range(2)
# Planes of `members`, each (nodes, institutions): the index weight, the return's standard
# deviation σg, and its correlation with the linear index.
_SHARE, _DEVIATION, _LOADING = range(3)


def multivariate_measures(
    scales: Scales,
    volatility: Floats,
    weight: Floats,
    correlation: Floats,
    tails: Floats,
    epsilon: float,
    curved: bool,
) -> tuple[Floats, Floats]:
    """MES and ΔCoVaR without drift, each (tails, institutions).

    Unless `curved`, the market is the linear index itself, as it is with simple returns.
    """
    n = len(weight)
    deviation = scales.scale.T * volatility
    covariance = (deviation * weight) @ correlation
    index = np.sqrt((deviation * weight * covariance).sum(axis=1))
    nodes = np.array([scales.probability, index])
    members = np.zeros((3, len(index), n + -n % LANES), float32)
    members[_SHARE, :, :n], members[_DEVIATION, :, :n] = weight, deviation
    members[_LOADING, :, :n] = covariance / index[:, None]
    # A further row of zeros lets the market's own quantile condition on no institution.
    pairs = np.zeros((n + 1, members.shape[2]), float32)
    pairs[:n, :n] = correlation

    # By Stein's lemma, E[Z; M ≤ q] is minus the correlation matrix times the gradient of M,
    # integrated over the surface M = q. That gradient is σg times the weights after the shock.
    gradient = _surface_weights(nodes, members, pairs, tails, curved)[:, :, :n] * deviation
    mes = -(gradient @ correlation * deviation).sum(axis=1) / tails[:, None]
    return mes, _delta_covar(nodes, members, pairs, scales.scale, tails, epsilon, curved)


@kernel
def _surface_weights(
    nodes: Floats, members: Singles, pairs: Singles, tails: Floats, curved: bool
) -> Floats:
    """(tails, nodes, institutions): index weights at the market's quantile, times its density."""
    count, unit = nodes.shape[1], _typical_deviation(nodes)
    result = np.zeros((len(tails), count, members.shape[2]))
    index, shares = np.empty((3, max(count, LANES)), float32), np.empty(members.shape[2], float32)
    totals = np.ones(count)
    for c, tail in enumerate(tails):
        for k in range(count):
            index[WEIGHT, k], index[MEAN, k] = nodes[_PROBABILITY, k], 0.0
            index[PRECISION, k] = 1.0 / nodes[_INDEX, k]
            for j in range(len(shares)):
                result[c, k, j] = members[_SHARE, k, j]
        level = quantile(index, count, tail, -2.0 * unit, unit)
        for _ in range(2 if curved else 0):
            for k in range(count):
                shock = _within_reach((level - index[MEAN, k]) * index[PRECISION, k])
                totals[k], _, slope = _tangent(
                    members, pairs, k, len(pairs) - 1, 0.0, 0.0, shock, shares
                )
                slope = _rising(slope, nodes[_INDEX, k])
                index[MEAN, k] = math.log(totals[k]) - slope * shock
                index[PRECISION, k] = 1.0 / slope
                for j in range(len(shares)):
                    result[c, k, j] = shares[j] / totals[k]
            level = quantile(index, count, tail, level, unit)
        for k in range(count):
            precision = index[PRECISION, k]
            height = pdf(float32(level - index[MEAN, k]) * precision)
            for j in range(len(shares)):
                result[c, k, j] *= index[WEIGHT, k] * precision * height
    return result


@kernel
def _delta_covar(
    nodes: Floats,
    members: Singles,
    pairs: Singles,
    scale: Floats,
    tails: Floats,
    epsilon: float,
    curved: bool,
) -> Floats:
    n, count = scale.shape
    result, shares = np.zeros((len(tails), n)), np.empty(members.shape[2], float32)
    own = np.zeros((3, max(count, LANES)), float32)
    given, band = (
        np.empty((3, own.shape[1] * MAX_BAND_NODES), float32),
        np.empty((2, MAX_BAND_NODES)),
    )
    unit = 2.0 * _typical_deviation(nodes)
    for i in range(n):
        residual = 1.0
        for k in range(count):
            own[WEIGHT, k], own[PRECISION, k] = nodes[_PROBABILITY, k], 1.0 / scale[i, k]
            residual = min(residual, residual_share(members[_LOADING, k, i]))
        for c, tail in enumerate(tails):
            for level, sign in ((tail, 1.0), (0.5, -1.0)):
                low, high = band_edges(own, count, level, epsilon, 1.0)
                points = band_nodes(low, high, residual, band)
                total, start = _linear_index(nodes, members, own, i, band, points, given)
                covar = quantile(given, count * points, tail, start, unit)
                if curved:
                    least = NEGLIGIBLE * tail * total
                    _bend(nodes, members, pairs, own, i, band, points, covar, least, given, shares)
                    covar = quantile(given, count * points, tail, covar, unit)
                result[c, i] += sign * covar
    return result


@kernel
def _linear_index(
    nodes: Floats, members: Singles, own: Singles, i: int, band: Floats, points: int, given: Singles
) -> tuple[float, float]:
    """Write the linear index's mixture, given institution i in the band, into `given`.

    Returns its total weight and a guess at a low quantile.
    """
    count, total, start = nodes.shape[1], 0.0, 0.0
    for k in range(count):
        loading, deviation = members[_LOADING, k, i], nodes[_INDEX, k]
        rest = deviation * residual_share(loading)
        for b in range(points):
            at, z = b * count + k, band[0, b] * own[PRECISION, k]
            weight = band[1, b] * own[WEIGHT, k] * own[PRECISION, k] * pdf(float32(z))
            given[WEIGHT, at], given[PRECISION, at] = weight, 1.0 / rest
            given[MEAN, at] = deviation * loading * z
            total += weight
            start += weight * (deviation * loading * z - 2.3 * rest)
    return total, start / total


@kernel
def _bend(
    nodes: Floats,
    members: Singles,
    pairs: Singles,
    own: Singles,
    i: int,
    band: Floats,
    points: int,
    level: float,
    least: float,
    given: Singles,
    shares: Singles,
) -> None:
    """In `given`, replace the linear index by the true one's tangents where it equals `level`."""
    count = nodes.shape[1]
    for k in range(count):
        held = centre = 0.0
        for b in range(points):
            held += given[WEIGHT, b * count + k]
            centre += given[WEIGHT, b * count + k] * band[0, b]
        if held <= least:
            continue
        loading, z = float(members[_LOADING, k, i]), centre / held * own[PRECISION, k]
        rest = 1.0 / given[PRECISION, k]
        shock = _within_reach((level - nodes[_INDEX, k] * loading * z) / rest)
        total, z_slope, slope = _tangent(members, pairs, k, i, loading, z, shock, shares)
        slope = _rising(slope, rest)
        intercept = math.log(total) - slope * shock - z_slope * z
        for b in range(points):
            given[MEAN, b * count + k] = intercept + z_slope * band[0, b] * own[PRECISION, k]
            given[PRECISION, b * count + k] = 1.0 / slope


@vector_kernel
def _tangent(
    members: Singles,
    pairs: Singles,
    k: int,
    i: int,
    loading: float,
    z: float,
    shock: float,
    shares: Singles,
) -> tuple[float, float, float]:
    """The index's mean growth factor at node k, and the slopes of its log in `z` and `shock`.

    `z` is institution i's normal, whose correlation with the linear index is `loading`. `shock` is
    the standard normal that settles the rest of that index. Given both, each price is lognormal;
    `shares` receives its mean times its weight.
    """
    one, stretch = float32(1), float32(1.0 / residual_share(loading))
    total = z_slope = slope = float32(0)
    for j in range(len(shares)):
        a, d = pairs[i, j], members[_DEVIATION, k, j]
        b = min(max((members[_LOADING, k, j] - a * float32(loading)) * stretch, -one), one)
        mean = a * float32(z) + b * float32(shock) + float32(0.5) * d * (one - a * a - b * b)
        share = members[_SHARE, k, j] * exp(max(d * mean, float32(-29)))
        shares[j] = share
        total += share
        z_slope += share * d * a
        slope += share * d * b
    return float(total), float(z_slope / total), float(slope / total)


@kernel
def _typical_deviation(nodes: Floats) -> float:
    total = 0.0
    for k in range(nodes.shape[1]):
        total += nodes[_PROBABILITY, k] * nodes[_INDEX, k]
    return total


@inline
def _rising(slope: float, linear_slope: float) -> float:
    """At absurd scales, which are very rare, a tangent can turn over. Keep it rising."""
    return max(slope, 0.1 * linear_slope)


@inline
def _within_reach(shock: float) -> float:
    """A tangent is taken within four standard deviations; beyond, a node counts for all or none."""
    return min(max(shock, -4.0), 4.0)
