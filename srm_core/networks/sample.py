"""A window's returns as the networks take them, and copies in which the banks are independent."""

from typing import NamedTuple

import numpy as np

from srm_core.estimation.parameters import eligibility
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.status import Status

JITTER = 1e-10
"""Added to the variance of each standardised series, so that twins leave no matrix singular."""


class NetworkSample(NamedTuple):
    returns: Floats
    """(days, members), with NaN where there is no one-day return."""
    members: Ints
    """Their columns among all institutions."""
    status: Ints
    """Of every institution."""

    @property
    def whole(self) -> Status:
        """Whether there is a network, which takes two."""
        if len(self.members) > 1:
            return Status.OK
        is_early = (self.status == Status.SHORT_HISTORY).any()
        return Status.SHORT_HISTORY if is_early else Status.FEW_INSTITUTIONS


def window_sample(
    history: Floats, period: int, listed: Bools, min_coverage: float
) -> NetworkSample:
    """The last `period` rows of (days, institutions) returns, for those that the main job admits.

    A return that spans a gap is blanked. It holds the day before, so the others would seem to lead.
    """
    recent = history[-period:]
    status = eligibility(recent, period, listed, min_coverage)
    before = np.vstack([recent[:1] * np.nan, history[-period - 1 : -1]])[-len(recent) :]
    daily = np.where(np.isnan(before), np.nan, recent)
    status = np.where(status == Status.OK, eligibility(daily, period, listed, 0), status)
    members = np.flatnonzero(status == Status.OK)
    kept = daily[:, members]
    return NetworkSample(np.ascontiguousarray(kept[~np.isnan(kept).all(axis=1)]), members, status)


def centred(series: Floats) -> Floats:
    """(days, n) less each column's mean, which also stands in for a missing day."""
    values: Floats = np.nan_to_num(series - np.nanmean(series, axis=0))
    return values


def standardised(series: Floats) -> Floats:
    """`centred`, with a mean square of 1. A constant column is 0."""
    values = centred(series)
    scale = np.sqrt(np.mean(values**2, axis=0))
    return values / np.where(scale > 1e-12, scale, np.inf)


def with_lags(series: Floats, lags: int) -> Floats:
    """(days - lags, lags + 1, n): each day's values, and then those of each day before it."""
    return np.stack([series[lags - lag : len(series) - lag] for lag in range(lags + 1)], axis=1)


def decoupled(series: Floats, lags: int, random: np.random.Generator) -> Floats:
    """(days, n) with each column rotated in time by an offset of its own.

    Each keeps its tails and its persistence, and loses its ties to the others. Offsets lie more
    than `lags` apart where the days allow it, since closer ones would leave a pair correlated.
    """
    days, n = series.shape
    gap = min(lags + 1, days // n)
    offsets = np.sort(random.integers(days - n * gap + 1, size=n)) + gap * np.arange(n)
    turned = np.lib.stride_tricks.sliding_window_view(np.vstack([series, series]), days, axis=0)
    return np.ascontiguousarray(turned[random.permutation(offsets), np.arange(n)].T)


def upper_bound(draws: Floats) -> Floats:
    """Of 19 draws or more, on the first axis: what one more exceeds with a chance of 5% at most."""
    bound: Floats = np.sort(draws, axis=0)[-((len(draws) + 1) // 20)]
    return bound
