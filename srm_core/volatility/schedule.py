"""When a model is refitted: on days that the calendar fixes, whatever is computed together."""

from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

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
