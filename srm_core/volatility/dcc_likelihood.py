"""The negative quasi-log-likelihood of a pair's DCC, with its exact gradient and Hessian.

A parameter vector is a, b, then g if the model is asymmetric. With S and N the two targets,

    Q(t) = S + a·A(t) + g·G(t),   A(t+1) = zz'(t) - S + b·A(t),   G(t+1) = nn'(t) - N + b·G(t).

The work is split into passes, so that the one with the divisions and roots vectorises.
"""

import math

import numpy as np

from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import fused_kernel, inline, kernel, vector_kernel
from srm_core.volatility.garch_likelihood import sum_of_logs

# Blocks of three workspace rows, for the elements 11, 22 and 12 of a symmetric matrix: Q's
# derivatives by a, b and g; the inputs of A and G; and the objective's derivative by Q.
_BY_A, _BY_B, _BY_G, _NEWS, _BAD_NEWS, _SLOPE = range(0, 18, 3)
_DETERMINANT = 18


@kernel
def workspace(first: Floats, second: Floats) -> tuple[Floats, float, Floats]:
    """Room for the passes, the sample correlation, and the mean of nn' (11, 22, 12)."""
    n = len(first)
    work = np.zeros((_DETERMINANT + 1, n))
    x_mean = y_mean = xx = yy = xy = 0.0
    for t in range(n):
        x_mean += first[t] / n
        y_mean += second[t] / n
    negative = np.zeros(3)
    for t in range(n):
        x, y = first[t] - x_mean, second[t] - y_mean
        xx, yy, xy = xx + x * x, yy + y * y, xy + x * y
        x, y = min(first[t], 0.0), min(second[t], 0.0)
        negative[0] += x * x / n
        negative[1] += y * y / n
        negative[2] += x * y / n
    target = xy / math.sqrt(xx * yy)
    for t in range(n):
        x, y = first[t], second[t]
        work[_NEWS, t], work[_NEWS + 1, t] = x * x - 1, y * y - 1
        work[_NEWS + 2, t] = x * y - target
        x, y = min(x, 0.0), min(y, 0.0)
        work[_BAD_NEWS, t], work[_BAD_NEWS + 1, t] = x * x - negative[0], y * y - negative[1]
        work[_BAD_NEWS + 2, t] = x * y - negative[2]
    return work, target, negative


@kernel
def negative_log_likelihood(
    x: Floats, work: Floats, target: float, gradient: Floats, hessian: Floats
) -> float:
    """The objective at `x`, less that of uncorrelated residuals. Fills the last two arguments."""
    a, b, g = x[0], x[1], x[2] if len(x) == 3 else 0.0
    _recurse(a, b, g, work)
    value, first, second = _daily_terms(a, g, target, work)
    for i in range(len(x)):
        gradient[i] = first[i]
        for j in range(i + 1):
            hessian[i, j] = hessian[j, i] = second[i * (i + 1) // 2 + j]
    _adjoint(b, work)
    for i in range(len(x)):
        through_b = _block_dot(work, 3 * i, _SLOPE)
        hessian[i, 1] += through_b
        hessian[1, i] += through_b
    return value + 0.5 * sum_of_logs(work[_DETERMINANT])


@fused_kernel
def _recurse(a: float, b: float, g: float, work: Floats) -> None:
    for k in range(3):
        news, bad_news = work[_NEWS + k], work[_BAD_NEWS + k]
        out_a, out_b, out_g = work[_BY_A + k], work[_BY_B + k], work[_BY_G + k]
        by_a = by_b = by_g = 0.0
        for t in range(len(news)):
            out_a[t], out_b[t], out_g[t] = by_a, by_b, by_g
            by_b = (a * by_a + g * by_g) + b * by_b
            by_a = news[t] + b * by_a
            by_g = bad_news[t] + b * by_g


@fused_kernel
def _adjoint(b: float, work: Floats) -> None:
    """Replace each day's slope by later days' slopes, discounted by b.

    This one backward pass stands in for all second derivatives of Q.
    """
    one, two, cross = work[_SLOPE][::-1], work[_SLOPE + 1][::-1], work[_SLOPE + 2][::-1]
    u = v = w = 0.0
    for t in range(len(one)):
        one[t], u = u, one[t] + b * u
        two[t], v = v, two[t] + b * v
        cross[t], w = w, cross[t] + b * w


@vector_kernel
def _daily_terms(
    a: float, g: float, target: float, work: Floats
) -> tuple[float, tuple[float, ...], tuple[float, ...]]:
    """The objective less Σ ½ log(1 - ρ²), its gradient, and its Hessian with Q taken as linear."""
    total = by_a = by_b = by_g = aa = ba = bb = ga = gb = gg = 0.0
    for t in range(work.shape[1]):
        one = 1 / (1 + a * work[_BY_A, t] + g * work[_BY_G, t])
        two = 1 / (1 + a * work[_BY_A + 1, t] + g * work[_BY_G + 1, t])
        root = math.sqrt(one * two)
        rho = (target + a * work[_BY_A + 2, t] + g * work[_BY_G + 2, t]) * root
        squares, product = work[_NEWS, t] + work[_NEWS + 1, t] + 2, work[_NEWS + 2, t] + target
        inverse = 1 / (1 - rho * rho)
        distance = (squares - 2 * rho * product) * inverse
        total += distance - squares
        # The day's first and second derivative by ρ.
        slope = (rho * distance - rho - product) * inverse
        bend = (distance - 1 + 2 * rho * (2 * slope + rho * inverse)) * inverse

        da = _effect(work, _BY_A, t, one, two, root, rho)
        db = _effect(work, _BY_B, t, one, two, root, rho)
        dg = _effect(work, _BY_G, t, one, two, root, rho)
        by_a, by_b, by_g = by_a + slope * da[0], by_b + slope * db[0], by_g + slope * dg[0]
        aa += _curvature(da, da, rho, slope, bend)
        ba += _curvature(db, da, rho, slope, bend)
        bb += _curvature(db, db, rho, slope, bend)
        ga += _curvature(dg, da, rho, slope, bend)
        gb += _curvature(dg, db, rho, slope, bend)
        gg += _curvature(dg, dg, rho, slope, bend)

        work[_SLOPE, t] = -0.5 * slope * rho * one
        work[_SLOPE + 1, t] = -0.5 * slope * rho * two
        work[_SLOPE + 2, t] = slope * root
        work[_DETERMINANT, t] = 1 - rho * rho
    return 0.5 * total, (by_a, by_b, by_g), (aa, ba, bb, ga, gb, gg)


@inline
def _effect(
    work: Floats, block: int, t: int, one: float, two: float, root: float, rho: float
) -> tuple[float, float, float]:
    """A parameter's effect on ρ, on ½ log(Q11·Q22) and on ½ log(Q11/Q22)."""
    on_one, on_two = 0.5 * work[block, t] * one, 0.5 * work[block + 1, t] * two
    return work[block + 2, t] * root - rho * (on_one + on_two), on_one + on_two, on_one - on_two


@inline
def _curvature(
    i: tuple[float, float, float],
    j: tuple[float, float, float],
    rho: float,
    slope: float,
    bend: float,
) -> float:
    return bend * i[0] * j[0] + slope * (rho * i[2] * j[2] - i[0] * j[1] - i[1] * j[0])


@vector_kernel
def _block_dot(work: Floats, first: int, second: int) -> float:
    left, right = work[first : first + 3].ravel(), work[second : second + 3].ravel()
    total = 0.0
    for t in range(len(left)):
        total += left[t] * right[t]
    return total
