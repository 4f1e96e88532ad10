"""How the list has done, beside a list of the same length by volatility alone."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from srm_core.labelled import Labelled, Nullable
from srm_core.market.returns import last_day
from srm_core.market.universe import Universe
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.watch.signals import MONTH, earlier

HORIZON = 125
"""The trading days within which a price must halve."""
_HALF = np.log(2)


def most_volatile(volatility: Floats, counts: Ints) -> Bools:
    """So many on each day."""
    order = np.argsort(-volatility, axis=1, kind="stable")  # NaN is last.
    chosen = np.empty(volatility.shape, np.bool_)
    np.put_along_axis(chosen, order, np.arange(order.shape[1]) < counts[:, None], axis=1)
    return chosen


class Record:
    """`lists` has, by name, who was on each on every day. One that leaves keeps its last price."""

    def __init__(self, universe: Universe, returns: Floats, lists: dict[str, Bools]) -> None:
        self._universe, self._lists = universe, lists
        level, today = np.nancumsum(returns, axis=0), np.arange(len(returns))[:, None]
        is_halved = level <= _highest(level) - _HALF
        previous = earlier(last_day(is_halved).astype(np.float64), 1, -1)
        self._halvings = is_halved & ((previous < 0) | (today - previous > HORIZON))
        self._halved_since = -_highest(-level) <= earlier(level, HORIZON) - _HALF
        self._days_before = {
            name: earlier((today - last_day(~on)).astype(np.float64), 1, 0)[self._halvings]
            for name, on in lists.items()
        }

    def halvings(self, rows: Ints) -> Labelled:
        """The table `halvings`."""
        days, columns = np.nonzero(self._halvings)
        names = np.array(self._universe.names)
        cells = {"date": self._universe.calendar[days], "institution": names[columns]}
        values = {
            f"days_on_{name}": Nullable(self._days_before[name]) for name in ("watch", "volatility")
        }
        return Labelled([cells], values, np.isin(days, rows))

    def totals(self, rows: Ints) -> list[Labelled]:
        """The table `watch_record`. A day on a list counts once its horizon has passed."""
        so_far = self._halvings.sum(axis=1).cumsum()[rows]
        parts = []
        for name, on in self._lists.items():
            warned, was_on = self._days_before[name], earlier(on.astype(np.float64), HORIZON) > 0
            leads = {count: warned[:count][warned[:count] > 0] for count in np.unique(so_far)}
            medians = {k: np.median(days) if len(days) else np.nan for k, days in leads.items()}
            values = {
                "halvings": so_far,
                "named": np.append(0, np.cumsum(warned > 0))[so_far],
                "named_a_month_ahead": np.append(0, np.cumsum(warned >= MONTH))[so_far],
                "median_days_ahead": np.array([medians[count] for count in so_far]),
                "bank_days": was_on.sum(axis=1).cumsum()[rows],
                "harmless_bank_days": (was_on & ~self._halved_since).sum(axis=1).cumsum()[rows],
            }
            parts.append(Labelled(self._universe.axes(rows)[:1], values, keep=True).at(list=name))
        return parts


def _highest(level: Floats) -> Floats:
    """Over each day and the `HORIZON` before it."""
    days = HORIZON + 1
    highest: Floats = maximum_filter1d(level, days, axis=0, mode="nearest", origin=HORIZON // 2)
    return highest
