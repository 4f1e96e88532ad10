"""The rules on share counts and balance sheets: their moves, and whether the inputs agree."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from math import log, log10

import numpy as np

from srm_core.judging.delivery import Delivery, Finding
from srm_core.judging.moves import JUMP, Jump, Jumps, Series, figure, undoes
from srm_core.judging.prices import EXTREMES, UNIT_BREAK, at, offsetting_count, swaps
from srm_core.judging.standstills import runs
from srm_core.market.habits import usual_moves
from srm_core.market.returns import last_known
from srm_core.numerics.arrays import Bools, Floats

EXTREME_AMOUNT, HELD_AMOUNT = log(1.8), log(10) - 1e-9
DISAGREEMENT = log(1.5)
PLAUSIBLE_LEVERAGE = (0.1, 3000)
PLAUSIBLE_RWA = {"liabilities": (0.02, 10), "market cap": (0.1, 1000)}


def _jumps(series: Series) -> Jumps:
    """Amounts have no peers, and are judged from one value to the next, however far apart."""
    moves = series.moves
    rows, columns = np.nonzero(np.abs(moves) > JUMP / 2)
    moving, place = np.unique(columns, return_inverse=True)
    usual = usual_moves(np.ascontiguousarray(moves[:, moving]), 0.04, 0.02)[rows, place]
    parts = (part.tolist() for part in (rows, columns, moves[rows, columns], 0.0 * rows, usual))
    return Jumps(series, [Jump(*values) for values in zip(*parts, strict=True)])


def _last_day(series: Series, row: int, column: int, tolerance: float = 0.01) -> date:
    """The day before the series leaves the level that it has on this row."""
    later = series.values[row:, column]
    left = np.flatnonzero(np.abs(np.log(later / later[0])) > tolerance)
    return series.day(row + left[0]) - timedelta(1) if len(left) else date.max


def amount_moves(given: Delivery, series: Series) -> Iterator[Finding]:
    """A share count or a report that jumps. The way back from a jump is none."""
    jumps, previous = _jumps(series), dict[int, float]()
    for swap in swaps(jumps):
        row = int(np.searchsorted(series.dates, np.datetime64(swap.first)))
        yield swap._replace(last=_last_day(series, row, series.names.index(swap.name), JUMP / 2))
    for jump in jumps.found:
        row, column, size = jump.row, jump.column, abs(jump.move)
        detail, effect = jumps.in_words(jump), size
        limit = float(np.clip(EXTREMES[0][0] * jump.usual, EXTREMES[0][1], EXTREME_AMOUNT))
        if series.input == "shares":  # An issue keeps to no habit, and a split leaves the cap.
            factor = given.market_cap[row, column] / given.market_cap[row - 1, column]
            limit, effect = EXTREME_AMOUNT, log(factor) if jump.move > 0 else -log(factor)
            if size < JUMP or not effect >= JUMP or _is_split(given, jump):
                continue
            detail = f"{series.step(row, column)}, and the market cap changes by a factor of "
            detail += figure(factor, 3)
            yield at(jumps, jump, "cap_jump", detail)._replace(known=None)
        if min(size, effect) < limit or undoes(previous.pop(column, 0), jump.move):
            continue
        previous[column] = jump.move
        # Every later value in the wrong unit is as wrong as the first.
        last = _last_day(series, row, column, size / 2 if size >= UNIT_BREAK else 0.01)
        holds = size >= HELD_AMOUNT and effect >= HELD_AMOUNT / 2
        yield at(jumps, jump, "extreme_amount", detail, holds=holds)._replace(last=last)


def _is_split(given: Delivery, count: Jump) -> bool:
    """Whether it makes up for a jump of the price on that day or before."""
    rows = np.flatnonzero(np.abs(given.prices.moves[: count.row + 1, count.column]) >= JUMP)
    return any(offsetting_count(given, int(row), count.column) == count.row for row in rows)


def copied_prices(given: Delivery) -> Iterator[Finding]:
    """Every tenth day is enough to tell. So many days need more digits to rule out chance."""
    prices = given.prices
    return copies(replace(prices, dates=prices.dates[::10], values=prices.values[::10]), 9)


def copies(series: Series, digits: int = 4) -> Iterator[Finding]:
    """Successive new values that two series share, until they have too many digits for chance."""
    is_new = (series.values > 0) & (series.values != series.before)
    values, counts = np.where(is_new, series.values, np.nan), np.cumsum(is_new, axis=0)
    order = np.argsort(values, axis=1, kind="stable")
    ordered = np.take_along_axis(values, order, 1)
    shared: dict[tuple[int, int], list[int]] = {}
    for row, place in np.argwhere(ordered[:, 1:] == ordered[:, :-1]).tolist():
        shared.setdefault((order[row, place], order[row, place + 1]), []).append(row)
    needed = digits + 2 * log10(len(series.names))
    for (one, other), all_rows in shared.items():
        breaks = np.flatnonzero(np.diff(counts[all_rows, one]) > 1) + 1
        for rows in np.split(np.array(all_rows), breaks):
            texts = (figure(value, 9).replace(".", "").strip("0") for value in values[rows, one])
            if not len(telling := rows[np.cumsum([len(text) for text in texts]) >= needed]):
                continue
            for own, twin in ((one, other), (other, one)):
                yield Finding(
                    "copied_values",
                    series.input,
                    series.names[own],
                    series.day(rows[0]),
                    f"its {series.input} are the same as those of {series.names[twin]}",
                    series.day(telling[0]),
                    _last_day(series, rows[-1], own, 0),
                )


def disagreeing_caps(given: Delivery) -> Iterator[Finding]:
    """A given market cap that is not the price times the given share count."""
    if not len(given.counts.value):
        return
    stated = last_known(given.counts.positive().panel(given.calendar, len(given.names)))
    ratio = given.quotes.shares / stated
    off = (ratio > np.exp(DISAGREEMENT)) | (ratio < np.exp(-DISAGREEMENT))
    for column in np.flatnonzero(off.any(axis=0)):
        for start, end in runs(off[:, column]):
            first, last = given.prices.day(start), given.prices.day(end - 1)
            detail = f"the market cap is {figure(ratio[start, column], 3)} times price × shares"
            yield Finding(
                "cap_mismatch", "market_caps", given.names[column], first, detail, first, last
            )


def units(given: Delivery) -> Iterator[Finding]:
    """Liabilities against market caps, and then risk-weighted assets against either."""
    reports = {k: Series.of(k, "amount", v, given.names) for k, v in given.reports_in_base.items()}
    debts, doubted = reports.get("liabilities"), np.zeros(len(given.names), np.bool_)
    if debts:
        leverage = debts.values / _caps_on(given, debts)
        for column in np.flatnonzero(_is_outside(leverage, PLAUSIBLE_LEVERAGE).any(axis=0)):
            found = list(_leverage(debts, leverage[:, column], int(column)))
            doubted[column] = any(finding.first is None for finding in found)
            yield from found
    if (rwa := reports.get("rwa")) is None:
        return
    sizes = np.full(rwa.values.shape, np.nan)
    if debts and len(debts.dates):
        sizes = np.where(doubted, np.nan, _nearest(debts, rwa))
    by_debts = ~np.isnan(sizes)
    caps = replace(given.prices, values=given.market_cap)
    ratio = rwa.values / np.where(by_debts, sizes, _nearest(caps, rwa) if len(sizes) else sizes)
    odd = np.where(by_debts, *(_is_outside(ratio, ends) for ends in PLAUSIBLE_RWA.values()))
    for column in np.flatnonzero(odd.any(axis=0)):
        row = odd[:, column].argmax()
        detail = (
            f"risk-weighted assets are {figure(ratio[row, column], 3)} times the "
            f"{'liabilities' if by_debts[row, column] else 'market cap'}; reports out of line from "
            f"this one on: {odd[:, column].sum()}"
        )
        yield Finding("implausible_rwa", "rwa", given.names[column], rwa.day(row), detail)


def _leverage(debts: Series, leverage: Floats, column: int) -> Iterator[Finding]:
    """By the median, as a bank near its end has any leverage. A mark takes the median so far."""
    rows, name = np.flatnonzero(~np.isnan(leverage)), debts.names[column]
    typical = np.array([np.median(leverage[rows[: k + 1]]) for k in range(len(rows))])
    text = "liabilities are typically {} times the market cap".format
    odd = _is_outside(typical, PLAUSIBLE_LEVERAGE)
    if odd[-1]:
        yield Finding(
            "implausible_leverage", "liabilities", name, None, text(figure(typical[-1], 3))
        )
    for start, end in runs(odd & _is_outside(leverage[rows], PLAUSIBLE_LEVERAGE)):
        first, last = debts.day(rows[start]), _last_day(debts, rows[end - 1], column, 0)
        detail = text(figure(typical[start], 3))
        yield Finding("implausible_leverage", "liabilities", name, first, detail, first, last)


def _is_outside(values: Floats, ends: tuple[float, float]) -> Bools:
    return (values < ends[0]) | (values > ends[1])


def _caps_on(given: Delivery, reports: Series) -> Floats:
    """NaN after the last price. The last report before the first price takes that day's cap."""
    rows = np.searchsorted(given.calendar, reports.dates, "right") - 1
    in_use = (np.append(rows[1:], 0)[: len(rows)] >= 0) & (reports.dates <= given.calendar[-1])
    return np.where(in_use[:, None], given.market_cap[np.maximum(rows, 0)], np.nan)


def _nearest(series: Series, reports: Series) -> Floats:
    """The last value of `series` on each date of `reports` or, before its first, that one."""
    rows = np.maximum(np.searchsorted(series.dates, reports.dates, "right") - 1, 0)
    first = series.values[(~np.isnan(series.values)).argmax(axis=0), np.arange(len(series.names))]
    known = last_known(series.values)[rows]
    return np.where(np.isnan(known), first, known)
