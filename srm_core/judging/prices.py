"""The rules on prices, the external index and exchange rates that move too much."""

from collections.abc import Iterator
from itertools import groupby
from math import log

import numpy as np

from srm_core.judging.delivery import EVERYONE, Delivery, Finding
from srm_core.judging.moves import JUMP, UNUSUAL, Jump, Jumps, figure, percent, undoes

EXTREMES = ((8, log(1.33)), (20, log(1.15)))
"""A move is extreme if it is so many standard deviations beyond its peers', and so large."""
ALWAYS_EXTREME = log(1.9)
SMALLEST_SWAP = log(1.1)
"""Two prices that are closer than this may cross by chance."""
UNIT_BREAK = log(50)
SPOILING_RISE, SPOILED_INDEX = log(3), 0.25
"""A rise of this size is held if it alone would lift the institutions' index by so much."""
INDEX_EXTREME, FX_EXTREME = (UNUSUAL, 0.06), (12, 0.08)
WITHOUT_THE_INDEX = 0.2
"""How far the median price may move beyond four times the external index's move."""
CRASH, LARGEST_RALLY = -0.07, log(1.4)
"""A fall of the index in which many prices may halve; a rise of the median price with no index."""

UNITS, UNIT_TOLERANCE = (100, 1000), 0.15
SPLITS, SPLIT_TOLERANCE = (2, 3, 4, 5, 10, 20), 0.015
SMALLEST_SPLIT, OFFSET_TOLERANCE = log(1.4), 0.1
# A share count can be announced a little before a split, or with the next quarterly report.
COUNT_DAYS_AFTER_SPLIT = (-10, 100)


def at(jumps: Jumps, jump: Jump, kind: str, detail: str, *, holds: bool = False) -> Finding:
    """A finding that marks figures from the day of the move."""
    series, day = jumps.series, jumps.series.day(jump.row)
    return Finding(kind, series.input, series.names[jump.column], day, detail, day, holds=holds)


def extreme_moves(given: Delivery) -> Iterator[Finding]:
    """One institution's. It is held only if it is a change of unit, or spoils the index."""
    jumps, previous = given.price_jumps, dict[int, Jump]()
    for jump in jumps.found:
        size, excess = abs(jump.move), jump.excess
        if excess >= ALWAYS_EXTREME or any(
            excess > times * jump.usual and size > least for times, least in EXTREMES
        ):
            spoils = jump.move > SPOILING_RISE and _lift(given, jump) > SPOILED_INDEX
            holds, first = spoils or size >= UNIT_BREAK, previous.pop(jump.column, None)
            if first and first.row == jump.row - 1 and undoes(first.move, jump.move) and not holds:
                continue  # The way back from a value that is marked.
            previous[jump.column] = jump
            detail = f"{jumps.in_words(jump)}, while its peers move by {percent(jump.peers)}"
            yield at(jumps, jump, "extreme_move", detail, holds=holds)


def _lift(given: Delivery, jump: Jump) -> float:
    """What the move adds to the index: by market cap or, without one, by equal weights."""
    caps = given.market_cap[jump.row - 1]
    weight = caps[jump.column] / np.nansum(caps) if caps[jump.column] > 0 else 1 / len(caps)
    return float(weight * np.expm1(jump.move))


def swaps(jumps: Jumps) -> Iterator[Finding]:
    """Series that move unusually, each to where another of them was."""
    series, limit = jumps.series, jumps.series.swap_limit
    large = (jump for jump in jumps.found if abs(jump.move) >= SMALLEST_SWAP)
    for row, of_day in groupby(large, lambda jump: jump.row):
        # A crash scatters the moves, and prices cross by chance. No swap alters the mean move.
        scatter = min(abs(np.nanmean(series.moves[row])), abs(series.middle_move[row])) / 2
        day = [
            jump
            for jump in of_day
            if abs(jump.move - jump.peers) > min(limit * max(jump.usual, scatter), ALWAYS_EXTREME)
        ]
        if len(day) < 2:
            continue
        _, _, move, peers, usual = np.array(day).T
        was = np.log(series.before[row, [jump.column for jump in day]])
        # Where most columns are out of place, their median move is not the market's.
        apart = (was + move)[:, None] - was
        misfit = np.minimum(np.abs(apart - np.median(peers)), np.abs(apart))
        fits = misfit < np.minimum(3.5 * usual, np.abs(move)[:, None] / 3)
        np.fill_diagonal(fits, False)
        if (both := fits.any(axis=0) & fits.any(axis=1)).sum() < 2:
            continue
        for k in np.flatnonzero(both):
            other = series.names[day[np.where(fits[k], misfit[k], np.inf).argmin()].column]
            detail = f"{jumps.in_words(day[k])}, which is where {other} was, as if swapped"
            yield at(jumps, day[k], "swapped_values", detail, holds=True)


