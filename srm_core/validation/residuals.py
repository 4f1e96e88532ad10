"""Quantiles of a pair's residuals once they are joined at a day's correlation, and their errors."""

import math
from typing import NamedTuple

import numpy as np

from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.jit import kernel


class Tails(NamedTuple):
    """In units of volatility. An error is a standard error."""

    mean_error: Floats
    """Of the institution's mean in the market's tail."""
    var: Floats
    var_error: Floats
    covar: Floats
    """NaN unless a residual is expected beyond it."""
    covar_error: Floats


@kernel
def joined_tails(rho: Floats, market: Floats, own: Floats, probabilities: Floats) -> Floats:
    """The fields of `Tails`, each (probabilities, days), of `ρ market + √(1 - ρ²) own`.

    `rho` is (days,). The residuals hold no NaN, and `market` ascends.
    """
    n, widest = len(market), probabilities.max()
    out = np.full((5, len(probabilities), len(rho)), np.nan)
    kept = min(int(n * widest + 2 * math.sqrt(n * widest)) + 3, n)  # All that `_quantile` reads.
    shocks, lowest, distress, order = np.empty(n), np.empty(kept), np.empty(n), np.arange(n)
    for d in range(len(rho)):
        rest = math.sqrt(1 - rho[d] ** 2)
        for t in range(n):
            shocks[t] = rho[d] * market[t] + rest * own[t]
        _sort_lowest(shocks, order, lowest)
        for c, p in enumerate(probabilities):
            count = max(tail_size(n, p), 2)
            out[0, c, d] = tail_mean_error(shocks[:count], rho[d] * market[count - 1], p)
            var, out[2, c, d] = _quantile(lowest, n, p)
            out[1, c, d] = var
            if n * p * p >= 1 - 1e-9:
                size = 0
                for t in range(n):
                    distress[size] = market[t]
                    size += 1 if shocks[t] <= var else 0
                out[3, c, d], out[4, c, d] = _quantile(distress, size, p)
    return out


@kernel
def tail_size(n: int, probability: float) -> int:
    """How many of `n` values lie at or below their quantile."""
    return int(probability * (n - 1)) + 1


@kernel
def tail_mean_error(in_tail: Floats, at_cutoff: float, probability: float) -> float:
    """Of the mean of `in_tail`, whose cutoff is an estimate too.

    `at_cutoff` is the value expected there (Chen, 2008).
    """
    n, total, squares = len(in_tail), 0.0, 0.0
    for value in in_tail:
        total += value
    mean = total / n
    for value in in_tail:
        squares += (value - mean) ** 2
    return math.sqrt((squares / (n - 1) + (1 - probability) * (mean - at_cutoff) ** 2) / n)


@kernel
def _sort_lowest(values: Floats, order: Ints, lowest: Floats) -> None:
    """Fill `lowest` in ascending order, and bring those values to the front of `order`.

    This is an insertion sort. It has little to do, since the order of the day before nearly holds.
    """
    last = len(lowest) - 1
    for t in range(len(order)):
        which, place = order[t], min(t, last)
        value = values[which]
        if t <= last or value < lowest[last]:
            order[t] = order[place]
            while place and value < lowest[place - 1]:
                lowest[place], order[place] = lowest[place - 1], order[place - 1]
                place -= 1
            lowest[place], order[place] = value, which


@kernel
def _quantile(ascending: Floats, n: int, probability: float) -> tuple[float, float]:
    """Of `n` values that start with these, and its error.

    That is a quarter of the distribution-free interval: two binomial standard deviations each way.
    """
    step = 2 * math.sqrt(probability * (1 - probability) / n)
    low = _interpolate(ascending, n, max(probability - step, 0.0))
    high = _interpolate(ascending, n, probability + step)
    return _interpolate(ascending, n, probability), (high - low) / 4


@kernel
def _interpolate(ascending: Floats, n: int, probability: float) -> float:
    place = probability * (n - 1)
    below = min(int(place), n - 2)
    return float(ascending[below] + (place - below) * (ascending[below + 1] - ascending[below]))
