"""Kernels that tilt a sample towards its largest values.

They work on *gaps*: each value's distance below the largest, as a share of the range, so from -1
to 0, in ascending order. With `t = tilt * gap`, the worst model within a budget weights a draw by
`exp(t)` (Kullback-Leibler) or by `max(1 + t, 0)` (χ²). Neither can overflow, whatever the losses.
"""

import math

import numpy as np

from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import fused_kernel, inline, kernel, vector_kernel

HANDFUL = 5
"""How many of the most extreme draws `extreme_share` speaks of."""

# Below this tilt the divergence drowns in rounding, and the first-order solution is good to 1e-5.
_FIRST_ORDER = 1e-5
_LOG_TOLERANCE = 1e-10
_MAX_STEPS = 200
# Adding this rounds to an integer, and leaves that integer's biased exponent in the low bits.
_ROUNDER = 1.5 * 2.0**52 + 1023
_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@inline
def _exp(t: float) -> float:
    """exp(t) for t ≤ 0, in a form that vectorises, as numba's own does not.

    The relative error is below 1e-15 × (1 + |t|). Below -708 the result is 0.
    """
    rounded = t * (1 / math.log(2)) + _ROUNDER
    rest = t - (rounded - _ROUNDER) * math.log(2)
    series = 0.0
    for power in range(13):
        series = series * rest + _SERIES[power]
    scale = np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)
    return float(series * scale) if t > -708.0 else 0.0


@fused_kernel
def fill_weights(gaps: Floats, tilt: float, exponential: bool, weights: Floats) -> None:
    """Write each draw's weight, up to a common factor. An infinite tilt keeps only the largest."""
    if tilt == math.inf:
        for i in range(gaps.size):
            weights[i] = 1.0 if gaps[i] == 0.0 else 0.0
    elif exponential:
        for i in range(gaps.size):
            weights[i] = _exp(tilt * gaps[i])
    else:
        for i in range(gaps.size):
            weights[i] = max(1.0 + tilt * gaps[i], 0.0)


@vector_kernel
def _evaluate(
    gaps: Floats, tilt: float, exponential: bool, weights: Floats
) -> tuple[float, float, float, float]:
    """The divergence and `tilt` times the tilted mean, each with its growth per unit of log tilt.

    The growth of the second is that of the mean alone, multiplied by `tilt` afterwards.
    """
    fill_weights(gaps, tilt, exponential, weights)
    n = gaps.size
    total = first = second = active = 0.0
    for i in range(n):
        weighted = weights[i] * (tilt * gaps[i])
        total += weights[i]
        first += weighted
        second += weighted * (tilt * gaps[i])
        active += 1.0 if weights[i] > 0.0 else 0.0
    mean = first / total
    if exponential:
        variance = second / total - mean * mean
        return mean - math.log(total / n), variance, mean, variance
    # An active weight is 1 + t, so the weights' squares sum to total + first.
    growth = active * (1.0 + mean) / total - 1.0
    return (n * (1.0 + mean) / total - 1.0) / 2.0, n * growth / total, mean, growth


@vector_kernel
def _moments(gaps: Floats) -> tuple[float, float]:
    total = squares = 0.0
    for i in range(gaps.size):
        total += gaps[i]
    mean = total / gaps.size
    for i in range(gaps.size):
        squares += (gaps[i] - mean) ** 2
    return mean, squares / gaps.size


@kernel
def _ties(gaps: Floats) -> int:
    count = 1
    while count < gaps.size and gaps[gaps.size - 1 - count] == 0.0:
        count += 1
    return count


@kernel
def _largest_divergence(gaps: Floats, exponential: bool) -> float:
    """The cost of putting all the weight on the largest value."""
    ratio = gaps.size / _ties(gaps)
    return math.log(ratio) if exponential else (ratio - 1.0) / 2.0


