"""From bootstrap replicates to intervals for values, for ranks, and for gaps between neighbours."""

from typing import NamedTuple

import numpy as np

from srm_core.arguments import number, numbers, require
from srm_core.comparison.ranks import Ranking, rank_from_top, severity
from srm_core.numerics.arrays import Floats, Ints

LEAST_USABLE = 0.9
"""With a smaller share of usable replicates there is no interval: the rest are no fair sample."""


class Intervals(NamedTuple):
    """One value per institution. NaN where there is no estimate, or too few replicates."""

    usable: Ints
    """How many replicates gave an estimate."""
    standard_error: Floats
    lower: Floats
    upper: Floats
    rank: Floats
    """1 for the riskiest."""
    highest_rank: Floats
    lowest_rank: Floats
    next_below: Ints
    """The position of the institution one rank down; -1 if there is none."""
    gap_lower: Floats
    """The interval for this severity minus the next one's. Above 0, the two are separated."""
    gap_upper: Floats


def summarise(
    observed: Floats, replicates: Floats, level: float, rank: Ranking = Ranking.MAGNITUDE
) -> Intervals:
    """Percentile intervals at `level`, from (institutions,) and (replicates, institutions).

    A gap is taken within each replicate, so what moves both institutions alike does not blur it.
    """
    observed = numbers(observed, "observed", (1,))
    replicates = numbers(replicates, "replicates", (2,))
    fits = len(replicates) > 1 and replicates.shape[1] == len(observed)
    require(fits, "the shape of replicates", replicates.shape, f"(2 or more, {len(observed)})")
    level = number(level, "level", lambda share: 0 < share < 1, "between 0 and 1, such as 0.95")
    places, sizes = rank_from_top(observed, rank), severity(replicates, rank)
    order = np.argsort(places)[: np.count_nonzero(~np.isnan(places))]
    next_below = np.full(len(observed), -1)
    next_below[order[:-1]] = order[1:]
    gaps = np.where(next_below < 0, np.nan, sizes - sizes[:, next_below])

    lower, upper = _percentiles(replicates, level)
    highest, lowest = _percentiles(rank_from_top(replicates, rank), level)
    gap_lower, gap_upper = _percentiles(gaps, level)
    standard_error = np.full(len(observed), np.nan)
    standard_error[~np.isnan(lower)] = np.nanstd(replicates[:, ~np.isnan(lower)], axis=0, ddof=1)
    return Intervals(
        usable=(~np.isnan(replicates)).sum(axis=0),
        standard_error=standard_error,
        lower=lower,
        upper=upper,
        rank=places,
        highest_rank=highest,
        lowest_rank=lowest,
        next_below=next_below,
        gap_lower=gap_lower,
        gap_upper=gap_upper,
    )


def _percentiles(values: Floats, level: float) -> tuple[Floats, Floats]:
    """The k-th smallest and largest of B usable values, with k = (B + 1)(1 - level) / 2 or less."""
    usable = (~np.isnan(values)).sum(axis=0)
    k = np.maximum(np.floor((usable + 1) * (1 - level) / 2 + 1e-9).astype(np.int64), 1)
    ends = np.take_along_axis(np.sort(values, axis=0), np.array([k - 1, usable - k]), axis=0)
    lower, upper = np.where(usable >= LEAST_USABLE * len(values), ends, np.nan)
    return lower, upper
