"""What is suspect about a delivery, set beside the last one that was accepted.

A series is one institution's prices, one currency's rates, and so on. Its moves are compared rather
than its levels, so a history that is rescaled after a dividend or a split is no change. A move
that was accepted once is not raised again, and neither is a correction that removes one.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from math import log

import numpy as np
import polars as pl

from warehouse.ordering import common_rows, distinct
from warehouse.tables.inputs import INPUT_TABLES

Frames = Mapping[str, pl.DataFrame]

FEW_VALUES = 5
"""A series may lose this many values, if they are no more than half of it."""
SIZE_JUMP = 10
"""The factor by which a share count, a market cap or an amount may not move."""
UNIT_BREAK = 50
"""The factor by which a whole series may not be rescaled."""
LARGE_RESTATEMENT = 1.25
"""The factor by which a restatement may not enlarge a day's move."""
REWRITTEN_MOVES, REWRITTEN_BY = 10, 0.01
"""This many of a series' returns may each change by more than this much."""
CALENDAR_GAP = 14
"""Days that may lie between trading days, or thrice the usual distance if that is more."""
UNCOMPARED = frozenset({"forecasts", "episodes", "reported_splits"})
"""Dropping a model or an episode is an ordinary edit, and a reported split alters no price."""

_QUOTES = {"prices": "price", "index": "level", "fx": "rate"}
_SIZES = {"market_caps": "market_cap"} | {name: name for name in ("shares", "liabilities", "rwa")}
_DATE, _VALUE = pl.col("date"), pl.col("value")
_MOVE, _OLD_MOVE = pl.col("move"), pl.col("move_old")


@dataclass(frozen=True)
class Suspicion:
    input: str
    detail: str


def suspicions(accepted: Frames, delivered: Frames, today: date, jump: float) -> list[Suspicion]:
    """`jump` is the factor by which a price may not move from one quote to the next."""
    found = []
    for name in INPUT_TABLES:
        new = delivered[name]
        old = accepted.get(name, new.clear())
        if name not in UNCOMPARED and not old.equals(new):
            found += [Suspicion(name, text) for text in _compare(name, old, new, today, jump)]
    return found


def utc_today() -> date:
    """The same on every machine, and the day by which Dagster counts partitions."""
    return datetime.now(UTC).date()


def latest_plausible(today: date) -> date:
    """Tomorrow has begun in some time zones."""
    return today + timedelta(days=1)


def _compare(
    name: str, old: pl.DataFrame, new: pl.DataFrame, today: date, jump: float
) -> Iterator[str]:
    if name == "prices":
        yield from _calendar(old, new, today)
        old = old.filter(latest_plausible(today) >= _DATE)  # Taking these back is a correction.
    if old.is_empty():
        return
    table = INPUT_TABLES[name]
    if not table.dated:
        if 2 * len(new) < len(old):
            yield f"it has {len(new):,} of its {len(old):,} rows."
        return
    labels = [column.name for column in table.key if column.name != "date"]
    column = (_QUOTES | _SIZES).get(name)
    series = pl.col(labels) if labels else pl.lit("the level")
    series = pl.concat_str(series, separator=", ") if len(labels) > 1 else series
    old, new = (
        rows.select(_DATE, series=series, value=pl.col(column) if column else pl.lit(1.0))
        for rows in (old, new)
    )
    same = common_rows(old, new)
    if same < len(old):
        yield from _losses(old, _with_upheld(old, new) if name == "shares" else new)
    if column:
        # Only what follows the common rows can differ. It needs their last move, and last value.
        telling = old[:same].filter((_VALUE > 0) | pl.col("series").is_last_distinct())
        lead = telling.group_by("series").tail(3).select(old.columns)
        before, after = (_moves(pl.concat([lead, rows[same:]])) for rows in (old, new))
        both = after.join(before, on=["date", "series"], how="left", suffix="_old")
        yield from _jumps(both, jump if name in _QUOTES else SIZE_JUMP)
        if same < len(old):
            yield from _rescaled(both)
            yield from _restated(both, jump) if name in _QUOTES else ()
        if name == "prices":
            yield from _exits(both, jump)


def _calendar(old: pl.DataFrame, new: pl.DataFrame, today: date) -> Iterator[str]:
    before, after = (distinct(rows["date"]).to_numpy() for rows in (old, new))
    added, future = ~np.isin(after, before), after > np.datetime64(latest_plausible(today))
    if (added & future).any():
        yield f"a row is dated {after[added & future][0]}, which is in the future."
    before = before[before <= np.datetime64(latest_plausible(today))]
    after, added = after[~future], added[~future]
    if len(before) < 2 or not len(after):
        return
    if after[-1] < before[-1]:
        yield f"it ends on {after[-1]}, and ended on {before[-1]} before."
    gaps = np.diff(after).astype(int)
    limit = max(CALENDAR_GAP, 3 * np.median(np.diff(before).astype(int)))
    outside = added & ((after < before[0]) | (after > before[-1]))
    for place in np.flatnonzero((gaps > limit) & (outside[:-1] | outside[1:]))[:1]:
        yield f"no day lies between {after[place]} and {after[place + 1]}."


