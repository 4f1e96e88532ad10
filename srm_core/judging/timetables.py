"""The rules on whether the institutions are quoted on the same days, and at the same time."""

from collections.abc import Iterator

import numpy as np

from srm_core.judging.delivery import EXTERNAL_INDEX, Delivery, Finding
from srm_core.market.quoting import Timing, index_timing, timing
from srm_core.numerics.arrays import Floats


def timetables(given: Delivery, folded: bool, external: bool) -> Iterator[Finding]:
    """These only flag. `folded` says whether thin days are, and `external` which index is used."""
    present, price = given.quotes.attendance(), given.quotes.price
    outcome = 'thin_days = "fold" under [input] folds such a day into the next'
    outcome = "it is folded into the next trading day" if folded else outcome
    for row in np.flatnonzero(present.thin):
        quoted, members, share = (part[row] for part in present)
        detail = f"this day has a price for only {quoted} of {members} institutions"
        detail += "" if np.isnan(share) else f", with {share:.0%} of the market cap"
        for column in np.flatnonzero(price[row] > 0):
            name, day = given.names[column], given.prices.day(row)
            yield Finding("thin_day", "prices", name, day, f"{detail}; {outcome}")
    returns = _one_day_returns(price[~present.thin])
    yield from _out_of_step("prices", given.names, timing(returns), "other institutions")
    if external:
        found = index_timing(_one_day_returns(given.index[~present.thin]), returns)
        yield from _out_of_step("index", [EXTERNAL_INDEX] * 2, found, "the institutions")


def _one_day_returns(prices: Floats) -> Floats:
    """None spans a gap, which would pass for a lag."""
    return np.diff(np.log(np.where(prices > 0, prices, np.nan)), axis=0)


def _out_of_step(input: str, names: list[str], found: Timing, others: str) -> Iterator[Finding]:
    for i in np.flatnonzero(found.out_of_step):
        when, cause = ("after", "later")
        if found.follows[i]:
            when, cause = ("before", "earlier, or trades seldom")
        detail = (
            f"closes are not synchronous, so its correlations are too low. That with {others} is "
            f"{found.same_day[i]:.2f} on the same day, and a further {found.other_day[i]:.2f} with "
            f"their day {when}, as if it closes {cause}"
        )
        yield Finding("non_synchronous", input, names[i], None, detail)
