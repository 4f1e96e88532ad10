"""The rules that clean and judge prices, for a project's files and a notebook's frames alike.

Each says what it found, and the caller words the message. A column of `Dated` is an institution.
"""

from typing import NamedTuple

import numpy as np

from srm_core.market.dated import Dated
from srm_core.numerics.arrays import Bools, Dates, Floats, Ints

FILLED_QUOTES = 10
"""So many equal quotes at the start of a series were filled back from its true first one."""

CLOSE, ADJUSTED_CLOSE, RETURN = range(3)
"""The kinds of quote."""
_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6


def frequency(dates: Dates) -> str:
    """How often a series is observed. It is daily if a fair share of its dates are adjacent."""
    gaps = np.diff(np.unique(dates)).astype(np.int64)
    if len(gaps) < 2 or np.sort(gaps)[(len(gaps) - 1) // 10] < 5:
        return "daily"
    usual = np.median(gaps)
    periods = {"weekly": 7, "monthly": 30.4, "quarterly": 91.3, "half-yearly": 183, "yearly": 365}
    return next((name for name, days in periods.items() if abs(usual / days - 1) < 0.2), "sparse")


def look_like_returns(values: Floats) -> bool:
    """Small, and negative about as often as not. Percentages count too."""
    moves = values[values != 0]
    return bool((moves < 0).sum() > max(1, len(moves) / 5) and np.median(np.abs(moves)) < 5)


def look_like_gross_returns(prices: Dated) -> bool:
    """Near 1, and without memory: a price remembers yesterday's, and one plus a return does not."""
    near_one = (prices.value >= 0.9) & (prices.value <= 1.1)
    if len(near_one) < 60 or near_one.mean() <= 0.95:
        return False
    _, column, value = prices.in_order()
    follows = np.diff(column) == 0
    if follows.sum() < 2:
        return False
    with np.errstate(invalid="ignore", divide="ignore"):
        return bool(abs(np.corrcoef(value[1:][follows], value[:-1][follows])[0, 1]) < 0.3)


def passing_zeros(prices: Dated) -> Dated:
    """Prices of 0 between quotes, oldest first. Some exports write them for a day without one."""
    zeros, quoted = prices.where(prices.value == 0), prices.positive()
    passing = np.zeros(len(zeros.date), np.bool_)
    for column in np.intersect1d(zeros.column, quoted.column):
        days = quoted.date[quoted.column == column]
        passing |= (
            (zeros.column == column) & (zeros.date >= days.min()) & (zeros.date <= days.max())
        )
    return zeros.where(np.flatnonzero(passing)[np.argsort(zeros.date[passing], kind="stable")])


def has_weekends(days: Dates) -> bool:
    """Of distinct days. A few stray weekend days, such as New Year's, are no pattern."""
    counts = np.bincount(_weekdays(days), minlength=7)
    return bool(counts[_SATURDAY:].sum() > counts[_MONDAY] / 10)


def weekday_lost_to_saturdays(days: Dates) -> str | None:
    """Either Mondays or Fridays, if weeks of five days lack them, as when dates are a day off."""
    counts = np.bincount(_weekdays(days), minlength=7)
    if not counts[_SATURDAY] or len(days) < 6 or np.count_nonzero(counts) != 5:
        return None
    if not counts[_MONDAY]:
        return "Mondays"
    return None if counts[_FRIDAY] else "Fridays"


def filled_weekends(quotes: Dated, kinds: Ints) -> Bools:
    """Which quotes are of a weekend that was only filled in. `kinds` has each quote's kind.

    A filled quote repeats a neighbour or lies midway. A real one is often a turning point.
    """
    series = quotes._replace(column=quotes.column * 3 + kinds).in_order()
    is_new = (np.diff(series.column) != 0) | (np.diff(series.date).astype(np.int64) != 0)
    series = series.where(np.append(True, is_new))
    cells = series.column // 3 * 7 + _weekdays(series.date)

    def tally(holds: Bools) -> Ints:
        """(institutions, weekdays)."""
        return np.bincount(cells[holds], minlength=7 * (quotes.column.max() + 1)).reshape(-1, 7)

    shape = _shape_of(series)
    copies, originals = tally(shape.copied), tally(shape.original)
    filled = (tally(shape.turns) == 0) & (copies >= 3 * originals)
    # A market is closed on Saturday and Sunday or, if it trades on Sundays, on Friday and Saturday.
    first_day_off = np.where(filled[:, _SUNDAY], _SATURDAY, _FRIDAY)[:, None]
    weekend = (np.arange(7) == first_day_off) | (np.arange(7) == first_day_off + 1)
    has_saturdays = tally(np.ones(len(cells), np.bool_))[:, [_SATURDAY]] > 0
    closed = weekend & has_saturdays & (filled | ~weekend).all(axis=1, keepdims=True)
    # A price that stands still all week says nothing about weekends.
    moves, rests = tally(shape.moved), tally(shape.rested)
    lively = ((moves > 0) & (3 * moves >= rests))[:, :_FRIDAY].any(axis=1, keepdims=True)
    if (copies + originals)[closed & lively].sum() < 2:
        return np.zeros(len(kinds), np.bool_)
    is_filled: Bools = closed[quotes.column, _weekdays(quotes.date)]
    return is_filled


class _Shape(NamedTuple):
    """How each quote lies to its neighbours. A series' ends may be neither of two opposites."""

    copied: Bools
    original: Bools
    moved: Bools
    rested: Bools
    turns: Bools


def _shape_of(series: Dated) -> _Shape:
    value, follows = series.value, np.diff(series.column) == 0
    before = np.append(np.nan, np.where(follows, value[:-1], np.nan))
    after = np.append(np.where(follows, value[1:], np.nan), np.nan)
    inner = ~np.isnan(before + after)
    midway = np.abs(value - (before + after) / 2) <= 0.05 * np.abs(after - before)
    copied, rested = (value == before) | (value == after) | midway, (value == before) | midway
    turns = (value - before) * (after - value) < 0
    of_prices = copied, inner & ~copied, inner & ~rested, rested, turns
    of_returns = value == 0, value != 0, value != 0, value == 0, value != 0
    return _Shape(*np.where(series.column % 3 == RETURN, of_returns, of_prices))


class Paired(NamedTuple):
    """`price`, for returns, and `close`, for market caps, have the same days in date order."""

    price: Dated
    close: Dated
    too_sparse: dict[str, Ints]
    """The institutions whose "adjusted close" or "close" is given, but on under half the days."""
    left_out: Dated
    """The days that had only one of the two."""


def pair_closes(adjusted: Dated, close: Dated) -> Paired:
    """One kind stands in for the other only throughout. Switching between them would be a jump."""
    keys = [(given.date.astype(np.int64) << 32) + given.column for given in (adjusted, close)]
    cells, places = np.unique(np.concatenate(keys), return_inverse=True)
    values = np.full((2, len(cells)), np.nan)
    values[0, places[: len(adjusted.value)]] = adjusted.value
    values[1, places[len(adjusted.value) :]] = close.value
    days = Dated((cells >> 32).astype("datetime64[D]"), cells & 0xFFFFFFFF, values[0])
    size = days.column.max(initial=0) + 1
    counts = np.array([np.bincount(given.column, minlength=size) for given in (adjusted, close)])
    sparse = counts < counts[::-1] / 2
    values = np.where(sparse[:, days.column], values[::-1], values)
    values[:, (values == 0).any(axis=0)] = 0.0  # An exit is an exit, wherever it is marked.
    blanks = np.isnan(values).sum(axis=0)
    price, close = (days._replace(value=own).where(blanks == 0) for own in values)
    unused = map(np.flatnonzero, sparse & (counts > 0))
    too_sparse = dict(zip(("adjusted close", "close"), unused, strict=True))
    return Paired(price, close, too_sparse, days.where(blanks == 1))


class Ending(NamedTuple):
    """A market cap that is 0 from the day `since` to the end."""

    column: int
    since: np.datetime64
    exit: np.datetime64 | None
    """The day of the exit that this marks. None if the price still moves."""


def market_cap_endings(prices: Dated, caps: Dated) -> list[Ending]:
    """A market cap that is 0 to the end marks an exit, if the price stands still from then on."""
    found = []
    for column in np.intersect1d(caps.column[caps.value == 0], prices.column).tolist():
        sizes, own = (given.where(given.column == column).in_order() for given in (caps, prices))
        if sizes.value[-1] > 0 or not sizes.value.any() or own.value[-1] == 0:
            continue
        since = sizes.date[np.flatnonzero(sizes.value)[-1] + 1]
        if since > prices.date.max():
            continue
        later = own.date >= since
        moved = np.append(False, np.diff(own.value) != 0)[later]
        if moved[1:].any() or moved.tolist() == [True]:
            found.append(Ending(column, since, None))
        else:  # A fall on the day itself still counts.
            found.append(Ending(column, since, own.date[later][1] if moved.any() else since))
    return found


def ended(prices: Dated, endings: list[Ending]) -> Dated:
    """The prices up to each exit, and the exit's 0."""
    for column, _, day in endings:
        if day is not None:
            before = prices.where((prices.column != column) | (prices.date < day))
            zero = Dated(np.array([day]), np.array([column]), np.zeros(1))
            prices = Dated._make(map(np.concatenate, zip(before, zero, strict=True)))
    return prices


def _weekdays(days: Dates) -> Ints:
    return (days.astype("datetime64[D]").astype(np.int64) + 3) % 7  # Day 0 was a Thursday.
