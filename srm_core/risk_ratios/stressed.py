"""The worst forecast so far, which changes so seldom that spells of days describe it."""

from typing import NamedTuple

import numpy as np

from srm_core.market.returns import last_day
from srm_core.numerics.arrays import Bools, Floats, Ints


class Spells(NamedTuple):
    """Each is (spells,). A spell's days follow one another, and share their worst forecast."""

    series: Ints
    first: Ints
    last: Ints
    worst: Floats
    worst_day: Ints
    windows: Ints
    """The forecasts up to and including the first day."""
    has_forecasts: Bools
    """Whether each of its days has a forecast. Otherwise none has."""


def worst_spells(forecasts: Floats, usable: Bools) -> Spells:
    """The spells that cover the `usable` days, from a series' first forecast on.

    Both are (series, days). `forecasts` is NaN where there is none, as on days that are not usable.
    """
    known, worst = ~np.isnan(forecasts), np.fmin.accumulate(forecasts, axis=1)
    covered = usable & ~np.isnan(worst)
    record = known.copy()
    record[:, 1:] &= worst[:, 1:] != worst[:, :-1]
    # Where a day goes on with the spell of the day before, which the very first never does.
    joined = covered & ~record
    joined[:, 1:] &= covered[:, :-1] & (known[:, 1:] == known[:, :-1])
    series, first = starts = np.nonzero(covered & ~joined)
    _, last = np.nonzero(covered & ~np.roll(joined, -1, axis=1))
    worst_day = first[last_day(record[starts])]  # A series' first spell begins with a record.
    windows = np.cumsum(known, axis=1, dtype=np.int32)[starts].astype(np.int64)
    return Spells(series, first, last, worst[starts], worst_day, windows, known[starts])
