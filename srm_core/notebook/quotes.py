"""Prices as a project would read them, and what cannot be daily prices."""

import numpy as np

from srm_core.market.dated import Dated
from srm_core.notebook.reading import HEADINGS, Labelled, read, warn
from srm_core.notebook.sheet import Sheet, some
from srm_core.numerics.arrays import Bools, Dates

_TO_PRICES = "Pass prices, such as 100 * (1 + returns).cumprod() with a first row of 100"
_ENOUGH_TO_JUDGE = 60


def read_prices(sheet: Sheet) -> tuple[Labelled, Labelled]:
    """The prices behind returns, and those behind market caps. A long frame may give both."""
    if sheet.key() is None and all(map(sheet.find, ("high", "low", "close"))):
        raise sheet.error("the columns are one institution's quotes. Give each one's close alone")
    price = read(sheet, "prices")
    _refuse_row_numbers(price)
    _refuse_returns(price)
    if not (price.refuse_negative().values.value > 0).any():
        raise sheet.error("there is no price above 0")
    _refuse_sparse(price.values.date)
    _warn_of_passing_zeros(price)
    close = price
    if sheet.key() and sheet.find(*HEADINGS["close"]) not in (
        None,
        sheet.find(*HEADINGS["prices"]),
    ):
        close = read(sheet, "close").refuse_negative()
        same = all(map(np.array_equal, price.values[:2], close.values[:2]))
        if not same or ((price.values.value == 0) != (close.values.value == 0)).any():
            raise sheet.error(
                "the close and the adjusted close are not blank, or 0, on the same rows. Drop the "
                "rows that have only one of them, or keep one column"
            )
    keep = ~_filled_weekends(price.values)
    return price._replace(values=price.values.where(keep)), close._replace(
        values=close.values.where(keep)
    )


def exits_by_market_cap(price: Dated, caps: Dated, names: list[str]) -> Dated:
    """A price of 0 where a market cap is 0 to the end, if the price stands still from then on.

    Both are in date order for each institution.
    """
    exits: dict[int, np.datetime64] = {}
    for column in np.unique(caps.column[caps.value == 0]).tolist():
        sizes, own = (values.where(values.column == column) for values in (caps, price))
        if sizes.value[-1] > 0 or not sizes.value.any() or own.value[-1] == 0:
            continue
        since = sizes.date[np.flatnonzero(sizes.value)[-1] + 1]
        if since > price.date.max():
            continue
        later = own.date >= since
        moved = np.append(False, np.diff(own.value) != 0)[later]
        start = f"market_caps: that of {names[column]!r} is 0 from {since} on"
        if moved[1:].any() or moved.tolist() == [True]:
            warn(f"{start}, but its price moves, so it keeps its last share count.")
        else:
            warn(f"{start}, which was read as an exit.")
            # A fall on the day itself still counts.
            exits[column] = own.date[later][1] if moved.any() else since
    days, columns = np.array([*exits.values()], "datetime64[D]"), np.array([*exits], np.int64)
    return Dated(days, columns, np.zeros(len(exits)))


def ended(price: Dated, exits: Dated) -> Dated:
    """The prices up to each exit, and the exit's 0."""
    keep = np.ones(len(price.value), np.bool_)
    for day, column, _ in zip(*exits, strict=True):
        keep &= (price.column != column) | (price.date < day)
    return Dated._make(map(np.concatenate, zip(price.where(keep), exits, strict=True)))


def _refuse_row_numbers(price: Labelled) -> None:
    _, column, value = price.values
    ends = np.searchsorted(column, np.arange(1, len(price.labels)))
    for name, own in zip(price.labels, np.split(value, ends), strict=True):
        if len(own) > 10 and own.min() <= 1 and (np.diff(np.sort(own)) == 1).all():
            raise ValueError(f"prices: {name!r} counts the rows, and is no price. Drop it.")


def _refuse_returns(price: Labelled) -> None:
    values = price.values.value
    moves = values[values != 0]
    if (moves < 0).sum() > max(1, len(moves) / 5) and np.median(np.abs(moves)) < 5:
        cause = "the values are small and often negative, like returns"
        raise ValueError(f"prices: {cause}. {_TO_PRICES}.")
    if len(values) >= _ENOUGH_TO_JUDGE and (np.abs(values - 1) < 0.1).mean() > 0.95:
        # A price remembers yesterday's, and one plus a return does not.
        apart = values - values.mean()
        if abs(apart[1:] @ apart[:-1]) < 0.3 * (apart @ apart):
            cause = "the values scatter around 1, like gross returns"
            raise ValueError(f"prices: {cause}. {_TO_PRICES}.")


def _refuse_sparse(dates: Dates) -> None:
    days = np.unique(dates)
    gaps = np.diff(days).astype(np.int64)
    if len(gaps) > 1 and np.quantile(gaps, 0.1, method="lower") >= 5:
        raise ValueError(
            f"prices: the dates are not daily ({days[0]}, {days[1]}, ...), but every window and "
            "measure counts trading days. Pass daily prices."
        )


def _warn_of_passing_zeros(price: Labelled) -> None:
    _, column, value = price.values
    quoted = np.append(False, np.diff(column) == 0)
    seen = np.maximum.accumulate(np.where(value > 0, column, -1)) == column
    back = np.flatnonzero(quoted[1:] & seen[:-1] & (value[:-1] == 0) & (value[1:] > 0))
    if len(back):
        names = [list(price.labels)[c] for c in np.unique(column[back])]
        warn(
            f"prices: there is a 0 between the quotes of {some(names)}, as for "
            f"{price.place(back[0])}. It was read as an exit. If it stands for no quote, use NaN."
        )


def _filled_weekends(price: Dated) -> Bools:
    """The quotes of Saturdays and Sundays, if they all repeat the one before, as after `ffill`."""
    weekend = ~np.is_busday(price.date)
    days = np.unique(price.date[weekend])
    moved = np.append(False, (np.diff(price.value) != 0) & (np.diff(price.column) == 0))
    # A few stray weekend days, such as New Year's, are no pattern.
    if len(days) < 2 or 50 * len(days) <= len(np.unique(price.date[~weekend])):
        return np.zeros_like(weekend)
    start = f"prices: {len(days):,} Saturdays and Sundays from {days[0]} on"
    if moved[weekend].any() or not moved.any():
        warn(f"{start} count as trading days. Check their time zone, and that none was filled in.")
        return np.zeros_like(weekend)
    warn(f"{start} only repeat the quotes before them, and were left out.")
    return weekend
