"""Did a ranking foresee a crisis? After Acharya, Pedersen, Philippon and Richardson (2017)."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.numerics.jit import kernel

FEWEST_INSTITUTIONS = 8


class RankCorrelation(NamedTuple):
    institutions: int
    correlation: float = math.nan
    lower: float = math.nan
    upper: float = math.nan


def deepest_drawdowns(
    log_level: Floats, may_start: Bools, count: int, longest: int, least: float
) -> list[tuple[int, int]]:
    """The rows of peak and trough of up to `count` falls that do not overlap, in date order.

    Each is the deepest that is left, lasts `longest` days at most, and loses `least` or more.
    """
    level, found = log_level.copy(), list[tuple[int, int]]()
    while len(found) < count and may_start.any():
        troughs = _troughs(level, longest)
        falls = np.where(may_start, np.nan_to_num(level[troughs] - level), 0.0)
        peak = int(falls.argmin())
        if falls[peak] > math.log1p(-least):
            break
        trough = int(troughs[peak])
        found.append((peak, trough))
        level[peak : trough + 1] = np.nan
    return sorted(found)


@kernel
def _troughs(level: Floats, longest: int) -> Ints:
    """For each day, the row of the lowest level within `longest` days, and before any NaN."""
    troughs = np.arange(len(level))
    for start in range(len(level)):
        for day in range(start, min(start + longest + 1, len(level))):
            if np.isnan(level[day]):
                break
            if level[day] < level[troughs[start]]:
                troughs[start] = day
    return troughs


def rank_correlation(risk: Floats, loss: Floats, level: float = 0.95) -> RankCorrelation:
    """Spearman's over those that have both, with the interval of Bonett and Wright (2000).

    NaN with too few institutions, or if either side has only one value.
    """
    both = ~np.isnan(risk + loss)
    n = int(both.sum())
    if n < FEWEST_INSTITUTIONS or np.ptp(risk[both]) == 0 or np.ptp(loss[both]) == 0:
        return RankCorrelation(n)
    a, b = average_ranks(np.array([risk[both], loss[both]])) - (n + 1) / 2
    r = float(np.sum(a * b) / np.sqrt(np.sum(a * a) * np.sum(b * b)))
    centre = math.atanh(min(max(r, -1 + 1e-15), 1 - 1e-15))
    reach = special.ndtri((1 + level) / 2) * math.sqrt((1 + r * r / 2) / (n - 3))
    return RankCorrelation(n, r, math.tanh(centre - reach), math.tanh(centre + reach))


def average_ranks(values: Floats) -> Floats:
    """Ranks from 1 along each row, with ties sharing theirs. NaN stays NaN.

    As `scipy.stats.rankdata`, whose import would cost each nightly run half a second.
    """
    ranks = np.full(values.shape, np.nan)
    for row, ordered, out in zip(values, np.sort(values), ranks, strict=True):
        out[:] = (np.searchsorted(ordered, row) + np.searchsorted(ordered, row, "right") + 1) / 2
    return np.where(np.isnan(values), np.nan, ranks)
