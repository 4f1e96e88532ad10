"""Chunks of trading days, and rules for which days an asset has."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from assets.project import Project
from srm_core.numerics.arrays import Bools, Ints


@dataclass(frozen=True)
class Days:
    """Ascending trading days, with none of the asset's other days between them."""

    dates: pl.Series
    """Named `date`, to serve as an axis."""
    rows: Ints
    """Their rows in the calendar, and so in every panel."""

    @property
    def first(self) -> date:
        first: date = self.dates[0]
        return first

    @property
    def last(self) -> date:
        last: date = self.dates[-1]
        return last


def every_day(project: Project) -> Bools:
    return np.ones(len(project.calendar), dtype=np.bool_)


def month_ends(project: Project) -> Bools:
    """Each month's last trading day.

    The newest day counts once no weekday is left in its month. If a holiday ends the month, its
    last trading day counts when the next month's first price arrives.
    """
    days = project.calendar.to_numpy()
    following = np.append(days[1:], np.busday_offset(days[-1:] + 1, 0, roll="forward"))
    ends: Bools = days.astype("datetime64[M]") != following.astype("datetime64[M]")
    return ends
