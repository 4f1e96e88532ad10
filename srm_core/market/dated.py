"""Values that come with dates of their own, set against the trading days."""

from typing import NamedTuple

import numpy as np

from srm_core.market.returns import last_known
from srm_core.numerics.arrays import Bools, Dates, Floats, Ints


class Dated(NamedTuple):
    """Observations of several series, in any order, with one for a date and column at most."""

    date: Dates
    column: Ints
    value: Floats

    def where(self, keep: Bools | Ints) -> "Dated":
        return Dated(self.date[keep], self.column[keep], self.value[keep])

    def in_order(self) -> "Dated":
        """By column, and then by date."""
        return self.where(np.argsort(_keys(self), kind="stable"))

    def positive(self) -> "Dated":
        return self.where(self.value > 0)

    def panel(self, calendar: Dates, columns: int) -> Floats:
        """(trading days, columns), with NaN where there is no value.

        A value dated on another day lands on the next trading day, unless a later one does too.
        """
        dates = _numbers(self.date)
        order = slice(None) if (dates[1:] >= dates[:-1]).all() else np.argsort(dates, kind="stable")
        ends = np.searchsorted(dates[order], _numbers(calendar), "right")
        rows = np.repeat(np.arange(len(calendar) + 1), np.diff(ends, prepend=0, append=len(dates)))
        panel = np.full((len(calendar) + 1, columns), np.nan)
        panel[rows, self.column[order]] = self.value[order]
        return panel[:-1]

    def known(
        self, calendar: Dates, columns: int, lag: int = 0, max_age: int | None = None
    ) -> Floats:
        """(2, trading days, columns): the last value known on each day, and its date as a number.

        A value is known from `lag` calendar days after its date, and until `max_age` days after.
        """
        published = self.date + np.timedelta64(lag, "D")
        found = np.array(
            [
                last_known(Dated(published, self.column, values).panel(calendar, columns))
                for values in (self.value, _numbers(self.date).astype(np.float64))
            ]
        )
        if max_age is not None:
            found[:, _numbers(calendar)[:, None] - found[1] > max_age] = np.nan
        return found

    def per(self, other: "Dated") -> "Dated":
        """Each value over the one of `other` then known or, if it is older than all, the first."""
        if not len(self.value):
            return self
        own = self.where(np.isin(self.column, other.column))
        order = np.argsort(keys := _keys(other))
        first = np.searchsorted(other.column[order], own.column)
        latest = np.searchsorted(keys[order], _keys(own), "right") - 1
        return own._replace(value=own.value / other.value[order[np.maximum(latest, first)]])


def month_ends(calendar: Dates) -> Bools:
    """Each month's last trading day.

    The newest day counts once no weekday is left in its month. If a holiday ends the month, its
    last trading day counts when the next month's first price arrives.
    """
    following = np.append(calendar[1:], np.busday_offset(calendar[-1:] + 1, 0, roll="forward"))
    ends: Bools = calendar.astype("datetime64[M]") != following.astype("datetime64[M]")
    return ends


def _numbers(dates: Dates) -> Ints:
    return dates.astype("datetime64[D]", copy=False).view(np.int64)


def _keys(values: Dated) -> Ints:
    """Numbers that order observations by column, and then by date."""
    return (values.column << 32) + _numbers(values.date)
