"""What holds a delivery: faults that it brings, and history that it rewrites."""

from collections.abc import Callable, Iterator
from datetime import date
from math import log

import numpy as np

from srm_core.judging.delivery import EVERYONE, Delivery, Finding
from srm_core.judging.moves import JUMP, Series, figure, percent
from srm_core.judging.prices import UNIT_BREAK, beyond
from srm_core.numerics.arrays import Bools, Floats

NEWEST_DAYS = 5
"""A first delivery is held for faults in so many last days. Earlier ones are only marked."""
LARGE_EFFECT = log(1.15)
"""The factor by which a restatement may not move a market cap or a balance sheet's item."""
REWRITTEN_MOVES, REWRITTEN_BY = 10, 0.01
"""This many of a series' returns may each change by more than this much."""
_RUNS = ("repeated_prices", "stale_price")


def holding(
    given: Delivery, found: list[Finding], max_jump: float, of_prices: bool
) -> list[Finding]:
    """Those of `found` that hold, and moves by `max_jump`: of the market, or `of_prices` too."""
    limited = [given.index_jumps, given.fx_jumps, *([given.price_jumps] if of_prices else [])]
    fixed = [finding for jumps in limited for finding in beyond(jumps, max_jump)]
    return list({f.key: f for f in [*fixed, *reversed(found)] if f.holds}.values())


def last_seen(finding: Finding) -> date:
    """The newest day whose value is part of the fault."""
    return (finding.last if finding.kind in _RUNS else None) or finding.first or date.max


def at_first(given: Delivery, held: list[Finding]) -> list[Finding]:
    """Of a first delivery. An institution that has left is part of its history."""
    since = given.prices.day(max(len(given.calendar) - NEWEST_DAYS, 0))
    return [f for f in held if f.kind != "exit" and since <= last_seen(f)]


def news(held: list[Finding], held_before: list[Finding], names_before: list[str]) -> list[Finding]:
    """What was accepted once is not raised again, but a run of stale days is when it grows.

    A new institution's past exit is no news either.
    """
    accepted = {finding.key: last_seen(finding) for finding in held_before}
    return [
        finding
        for finding in held
        if last_seen(finding) > accepted.get(finding.key, date.min)
        and (finding.kind != "exit" or finding.name in names_before)
    ]


def restatements(
    old: Delivery, new: Delivery, both_findings: Callable[[], tuple[list[Finding], list[Finding]]]
) -> list[Finding]:
    """Published values that change by a lot, unless that corrects a fault and brings none.

    `both_findings` gives those of `old` and of `new`, and is called only if something is restated.
    """
    found = [*_market_caps(old, new)]
    same_cap = {new.names[k] for k in np.unique(new.counts.column)} - {f.name for f in found}
    for was, now in ((old.prices, new.prices), (old.levels, new.levels), (old.fx, new.fx)):
        found += _quotes(_Pair(was, now), same_cap)
    for name in old.amounts.keys() & new.amounts.keys():
        found += _amounts(_Pair(old.amounts[name], new.amounts[name]))
    if not found:
        return []
    old_findings, new_findings = both_findings()
    before, after = ({finding.key for finding in own} for own in (old_findings, new_findings))
    serious = {finding.key for finding in new_findings if finding.known or finding.holds}
    last = old.prices.day(-1)

    def is_correction(finding: Finding) -> bool:
        start, end = finding.first or date.min, finding.last or date.max
        related = ("prices", "shares", "market_caps")
        inputs = related if finding.input in related else (finding.input,)
        mended, broken = (
            [
                day
                for input, name, day in keys
                if name in (finding.name, EVERYONE) and input in inputs
            ]
            for keys in (before - after, serious - before)
        )
        # A fault in the middle of what is restated does not explain the days around it.
        explains = any(not day or not start < day <= end for day in mended)
        return explains and not any(day and day <= last for day in broken)

    return [finding for finding in found if not is_correction(finding)]


class _Pair:
    """Two versions of an input, on the dates and for the names that both have."""

    def __init__(self, old: Series, new: Series) -> None:
        self.old, self.new = old, new
        _, *rows = np.intersect1d(old.dates, new.dates, assume_unique=True, return_indices=True)
        names, *columns = np.intersect1d(old.names, new.names, return_indices=True)
        self.rows, self.columns, self.names = rows, columns, names.tolist()

    def aligned(self, old: Floats, new: Floats) -> tuple[Floats, Floats]:
        was, now = (
            values.take(rows, 0).take(columns, 1)
            for values, rows, columns in zip((old, new), self.rows, self.columns, strict=True)
        )
        return was, now

    def change(self, old: Floats, new: Floats) -> Floats:
        """The log ratio, where both are above 0."""
        was, now = self.aligned(old, new)
        change: Floats = np.log(now / np.where(was * now > 0, was, np.nan))
        return change

    def finding(self, where: Bools, column: np.intp, detail: str, input: str = "") -> Finding:
        first, last = (self.new.day(self.rows[1][row]) for row in np.flatnonzero(where)[[0, -1]])
        name = self.names[column]
        return Finding("restated", input or self.new.input, name, first, detail, None, last, True)


