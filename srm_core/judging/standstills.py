"""The rules on prices that do not move, or do not come."""

from collections.abc import Iterator
from math import log

import numpy as np

from srm_core.judging.delivery import EVERYONE, Delivery, Finding
from srm_core.judging.moves import Series, figure
from srm_core.market.cleaning import FILLED_QUOTES
from srm_core.numerics.arrays import Bools, Floats, Ints

FROZEN_QUOTES = 20
GAP_WEEKDAYS = 10
LONGEST_HOLIDAY = 4
"""In trading days."""
STALE_ODDS, REPEAT_ODDS = 1e-9, 1e-4
"""The chance, by the series' habits, below which a run or a row of unchanged values is no luck."""
REPEATED_SHARE = 0.8
FILLED_HOLIDAYS = 2
"""Short runs of repeated rows after which the source is taken to fill holidays."""


def runs(holds: Bools) -> Iterator[tuple[int, int]]:
    """The first place of each stretch that is true, and the place after its last."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def standstills(given: Delivery) -> Iterator[Finding]:
    repeated = _repeated_rows(given.prices)
    yield from _repeats(given.prices, repeated)
    yield from _stale(given.prices, repeated)
    yield from _stale(given.levels, repeated)


def _chance_of_rest(moves: Floats) -> Floats:
    """The share of these moves that are 0, and never quite none."""
    chance: Floats = ((moves == 0).sum(axis=0) + 0.5) / ((~np.isnan(moves)).sum(axis=0) + 1)
    return chance


def _repeated_rows(prices: Series) -> Bools:
    """The days on which nearly all prices are the day before's, although they usually move."""
    rests = prices.moves == 0
    quoted = (~np.isnan(prices.moves)).sum(axis=1)
    repeated: Bools = rests.sum(axis=1) >= np.maximum(REPEATED_SHARE * quoted, 2)
    for row in np.flatnonzero(repeated):
        recent = np.flatnonzero(~repeated[:row])[-60:]
        chances = _chance_of_rest(prices.moves[recent][:, rests[row]])
        repeated[row] = np.log(chances).sum() < log(REPEAT_ODDS)
    return repeated


def _repeats(prices: Series, repeated: Bools) -> Iterator[Finding]:
    """A short run is too little to mark figures. It is held, unless the source fills holidays."""
    stretches = list(runs(repeated))
    holidays = sum(end - start <= LONGEST_HOLIDAY for start, end in stretches)
    for start, end in stretches:
        is_long = end - start > LONGEST_HOLIDAY
        if is_long or holidays <= FILLED_HOLIDAYS:
            detail = f"the prices repeat those of {prices.day(start - 1)}"
            known = prices.day(start + LONGEST_HOLIDAY) if is_long else None
            first, last = prices.day(start), prices.day(end - 1)
            yield Finding("repeated_prices", "prices", EVERYONE, first, detail, known, last, True)
    # An older row under a new date. Rows with the same sum are few, and are then compared.
    sums = np.nansum(prices.values, axis=1)
    _, earliest, place = np.unique(sums, return_index=True, return_inverse=True)
    moved = (np.abs(prices.moves) > 0).sum(axis=1)
    for row in np.flatnonzero((earliest[place] < np.arange(len(sums))) & (moved >= 4)):
        original, day = earliest[place[row]], prices.day(row)
        if np.array_equal(prices.values[row], prices.values[original], equal_nan=True):
            detail = f"the prices repeat those of {prices.day(original)}"
            yield Finding("repeated_prices", "prices", EVERYONE, day, detail, day, holds=True)


def _stale(series: Series, repeated: Bools) -> Iterator[Finding]:
    """Runs of one value. A stale index spoils every figure, and is held."""
    rests = (series.moves == 0).sum(axis=0)
    for column in np.flatnonzero(rests > LONGEST_HOLIDAY):
        quotes = np.flatnonzero(series.values[:, column] > 0)
        moves, name = series.moves[quotes, column], series.names[column]
        for start, end in runs(moves == 0):
            if end - start <= LONGEST_HOLIDAY:
                continue
            rows = quotes[start - 1 : end]
            first, last = series.day(rows[0]), series.day(rows[-1])
            text = f"the {series.noun} is {figure(series.values[rows[0], column])}"
            length = f"{text} on {len(rows)} quotes in a row, until {last}"
            if start == 1 and series.input == "prices":
                is_filled = len(rows) >= FILLED_QUOTES and end < len(quotes)
                length += ". They were taken as filled back, and left out" if is_filled else ""
                if is_filled and len(rows) < FROZEN_QUOTES:
                    yield Finding("stale_price", "prices", name, first, length)
            elif len(telling := _telling(series, moves[:start], rows[1:][~repeated[rows[1:]]])):
                known, holds = series.day(telling[0]), series.input == "index"
                detail = f"{text}, and then stands still while other prices move"
                yield Finding("stale_price", series.input, name, first, detail, known, last, holds)
            if len(rows) >= FROZEN_QUOTES:
                yield Finding("frozen_price", series.input, name, first, length)


def _telling(series: Series, earlier: Floats, unchanged: Ints) -> Ints:
    """The rows of a run from which on it is too long for the series' habits.

    A price's rests come in runs, so the chance that one goes on is taken from the earlier runs too.
    """
    recent = earlier[-500:]
    chance = _chance_of_rest(recent)
    if series.input == "prices":
        chance = max(chance, _chance_of_rest(recent[1:][recent[:-1] == 0]) / 4)
    needed = int(np.ceil(log(STALE_ODDS) / np.log(chance)))
    return unchanged[max(needed - 1, LONGEST_HOLIDAY) :]


def gaps(given: Delivery) -> Iterator[Finding]:
    """Counted in weekdays, so that a month which every institution lacks is found too."""
    days = given.calendar.astype("datetime64[D]")
    weekdays = np.busday_count(days[0], np.append(days, days[-1] + 1))
    weekdays_after = np.busday_count(days[0], days + 1)
    given_on, delisted = (
        np.ascontiguousarray(~np.isnan(given.quotes.price).T),
        given.quotes.delisted,
    )
    for column, name in enumerate(given.names):
        if not len(rows := np.flatnonzero(given_on[column])):
            continue
        end = delisted[:, column].argmax() if delisted[-1, column] else len(days)
        following = np.append(rows[1:], end)
        missed = weekdays[following] - weekdays_after[rows]
        for k in np.flatnonzero(missed >= GAP_WEEKDAYS):
            if given.quotes.price[rows[k], column] > 0:
                is_last = k == len(rows) - 1
                until = (
                    "nor later, and no delisting date fits"
                    if is_last
                    else f"until {days[following[k]]}"
                )
                detail = f"no quote for {missed[k]} weekdays after this day, {until}"
                yield Finding("long_gap", "prices", name, given.prices.day(rows[k]), detail)
