"""Chunks of trading days, and rules for which days an asset has."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from assets.project import Project
from srm_core.market import dated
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
    return dated.month_ends(project.calendar.to_numpy())


def days_named(choice: str, project: Project) -> Bools:
    """The days that a setting chooses with "month_ends" or "all"."""
    return month_ends(project) if choice == "month_ends" else every_day(project)