@kernel
def _solve(
    gaps: Floats, exponential: bool, goal: float, of_mean: bool, start: float, weights: Floats
) -> tuple[float, float]:
    """The tilt at which the divergence, or else the mean, equals `goal`, and that divergence.

    Newton's method in logarithms, where both are nearly straight lines, inside a bracket that is
    halved whenever a step leaves it or stalls. `weights` is left holding the solution's.
    """
    nominal = _moments(gaps)[0]
    wanted = math.log(nominal / goal) if of_mean else goal
    low = math.log(_FIRST_ORDER) - 3.0
    # At this tilt even the runner-up's weight has underflowed.
    high = min(math.log(750.0) - math.log(-gaps[gaps.size - 1 - _ties(gaps)]), 709.0)
    position = min(math.log(start), high)
    previous = before = high - low
    tilt = divergence = 0.0
    for _ in range(_MAX_STEPS):
        tilt = math.exp(position)
        divergence, slope, mean, mean_slope = _evaluate(gaps, tilt, exponential, weights)
        reached = divergence
        if of_mean:
            reached, slope = math.log(abs(nominal * tilt / mean)), mean_slope / abs(mean)
        if reached < wanted:
            low = position
        else:
            high = position
        miss = math.log(wanted / reached)
        step = miss * reached / slope
        if max(abs(miss), abs(step)) < _LOG_TOLERANCE or high - low < _LOG_TOLERANCE:
            break
        if not (low < position + step < high and abs(step) < before / 2.0):
            step = (low + high) / 2.0 - position
        position += step
        previous, before = abs(step), previous
    return tilt, divergence


@kernel
def _tilt_within(gaps: Floats, budget: float, exponential: bool, weights: Floats) -> float:
    """The tilt that spends `budget`. `weights` is left holding its weights."""
    if budget == 0.0 or gaps[0] == 0.0:
        tilt = 0.0
    elif budget >= _largest_divergence(gaps, exponential):
        tilt = math.inf
    else:
        tilt = math.sqrt(2.0 * budget / _moments(gaps)[1])
        if tilt > _FIRST_ORDER:
            return _solve(gaps, exponential, budget, False, tilt, weights)[0]
    fill_weights(gaps, tilt, exponential, weights)
    return tilt


@vector_kernel
def _describe(gaps: Floats, weights: Floats) -> tuple[float, float, float, float]:
    """The weights' total, the tilted mean, the effective sample size and the extreme share."""
    n = gaps.size
    total = squares = first = 0.0
    for i in range(n):
        total += weights[i]
        squares += weights[i] * weights[i]
        first += weights[i] * gaps[i]
    mean, nominal = first / total, _moments(gaps)[0]
    # Over all the draws, these terms sum to mean - nominal.
    extreme = 0.0
    for i in range(max(n - HANDFUL, 0), n):
        extreme += (weights[i] / total - 1.0 / n) * (gaps[i] - nominal)
    share = extreme / (mean - nominal) if mean > nominal and weights[0] < 1.0 else 0.0
    return total, mean, total * total / squares, share


@kernel
def highest_means(gaps: Floats, budgets: Floats, exponential: bool) -> Floats:
    """Solve each row of `gaps` for each budget.

    Returns (5, rows, budgets): the tilt, the multiplier θ of the constraint, the tilted mean gap,
    the effective sample size, and the share of the mean's rise that is due to `HANDFUL` draws.
    """
    rows, n = gaps.shape
    results = np.empty((5, rows, budgets.size))
    weights = np.empty(n)
    for row in range(rows):
        for k in range(budgets.size):
            tilt = _tilt_within(gaps[row], budgets[k], exponential, weights)
            total, mean, effective, share = _describe(gaps[row], weights)
            results[0, row, k] = tilt
            results[1, row, k] = tilt if exponential else tilt * n / total
            results[2, row, k] = mean
            results[3, row, k] = effective
            results[4, row, k] = share
    return results


@kernel
def budgets_to_rise(gaps: Floats, targets: Floats, exponential: bool) -> Floats:
    """The divergence that lifts each row's mean to its target gap: inf for a target above 0."""
    budgets = np.empty(targets.size)
    weights = np.empty(gaps.shape[1])
    for row in range(targets.size):
        target = targets[row]
        nominal, variance = _moments(gaps[row])
        tilt = (target - nominal) / variance
        if math.isnan(target):
            budgets[row] = math.nan
        elif target <= nominal:
            budgets[row] = 0.0
        elif target > 0.0:
            budgets[row] = math.inf
        elif target == 0.0:
            budgets[row] = _largest_divergence(gaps[row], exponential)
        elif tilt <= _FIRST_ORDER:
            budgets[row] = tilt * tilt * variance / 2.0
        else:
            budgets[row] = max(_solve(gaps[row], exponential, target, True, tilt, weights)[1], 0.0)
    return budgets
