"""Means over the days on which the market is in its tail: equations 2.14 to 2.16 and 2.20."""

import math
from enum import StrEnum

import numpy as np
from scipy.special import ndtr

from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import vector_kernel

# With less weight than this, the threshold lies over 1.6 bandwidths beyond the worst residual. The
# kernel mean is then just that residual, whatever the threshold.
_MIN_WEIGHT = 0.05


class Tail(StrEnum):
    """Whether a residual counts fully or not at all, or by a smooth weight."""

    INDICATOR = "indicator"
    KERNEL = "kernel"


class EventScale(StrEnum):
    """Which volatility turns the threshold into a cutoff for a past residual."""

    FORECAST = "forecast"
    """The next day's, as equation 2.14 requires."""
    OWN_DAY = "own_day"
    """That of the residual's own day, as equation 2.16 is printed."""


def tail_probability(market_shocks: Floats, cutoffs: Floats, tail: Tail) -> Floats:
    """P(ε < κ) for the market's (m,) ε, at each of the (days,) cutoffs κ."""
    nobody = np.empty((0, len(market_shocks)))
    _, totals = tail_moments(market_shocks, nobody, cutoffs[:, None], tail)
    return np.where(np.isnan(cutoffs), np.nan, totals[:, 0] / max(len(market_shocks), 1))


def tail_moments(
    market_shocks: Floats, own_shocks: Floats, cutoffs: Floats, tail: Tail
) -> tuple[Floats, Floats]:
    """E[ε | ε < κ] and each E[ζ | ε < κ], and their weights: both (days, 1 + institutions).

    `own_shocks` is (institutions, m) with NaN for none. `cutoffs` is (days, 1), or (days, m) for
    one per residual. A mean without a tail residual is NaN. Unlike in `tail_days.tail_means`, a day
    can count in part: the kernel is the normal distribution function, with bandwidth m^(-1/5).
    """
    gaps = cutoffs - market_shocks
    sharpness = len(market_shocks) ** 0.2
    weights = ndtr(gaps * sharpness) if tail == Tail.KERNEL else (gaps > 0).astype(np.float64)
    return _weighted_means(weights, np.vstack([market_shocks, own_shocks]))


@vector_kernel
def _weighted_means(weights: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Means and total weights. Not a matrix product, whose rounding varies with the shapes."""
    means, totals = np.empty((len(weights), len(values))), np.empty((len(weights), len(values)))
    for d in range(len(weights)):
        for i in range(len(values)):
            total = weighted = 0.0
            for t in range(values.shape[1]):
                missing = math.isnan(values[i, t])
                total += 0.0 if missing else weights[d, t]
                weighted += weights[d, t] * (0.0 if missing else values[i, t])
            means[d, i] = weighted / total if total >= _MIN_WEIGHT else math.nan
            totals[d, i] = total
    return means, totals
