"""Put two price series on common dates, when one may trade seven days a week and one five."""

from dataclasses import dataclass

import numpy as np

from srm_core.numerics.arrays import Dates, Floats

# A day of the week is a trading day if it has this share of the busiest day's quotes.
_REGULAR = 0.25


@dataclass(frozen=True)
class Aligned:
    """An asset (row 0) and an index (row 1) on the dates that both are quoted."""

    dates: Dates
    prices: Floats
    """(2, dates)."""
    elapsed: Floats
    """(2, dates - 1): each step's length in that series' own trading days."""


def align(asset_dates: Dates, asset: Floats, index_dates: Dates, index: Floats) -> Aligned:
    """Keep the dates on which both prices are positive. Nothing is filled in.

    From Friday to Monday is then one step, of three days for a coin and one for a stock index.
    """
    quoted = [
        (dates[prices > 0].astype("datetime64[D]"), prices[prices > 0])
        for dates, prices in ((asset_dates, asset), (index_dates, index))
    ]
    common, first, second = np.intersect1d(quoted[0][0], quoted[1][0], return_indices=True)
    return Aligned(
        dates=common,
        prices=np.array([quoted[0][1][first], quoted[1][1][second]]),
        elapsed=np.array([_trading_days(dates, common) for dates, _ in quoted], dtype=np.float64),
    )


def _trading_days(own: Dates, common: Dates) -> Floats:
    """Each step's count of the weekdays on which a series trades; a holiday counts as one."""
    monday = np.datetime64("1970-01-05")
    quotes = np.bincount((own - monday).astype(np.int64) % 7, minlength=7)
    week = (quotes >= _REGULAR * quotes.max()).tolist()
    day = np.timedelta64(1, "D")
    return np.maximum(np.busday_count(common[:-1] + day, common[1:] + day, weekmask=week), 1.0)
