"""When a model is refitted: on days that the calendar fixes, whatever is computed together."""

from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from srm_core.market.returns import last_day
from srm_core.numerics.arrays import Ints


class Schedule(StrEnum):
    DAILY = "daily"
    WEEKLY = "weekly"
    MONTHLY = "monthly"
    QUARTERLY = "quarterly"
    YEARLY = "yearly"

    def first_days(self, dates: NDArray[np.datetime64]) -> Ints:
        """For each of the ascending trading days, the row of the first one in its period."""
        days, months = (dates.astype(f"datetime64[{unit}]").astype(np.int64) for unit in "DM")
        period = {
            Schedule.DAILY: days,
            Schedule.WEEKLY: (days + 3) // 7,  # Day 0 was a Thursday.
            Schedule.MONTHLY: months,
            Schedule.QUARTERLY: months // 3,
            Schedule.YEARLY: months // 12,
        }[self]
        return last_day(np.diff(period, prepend=period[:1] - 1) != 0)


class Refit(StrEnum):
    """A model is refitted at the close of each calendar period's first trading day."""

    DAILY = "daily"
    WEEKLY = "weekly"
    MONTHLY = "monthly"
    QUARTERLY = "quarterly"
    YEARLY = "yearly"
    FULL_SAMPLE = "full_sample"
    """One fit to all rows, as in the paper. Every earlier day's result then looks ahead."""


def refit_rows(dates: ArrayLike, refit: Refit) -> Ints:
    """For each trading day, the row on which the sample of its parameters ends."""
    days = np.asarray(dates, dtype="datetime64[D]")
    if refit == Refit.FULL_SAMPLE:
        return np.full(len(days), len(days) - 1)
    return Schedule(refit.value).first_days(days)


def sample_starts(dates: ArrayLike, refit: Refit, window: int | None) -> Ints:
    """For each trading day, the row on which the sample of its parameters begins."""
    ends = refit_rows(dates, refit)
    return np.maximum(ends + 1 - (window or len(ends)), 0)
