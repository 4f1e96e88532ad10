"""What a delivery lacks or has altered, row by row, beside the last one that was accepted.

Whether its values can be right is for `srm_core.judging` to say.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl

from warehouse.ordering import common_rows, distinct
from warehouse.tables.inputs import INPUT_TABLES

Frames = Mapping[str, pl.DataFrame]

FEW_VALUES = 5
"""A series may lose this many values, if they are no more than half of it."""
FORECAST_TOLERANCE = 0.01
"""The share by which a past forecast may change, as through rounding."""
CALENDAR_GAP = 14
"""Days that may lie between trading days, or thrice the usual distance if that is more."""
UNCOMPARED = frozenset({"episodes", "reported_splits"})
"""Dropping an episode is an ordinary edit, and a reported split alters no price."""

_DATE, _VALUE = pl.col("date"), pl.col("value")


@dataclass(frozen=True)
class Suspicion:
    input: str
    detail: str
    subject: str | None = None
    first: date | None = None
    last: date | None = None


def suspicions(accepted: Frames, delivered: Frames, today: date) -> list[Suspicion]:
    found: list[Suspicion] = []
    for name in INPUT_TABLES:
        new = delivered[name]
        old = accepted.get(name, new.clear())
        if name == "prices" and not old.equals(new):
            found += _calendar(old, new, today)
            old = old.filter(latest_plausible(today) >= _DATE)  # Taking these back is a correction.
        if name in UNCOMPARED or common_rows(old, new) == len(old):
            continue
        if name == "forecasts":
            last_day = max(accepted["prices"]["date"].tail(1), default=date.min)
            found += _rewritten_forecasts(old, new, last_day)
        elif INPUT_TABLES[name].dated:
            found += _losses(name, old, new)
        elif 2 * len(new) < len(old):
            found.append(Suspicion(name, f"it has {len(new):,} of its {len(old):,} rows."))
    return found


def first_change(accepted: Frames, delivered: Frames) -> date | None:
    """The earliest date of a value that is new, changed or gone. None if there is none."""
    dates = []
    for name, table in INPUT_TABLES.items():
        new = delivered[name]
        same = common_rows(old := accepted.get(name, new.clear()), new)
        dates += [
            rows["date"][same] if table.dated else date.min
            for rows in (old, new)
            if same < len(rows)
        ]
    return min(dates, default=None)


def restates(accepted: Frames, delivered: Frames) -> bool:
    """Whether it does more than add values at the end of each input."""
    return any(common_rows(old, delivered[name]) < len(old) for name, old in accepted.items())


def utc_today() -> date:
    """The same on every machine, and the day by which Dagster counts partitions."""
    return datetime.now(UTC).date()


def latest_plausible(today: date) -> date:
    """Tomorrow has begun in some time zones."""
    return today + timedelta(days=1)


def _calendar(old: pl.DataFrame, new: pl.DataFrame, today: date) -> Iterator[Suspicion]:
    before, after = (distinct(rows["date"]).to_numpy() for rows in (old, new))
    added, future = ~np.isin(after, before), after > np.datetime64(latest_plausible(today))
    if (added & future).any():
        day = after[added & future][0].item()
        yield Suspicion("prices", f"a row is dated {day}, which is in the future.", None, day, day)
    before = before[before <= np.datetime64(latest_plausible(today))]
    after, added = after[~future], added[~future]
    if len(before) < 2 or not len(after):
        return
    if after[-1] < before[-1]:
        yield Suspicion("prices", f"it ends on {after[-1]}, and ended on {before[-1]} before.")
    gaps = np.diff(after).astype(int)
    limit = max(CALENDAR_GAP, 3 * np.median(np.diff(before).astype(int)))
    outside = added & ((after < before[0]) | (after > before[-1]))
    for place in np.flatnonzero((gaps > limit) & (outside[:-1] | outside[1:]))[:1]:
        first, last = after[place : place + 2].tolist()
        yield Suspicion("prices", f"no day lies between {first} and {last}.", None, first, last)


def _with_upheld(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """A count holds until the next, so one that only repeated the count before it is no loss."""
    gone = old.join(new, on=["date", "series"], how="anti", maintain_order="left")
    in_force = gone.join_asof(new, on="date", by="series", suffix="_new", check_sortedness=False)
    return pl.concat([new, in_force.filter(pl.col("value_new") == _VALUE).select(new.columns)])


def _losses(name: str, old: pl.DataFrame, new: pl.DataFrame) -> Iterator[Suspicion]:
    """A series is one institution's prices, one currency's rates, and so on."""
    table = INPUT_TABLES[name]
    labels = [column.name for column in table.key if column.name != "date"]
    series = pl.col(labels[0]) if labels else pl.lit("the level")
    old, new = (
        rows.select(_DATE, series=series, value=table.values[0].name) for rows in (old, new)
    )
    same = common_rows(old.drop("value"), new.drop("value"))
    if same == len(old):
        return
    new = _with_upheld(old, new) if name == "shares" else new
    counts = (
        old[same:]
        .join(new[same:], on=["date", "series"], how="anti")
        .group_by("series")
        .agg(lost=pl.len(), first=_DATE.min(), last=_DATE.max())
        .join(old.group_by("series").len("had"), on="series")
        .join(new.group_by("series").len("has"), on="series", how="left")
        .filter((pl.col("lost") > FEW_VALUES) | (2 * pl.col("has").fill_null(0) < pl.col("had")))
        .sort("lost", "series", descending=[True, False])
    )
    for subject, lost, first, last, had, _ in counts.iter_rows():
        detail = f"{subject} lacks {lost:,} of its {had:,} values, {first} to {last}."
        yield Suspicion(name, detail, subject, first, last)


def _rewritten_forecasts(
    old: pl.DataFrame, new: pl.DataFrame, last_day: date
) -> Iterator[Suspicion]:
    """Forecasts whose outcome was known, and that are now different or gone."""
    table = INPUT_TABLES["forecasts"]
    key, figures = ([column.name for column in part] for part in (table.key, table.values))
    both = old.filter(last_day > _DATE).join(new, key, "left", suffix="_new", nulls_equal=True)
    pairs = [(pl.col(name), pl.col(f"{name}_new")) for name in figures]
    gone = pl.any_horizontal(was.is_not_null() & now.is_null() for was, now in pairs)
    changed = pl.any_horizontal(
        (now - was).abs() > FORECAST_TOLERANCE * was.abs() for was, now in pairs
    )
    models = (
        both.filter(gone | changed)
        .group_by("model")
        .agg(gone=gone.sum(), changed=(~gone).sum(), first=_DATE.min(), last=_DATE.max())
    )
    for model, lost, other, first, last in models.sort("model").iter_rows():
        parts = [f"{n:,} are {what}" for n, what in ((other, "different"), (lost, "gone")) if n]
        detail = f'of the past forecasts of "{model}", {" and ".join(parts)}, {first} to {last}.'
        yield Suspicion("forecasts", detail, model, first, last)