def market_moves(given: Delivery) -> Iterator[Finding]:
    """The index without its banks, the banks without their index, and exchange rates."""
    index, fx = given.index_jumps, given.fx_jumps
    for jump in index.found:
        if jump.excess > max(INDEX_EXTREME[0] * jump.usual, INDEX_EXTREME[1]):
            detail = f"{index.in_words(jump)}, while the institutions move by {percent(jump.peers)}"
            yield at(index, jump, "market_move", detail, holds=True)
    for jump in fx.found:
        off_inverse = abs(2 * log(fx.series.before[jump.row, jump.column]) + jump.move)
        inverted = off_inverse < 3.5 * jump.usual and abs(jump.move) > UNUSUAL * jump.usual
        # A currency may move as far as the prices fall on that day.
        fall = -given.prices.middle_move[given.calendar == fx.series.dates[jump.row]].sum()
        if inverted or abs(jump.move) > max(FX_EXTREME[0] * jump.usual, FX_EXTREME[1], fall):
            cause = "which is its inverse" if inverted else f"and usually moves by {jump.usual:.1%}"
            yield at(fx, jump, "market_move", f"{fx.in_words(jump)}, {cause}", holds=True)
    yield from _broken_rows(given)


def _broken_rows(given: Delivery) -> Iterator[Finding]:
    prices, index = given.prices, given.levels.moves[:, 0]
    median, quoted = prices.middle_move, (~np.isnan(prices.moves)).sum(axis=1)
    rows = [jump.row for jump in given.price_jumps.found if abs(jump.move) >= ALWAYS_EXTREME]
    broken = np.bincount(rows, minlength=len(median))
    alone = np.abs(median) - 4 * np.maximum(index * np.sign(median), 0) > WITHOUT_THE_INDEX
    alone |= np.isnan(index) & (median > LARGEST_RALLY)
    several = np.clip(len(given.names), 2, 3)
    many = (broken >= np.maximum(several, quoted / 4)) & ~(index < CRASH)
    for row in np.flatnonzero((alone & (quoted >= 3)) | many):
        detail = f"{broken[row]} of {quoted[row]} prices move by a factor of 1.9 or more"
        if not many[row]:
            detail = f"prices move by {percent(median[row])}"
            detail += "" if np.isnan(index[row]) else f", the index by {percent(index[row])}"
        day = prices.day(row)
        yield Finding("market_move", "prices", EVERYONE, day, detail, day, holds=True)


def beyond(jumps: Jumps, factor: float) -> Iterator[Finding]:
    """The moves by a fixed factor, whatever the habits."""
    for jump in jumps.found:
        if abs(jump.move) >= log(factor):
            yield at(jumps, jump, "max_jump", jumps.in_words(jump), holds=True)


def exits(given: Delivery) -> Iterator[Finding]:
    """A price of 0 leaves no figure to mark. After a crash on the day before, it is no news."""
    prices = given.prices
    for row, column in np.argwhere((prices.values == 0) & (prices.before > 0)).tolist():
        if not prices.moves[row - 1, column] <= -ALWAYS_EXTREME:
            detail = f"{prices.step(row, column)}, which marks an exit"
            yield Finding(
                "exit", "prices", given.names[column], prices.day(row), detail, holds=True
            )


def likely_causes(given: Delivery) -> Iterator[Finding]:
    """What a jump looks like, with hindsight: a split, a change of unit, or a slip."""
    prices = given.prices
    for row, column, move, _, _ in given.price_jumps.found:
        if abs(move) < JUMP:
            continue
        own, step = prices.moves[:, column], prices.step(row, column)
        quotes = np.flatnonzero(~np.isnan(own))
        earlier, later = quotes[quotes < row][-1:], quotes[quotes > row][:1]
        if (count_row := offsetting_count(given, row, column)) is not None:
            change = given.shares.step(count_row, column)
            kind, detail = "unadjusted_split", f"{step} as {change}"
        elif _is_near(move, UNITS, UNIT_TOLERANCE):
            kind, detail = "unit_break", step
        elif len(later) and undoes(move, own[later[0]]):
            after = figure(prices.values[later[0], column])
            kind, detail = "jump_reversal", f"{step} and back to {after}"
        elif _is_near(move, SPLITS, SPLIT_TOLERANCE) and not any(
            undoes(m, move) for m in own[earlier]
        ):
            kind, detail = "unadjusted_split", f"{step}, a factor of {np.exp(abs(move)):.0f}"
        else:
            continue
        day = prices.day(row)
        known = day if count_row == row else None
        yield Finding(kind, "prices", given.names[column], day, detail, known)


def offsetting_count(given: Delivery, row: int, column: int) -> int | None:
    """The nearest row on which the share count makes up for this move of the price."""
    move, changes = given.prices.moves[row, column], given.shares.moves[:, column]
    rows = np.flatnonzero(np.abs(move + changes) < OFFSET_TOLERANCE)
    lag = (given.calendar[rows] - given.calendar[row]) / np.timedelta64(1, "D")
    # A crash and a share issue can offset each other by chance, but seldom in a whole ratio.
    ratio = np.exp(np.abs(changes[rows]))
    is_whole = np.abs(ratio / ratio.round() - 1) < 2 * SPLIT_TOLERANCE
    in_time = (lag >= COUNT_DAYS_AFTER_SPLIT[0]) & (lag <= COUNT_DAYS_AFTER_SPLIT[1])
    fits = ((lag == 0) | (is_whole & in_time)) & (abs(move) >= SMALLEST_SPLIT)
    return int(rows[fits][np.abs(lag[fits]).argmin()]) if fits.any() else None


def _is_near(move: float, factors: tuple[int, ...], tolerance: float) -> bool:
    return any(abs(abs(move) - log(factor)) < tolerance for factor in factors)
