"""Means, volatilities and pairwise correlations over rolling and exponential windows.

Each figure rests on its own one or two columns alone, so other columns never change a bit of it.
"""

from typing import NamedTuple

import numpy as np

from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import inline, kernel, vector_kernel

# A variance this far below the mean square is rounding error: the series is constant.
_CONSTANT = 1e-12
_DAYS_AT_ONCE = _SERIES_AT_ONCE = 16


class Moments(NamedTuple):
    """Shapes (n,), (n,) and (n, n). A constant series has volatility 0 and NaN correlations."""

    mean: Floats
    volatility: Floats
    correlation: Floats


def rolling_moments(window: Floats) -> Moments:
    """Sample mean, standard deviation (n - 1) and pairwise-complete correlation.

    `window` is (days, n), with NaN where there is no return.
    """
    return _moments(*_rolling_sums(np.ascontiguousarray(window.T, dtype=np.float64)))


class ExponentialWindow:
    """Running sums that equal pandas' `ewm(com=period, adjust=True, ignore_na=False)`."""

    def __init__(self, period: int, sums: Floats, squared_weights: Floats) -> None:
        """It advances the arrays in place. They are (4, n, n) and (n,), and start as zeros."""
        self._decay = period / (1.0 + period)
        self._sums, self._squared_weights = sums, squared_weights

    def advance(self, returns: Floats) -> None:
        """Take in further days, (days, n), with NaN where there is no return."""
        rows = np.ascontiguousarray(returns, dtype=np.float64)
        _decay_and_add(self._sums, self._squared_weights, rows, self._decay)

    def moments(self) -> Moments:
        return _moments(self._sums, self._squared_weights)


def _moments(sums: Floats, squared_weights: Floats) -> Moments:
    return Moments(*_from_sums(sums, squared_weights))


# In `sums`, [:, i, j] holds Σw, Σw·xᵢ, Σw·xᵢ² and Σw·xᵢxⱼ over the days that i and j share.


@vector_kernel
def _rolling_sums(series: Floats) -> tuple[Floats, Floats]:
    n, days = series.shape
    seen, value = np.empty((n, days)), np.empty((n, days))
    for i in range(n):
        for t in range(days):
            missing = np.isnan(series[i, t])
            seen[i, t] = 0.0 if missing else 1.0
            value[i, t] = 0.0 if missing else series[i, t]
    sums, counts = np.empty((4, n, n)), np.empty(n)
    for first in range(0, n, _SERIES_AT_ONCE):  # These stay in a cache while all others pass by.
        for i in range(first, n):
            for j in range(first, min(first + _SERIES_AT_ONCE, i + 1)):
                w = sx = sy = sxx = syy = sxy = 0.0
                for t in range(days):
                    x, y = value[i, t] * seen[j, t], value[j, t] * seen[i, t]
                    w += seen[i, t] * seen[j, t]
                    sx += x
                    sy += y
                    sxx += x * x
                    syy += y * y
                    sxy += x * y
                sums[0, i, j], sums[1, i, j], sums[2, i, j], sums[3, i, j] = w, sx, sxx, sxy
                sums[0, j, i], sums[1, j, i], sums[2, j, i], sums[3, j, i] = w, sy, syy, sxy
    for i in range(n):
        counts[i] = sums[0, i, i]
    return sums, counts


@kernel
def _decay_and_add(sums: Floats, squared_weights: Floats, returns: Floats, decay: float) -> None:
    """With many banks the sums outgrow the caches, so a row takes in several days at a visit.

    Of Σw and Σw·xᵢxⱼ, which are symmetric, only the lower triangle is kept up.
    """
    n = len(squared_weights)
    for start in range(0, len(returns), _DAYS_AT_ONCE):
        days = returns[start : start + _DAYS_AT_ONCE]
        seen, value = np.where(np.isnan(days), 0.0, 1.0), np.where(np.isnan(days), 0.0, days)
        for i in range(n):
            for t in range(len(days)):
                present, x = seen[t, i], value[t, i]
                squared_weights[i] = decay * decay * squared_weights[i] + present
                for j in range(i + 1):
                    sums[0, i, j] = decay * sums[0, i, j] + present * seen[t, j]
                    sums[3, i, j] = decay * sums[3, i, j] + x * value[t, j]
                for j in range(n):
                    sums[1, i, j] = decay * sums[1, i, j] + x * seen[t, j]
                    sums[2, i, j] = decay * sums[2, i, j] + x * x * seen[t, j]


@inline
def _scatter(weight: float, total: float, squares: float) -> float:
    scatter = squares - total * total / weight
    return 0.0 if scatter <= _CONSTANT * squares else scatter


@kernel
def _from_sums(sums: Floats, squared_weights: Floats) -> tuple[Floats, Floats, Floats]:
    n = len(squared_weights)
    mean, volatility, correlation = np.empty(n), np.empty(n), np.empty((n, n))
    for i in range(n):
        w = sums[0, i, i]
        mean[i] = sums[1, i, i] / w
        freedom = w - squared_weights[i] / w
        volatility[i] = np.sqrt(_scatter(w, sums[1, i, i], sums[2, i, i]) / freedom)
        for j in range(i + 1):
            w, sx, sy = sums[0, i, j], sums[1, i, j], sums[1, j, i]
            scale = np.sqrt(_scatter(w, sx, sums[2, i, j]) * _scatter(w, sy, sums[2, j, i]))
            rho = np.nan
            if scale > 0.0:
                rho = 1.0 if i == j else min(1.0, max(-1.0, (sums[3, i, j] - sx * sy / w) / scale))
            correlation[i, j] = correlation[j, i] = rho
    return mean, volatility, correlation