def _quotes(pair: _Pair, same_cap: set[str]) -> Iterator[Finding]:
    """Moves are compared, not levels, so a history rescaled for a dividend or a split passes.

    A factor of 50 is taken for another unit, unless share counts leave the `same_cap`.
    """
    old, new = pair.old, pair.new
    was, now = pair.aligned(old.moves, new.moves)
    rescaling, change = pair.change(old.values, new.values), np.abs(now - was)
    enlarged, rewritten = (change > JUMP) & (np.abs(now) > np.abs(was)), change > REWRITTEN_BY
    other_unit = (np.abs(rescaling) >= UNIT_BREAK) & ~np.isin(pair.names, list(same_cap))
    for k in np.flatnonzero((enlarged | rewritten | other_unit).any(axis=0)):
        if rewritten[:, k].sum() > REWRITTEN_MOVES:
            detail = f"{rewritten[:, k].sum():,} of its returns are different"
            yield pair.finding(rewritten[:, k], k, detail)
        elif enlarged[:, k].any():
            row = enlarged[:, k].argmax()
            detail = f"its move is restated from {percent(was[row, k])} to {percent(now[row, k])}"
            yield pair.finding(enlarged[:, k], k, detail)
        elif other_unit[:, k].sum() == (~np.isnan(rescaling[:, k])).sum() > 1:
            factor = figure(np.exp(np.nanmedian(rescaling[:, k])), 4)
            detail = f"the {new.noun} is {factor} times what it was, as if in another unit"
            yield pair.finding(other_unit[:, k], k, detail)


def _market_caps(old: Delivery, new: Delivery) -> Iterator[Finding]:
    """Whichever input moved them. A count that follows an institution's last is news, not that."""
    pair = _Pair(old.prices, new.prices)
    effect = pair.change(old.market_cap, new.market_cap)
    large = np.abs(effect) > LARGE_EFFECT
    for k in np.flatnonzero(large.any(axis=0)):
        own, now = pair.columns[0][k], pair.columns[1][k]
        dates = [
            given.counts.date[given.counts.column == c] for given, c in ((old, own), (new, now))
        ]
        if len(dates[0]) and len(later := dates[1][dates[1] > dates[0].max()]):
            large[new.calendar[pair.rows[1]] >= later.min(), k] = False
        # A quote that was missing is no restatement either.
        large[:, k] &= old.quotes.close[pair.rows[0], own] > 0
        if large[:, k].any():
            row = np.where(large[:, k], np.abs(effect[:, k]), 0).argmax()
            before, after = (pair.rows[0][row], own), (pair.rows[1][row], now)
            counts = abs(log(new.quotes.shares[after] / old.quotes.shares[before]))
            prices = abs(np.log(new.quotes.price[after] / old.quotes.price[before]))
            cause = "shares" if len(dates[1]) else "market_caps"
            if counts < abs(effect[row, k]) / 2:
                cause = "prices" if prices > LARGE_EFFECT / 2 or not new.currencies else "fx"
            detail = f"its market cap changes by a factor of {figure(np.exp(effect[row, k]), 3)}"
            yield pair.finding(large[:, k], k, detail, cause)
    if len(old.counts.value) and len(new.counts.value):
        counts_of = (Series.of("shares", "share count", d.counts, d.names) for d in (old, new))
        yield from _swapped(_Pair(*counts_of))


def _amounts(pair: _Pair) -> Iterator[Finding]:
    yield from _swapped(pair)
    effect = pair.change(pair.old.values, pair.new.values)
    large = np.abs(effect) > LARGE_EFFECT
    for k in np.flatnonzero(large.any(axis=0)):
        factor = figure(np.exp(effect[np.nanargmax(np.abs(effect[:, k])), k]), 3)
        yield pair.finding(large[:, k], k, f"the amount changes by a factor of {factor}")


def _swapped(pair: _Pair) -> Iterator[Finding]:
    """Values that become exactly what another institution's were, however alike the two are."""
    was, now = pair.aligned(pair.old.values, pair.new.values)
    changed = np.abs(now - was) > 0
    owners = {was[:, k].tobytes(): k for k in np.flatnonzero(changed.any(axis=0))}
    for k in np.flatnonzero(changed.any(axis=0)):
        if (other := owners.get(now[:, k].tobytes())) is not None:
            yield pair.finding(changed[:, k], k, f"its values are now those of {pair.names[other]}")
