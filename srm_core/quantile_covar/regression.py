"""Linear quantile regression, solved exactly by the simplex method.

An optimum fits as many observations exactly as there are regressors. Each pivot frees one of them,
and follows that edge for as long as the loss falls, past many vertices at once, as Barrodale and
Roberts do. No tableau is kept: only the edges, which are the inverse of the fitted rows.
"""

import math

import numpy as np

from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.jit import kernel, vector_kernel
from srm_core.numerics.sums import dot

_FREE, _REDUNDANT = -1, -2
_ZERO = 1e-9
# Tied observations could make the simplex cycle. They are set apart by this share of the
# response's size while the fitted rows are chosen. The coefficients come from the true values.
_JITTER = 1e-11


def quantile_regression(design: Floats, responses: Floats, probability: float) -> Floats:
    """Coefficients that minimise the check loss, for (observations, regressors) `design`.

    `responses` is (observations,), or (problems, observations) for many at once. A regressor that
    the earlier ones explain gets NaN. So do all, if the search fails.
    """
    columns = np.ascontiguousarray(design.T, dtype=np.float64)
    scale = np.sqrt(np.mean(columns**2, axis=1))
    scale[scale == 0] = 1.0
    problems = np.ascontiguousarray(np.atleast_2d(responses), dtype=np.float64)
    solved: Floats = _solve_all(columns / scale[:, None], problems, probability) / scale
    return solved.reshape(*responses.shape[:-1], len(columns))


@kernel
def _solve_all(columns: Floats, responses: Floats, tau: float) -> Floats:
    p, n = columns.shape
    gram, jitter = np.empty((p, p)), np.empty(n)
    for j in range(p):
        for k in range(p):
            gram[j, k] = dot(columns[j], columns[k])
    for i in range(n):
        jitter[i] = _JITTER * math.sin(float(i) * i + 1)
    coefficients = np.full((len(responses), p), np.nan)
    for row in range(len(responses)):
        _solve(columns, gram, jitter, responses[row], tau, coefficients[row])
    return coefficients


@kernel
def _solve(
    columns: Floats, gram: Floats, jitter: Floats, y: Floats, tau: float, out: Floats
) -> None:
    p, n = columns.shape
    size = math.sqrt(dot(y, y) / n) or 1.0
    # `weight` is the loss's slope in each residual, and 0 for the rows fitted exactly.
    residual, weight, move, pull = np.empty(n), np.empty(n), np.empty(n), np.empty(p)
    for i in range(n):
        residual[i] = y[i] + size * jitter[i]
        weight[i] = tau if residual[i] > 0 else tau - 1
    for j in range(p):
        pull[j] = dot(columns[j], weight)
    fitted, edges = np.full(p, _FREE), np.eye(p)
    reach, near, distance = size / n, np.empty(n, dtype=np.int64), np.empty(n)
    for _ in range(20 * n):
        edge, sign, slope = _steepest_edge(edges, fitted, pull, gram, tau)
        if edge < 0:
            _read_off(edges, fitted, y, out)
            return
        _combine(columns, edges[edge], sign, move)
        if fitted[edge] == _FREE and dot(move, move) < n * _ZERO**2:
            fitted[edge] = _REDUNDANT
            continue
        count, reach = _nearest(residual, weight, move, -slope, reach, near, distance)
        if count == 0:
            return
        crossed = _cross(move, -slope, near, distance, count)
        for k in range(crossed):
            _reweigh(columns, weight, pull, near[k], tau - 1 if weight[near[k]] > 0 else tau)
        _reweigh(columns, weight, pull, near[crossed], 0.0)
        if fitted[edge] >= 0:
            _reweigh(columns, weight, pull, fitted[edge], tau - 1 if sign > 0 else tau)
        step = distance[crossed]
        for i in range(n):
            residual[i] -= step * move[i]
        fitted[edge] = near[crossed]
        _pivot(edges, edge, columns, near[crossed])
        reach = max(0.5 * step, _JITTER * size)


