"""Chunks of trading days, and rules for which days an asset has."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from operator import attrgetter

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
    threads: int = 1
    """How many their task may use: more than one where there are fewer chunks than threads."""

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


def days_set_by(key: str) -> Callable[[Project], Bools]:
    """The days that a setting, such as "capital.days", chooses with "month_ends" or "all"."""
    rules = {"month_ends": month_ends, "all": every_day}
    return lambda project: rules[attrgetter(key)(project.settings)](project)