def _with_upheld(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """A count holds until the next, so one that only repeated the count before it is no loss."""
    gone = old.join(new, on=["date", "series"], how="anti", maintain_order="left")
    in_force = gone.join_asof(new, on="date", by="series", suffix="_new", check_sortedness=False)
    return pl.concat([new, in_force.filter(pl.col("value_new") == _VALUE).select(new.columns)])


def _losses(old: pl.DataFrame, new: pl.DataFrame) -> Iterator[str]:
    had, has, lost = pl.col("had"), pl.col("has").fill_null(0), pl.col("lost")
    counts = (
        old.join(new, on=["date", "series"], how="anti")
        .group_by("series")
        .agg(lost=pl.len(), first=_DATE.min(), last=_DATE.max())
        .join(old.group_by("series").len("had"), on="series")
        .join(new.group_by("series").len("has"), on="series", how="left")
        .filter((lost > FEW_VALUES) | (2 * has < had))
        .sort(lost, "series", descending=[True, False])
    )
    yield from _first(counts, "{series} lacks {lost:,} of its {had:,} values, {first} to {last}")


def _moves(rows: pl.DataFrame) -> pl.DataFrame:
    """Each value with the last positive one before it, and the log move between them."""
    earlier = pl.when(_VALUE > 0).then(_VALUE).forward_fill().shift().over("series")
    moved = rows.with_columns(earlier=earlier).with_columns(
        move=pl.when(_VALUE > 0).then((_VALUE / pl.col("earlier")).log())
    )
    return moved.with_columns(
        previous=_VALUE.shift().over("series"), previous_move=_MOVE.shift().over("series")
    )


def _jumps(both: pl.DataFrame, factor: float) -> Iterator[str]:
    is_new = ((_MOVE - _OLD_MOVE).abs() > log(LARGE_RESTATEMENT)).fill_null(True)
    jumps = both.filter(_MOVE.abs() >= log(factor), is_new)
    worst_first = jumps.sort(_MOVE.abs(), "date", "series", descending=True)
    yield from _first(worst_first, "{series} goes from {earlier:.10g} to {value:.10g} on {date}")


def _exits(both: pl.DataFrame, jump: float) -> Iterator[str]:
    """The end of a bank whose crash has just been raised is no news."""
    exits = both.filter(
        _VALUE == 0,
        pl.col("value_old").ne_missing(0),
        pl.col("previous") > 0,
        pl.col("previous_move").fill_null(0) > -log(jump),
    )
    text = "{series} goes from {earlier:.10g} to 0 on {date}, which marks an exit"
    yield from _first(exits.sort("date", "series"), text)


def _rescaled(both: pl.DataFrame) -> Iterator[str]:
    """By the value that changed least, since a first value on its own is a correction."""
    factor, ratio = pl.col("factor"), _VALUE / pl.col("value_old")
    factors = (
        both.filter(_VALUE > 0, pl.col("value_old") > 0)
        .group_by("series")
        .agg(factor=ratio.sort_by(ratio.log().abs()).first())
        .filter(factor.log().abs() >= log(UNIT_BREAK))
    )
    text = "{series} is {factor:.4g} times what it was, as if in another unit"
    yield from _first(factors.sort("series"), text)


def _restated(both: pl.DataFrame, jump: float) -> Iterator[str]:
    change = (_MOVE - _OLD_MOVE).abs()
    large = both.filter(
        change > log(LARGE_RESTATEMENT),
        _MOVE.abs().is_between(_OLD_MOVE.abs(), log(jump)),
    ).with_columns(now=_MOVE.exp() - 1, was=_OLD_MOVE.exp() - 1)
    text = "the move of {series} on {date} is restated from {was:+.1%} to {now:+.1%}"
    yield from _first(large.sort("date", "series"), text)
    rewritten = (
        both.filter(change > REWRITTEN_BY)
        .group_by("series")
        .agg(moves=pl.len(), first=_DATE.min(), last=_DATE.max())
        .filter(pl.col("moves") > REWRITTEN_MOVES)
        .sort("moves", "series", descending=[True, False])
    )
    yield from _first(rewritten, "{moves:,} returns of {series} are different, {first} to {last}")


def _first(cases: pl.DataFrame, text: str) -> Iterator[str]:
    """The first case in words, and how many more there are."""
    if len(cases):
        more = f" (and {len(cases) - 1:,} more like it)" * (len(cases) > 1)
        yield f"{text.format(**cases.row(0, named=True))}{more}."