@kernel
def _steepest_edge(
    edges: Floats, fitted: Ints, pull: Floats, gram: Floats, tau: float
) -> tuple[int, float, float]:
    """An edge, the way along it and the loss's slope there. The edge is -1 at the optimum."""
    best, best_sign, best_slope, steepest = -1, 0.0, 0.0, 0.0
    p = len(edges)
    for j in range(p):
        gain = 0.0
        for k in range(p):
            gain += edges[j, k] * pull[k]
        sign = 1.0 if gain > 0 else -1.0
        if fitted[j] == _FREE:
            return j, sign, -abs(gain)
        slope = (1 - tau if gain > 0 else tau) - abs(gain)
        if fitted[j] >= 0 and slope < -_ZERO:
            length = 0.0
            for k in range(p):
                for m in range(p):
                    length += edges[j, k] * gram[k, m] * edges[j, m]
            if slope * slope / length > steepest:
                best, best_sign, best_slope, steepest = j, sign, slope, slope * slope / length
    return best, best_sign, best_slope


@kernel
def _nearest(
    residual: Floats,
    weight: Floats,
    move: Floats,
    fall: float,
    reach: float,
    near: Ints,
    distance: Floats,
) -> tuple[int, float]:
    """List the residuals that change sign within a reach, widened until they end the `fall`."""
    while reach < 1e300:
        count, rise = 0, 0.0
        for i in range(len(move)):
            # The first test is rarely true, so the branch is predicted.
            speed = abs(move[i])
            if abs(residual[i]) <= reach * speed and weight[i] * move[i] > 0 and speed > _ZERO:
                near[count], distance[count] = i, abs(residual[i]) / speed
                rise += speed
                count += 1
        if count > 0 and rise >= fall - _ZERO:
            return count, reach
        reach *= min(max(1.3 * fall / rise, 2.0), 8.0) if count > 0 else 8.0
    return 0, reach


@kernel
def _cross(move: Floats, fall: float, near: Ints, distance: Floats, count: int) -> int:
    """Reorder the list about the residual at which the loss turns up, and return its place."""
    low, high = 0, count - 1
    while low < high:
        split, rise = low, 0.0
        for k in range(low, high):
            if distance[k] < distance[high]:
                rise += abs(move[near[k]])
                near[k], near[split] = near[split], near[k]
                distance[k], distance[split] = distance[split], distance[k]
                split += 1
        near[high], near[split] = near[split], near[high]
        distance[high], distance[split] = distance[split], distance[high]
        if split > low and rise >= fall:
            high = split - 1
        elif split == high or rise + abs(move[near[split]]) >= fall:
            return split
        else:
            fall -= rise + abs(move[near[split]])
            low = split + 1
    return low


@kernel
def _reweigh(columns: Floats, weight: Floats, pull: Floats, row: int, value: float) -> None:
    for j in range(len(pull)):
        pull[j] += (value - weight[row]) * columns[j, row]
    weight[row] = value


@kernel
def _pivot(edges: Floats, edge: int, columns: Floats, row: int) -> None:
    """Make `edge` the only one that moves the fit of `row`, and by 1."""
    p = len(edges)
    for turn in range(p):
        j = (edge + turn) % p
        effect = 0.0
        for k in range(p):
            effect += edges[j, k] * columns[k, row]
        for k in range(p):
            edges[j, k] = (
                edges[j, k] / effect if j == edge else edges[j, k] - effect * edges[edge, k]
            )


@kernel
def _read_off(edges: Floats, fitted: Ints, y: Floats, out: Floats) -> None:
    for k in range(len(out)):
        if fitted[k] >= 0:
            out[k] = 0.0
            for j in range(len(out)):
                if fitted[j] >= 0:
                    out[k] += edges[j, k] * y[fitted[j]]


@vector_kernel
def _combine(columns: Floats, weights: Floats, sign: float, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = 0.0
    for j in range(len(weights)):
        weight, column = sign * weights[j], columns[j]
        if weight != 0:
            for i in range(len(out)):
                out[i] += weight * column[i]
