"""Brings the files of one ticker or exchange rate up to date.

A ticker's prices, share counts and currency share one file, which is replaced in one step. So no
interruption can leave prices on one side of a split and share counts on the other.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from math import prod
from pathlib import Path

import polars as pl

from warehouse.fetch import files
from warehouse.fetch.merge import extend, merge_counts, split_since
from warehouse.fetch.settings import FetchSettings
from warehouse.fetch.yahoo import FetchError, Quotes, Splits, Yahoo
from warehouse.judging.splits import split_breaks

# Stored days that are asked for again, to notice splits and corrections.
_OVERLAP = timedelta(days=120)
_STALE = timedelta(days=10)


@dataclass
class Outcome:
    """What happened to one ticker. It is up to date only if `problem` is None."""

    ticker: str
    new_days: int = 0
    last: date | None = None
    """The last stored day; None if no prices arrived."""
    problem: str | None = None
    first_cap: date | None = None
    first_report: date | None = None
    """The date of the first stored balance sheet, if those are fetched."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Faults in Yahoo's data, which asking again would not cure."""


def update_ticker(data_folder: Path, ticker: str, settings: FetchSettings, yahoo: Yahoo) -> Outcome:
    path = files.path_of(data_folder, "prices", ticker)
    splits_path = files.path_of(data_folder, "reported_splits", ticker)
    stored, listed = files.read(path, files.PRICES), files.read(splits_path, files.SPLITS)
    old = stored.select("date", "close", "adj_close").drop_nulls()
    counts = stored.select("date", "shares").drop_nulls()
    first = stored["date"][0] if old.height else settings.start
    known: Splits | None = None
    if old.height and listed.height and listed["date"][0] <= old["date"][0]:
        known = dict(listed.filter(pl.col("ratio") != 1).select("date", "ratio").rows())

    quotes = _ask(yahoo, ticker, old, first, known, settings)
    outcome = Outcome(ticker, problem=_staleness(quotes))
    prices, splits = quotes.prices, quotes.splits
    if old.height:
        if (currency := stored["currency"][0]) != quotes.currency:
            raise FetchError(f"Yahoo now quotes it in {quotes.currency}, not {currency}")
        prices, split = _join(old, quotes, settings, outcome)
        if known is not None and split == 1:
            # A split that shows in no price yet is not their basis, so neither is it the counts'.
            splits = {d: r for d, r in splits.items() if d <= prices["date"][-1] or d in known}
        unlisted = {day: ratio for day, ratio in splits.items() if day not in (known or {})}
        since = [ratio for day, ratio in unlisted.items() if day > old["date"][-1]]
        if unlisted:
            counts = counts.with_columns(pl.col("shares") * (prod(since) if since else split))
    if quotes.repaired:
        outcome.notes.append(f"{quotes.repaired} days repaired by yfinance")
    outcome.warnings += _break_warnings(_breaks(prices, splits), settings)

    if settings.shares:
        had_counts = not counts.is_empty()
        counts = _update_counts(counts, yahoo, first, replace(quotes, splits=splits), outcome)
        if counts.height and (begin := counts["date"][0]) > prices["date"][0]:
            if settings.carry_shares_back:
                outcome.notes.append(f"the share count of {begin} is carried back")
                counts = pl.concat([counts.head(1).with_columns(date=prices["date"][0]), counts])
            elif not had_counts:
                outcome.notes.append(f"no share count, and so no market cap, before {begin}")

    rows = prices.join(counts, on="date", how="full", coalesce=True).sort("date")
    rows = rows.with_columns(institution=pl.lit(ticker), currency=pl.lit(quotes.currency))
    files.replace(path, rows.select(files.PRICES.names()), stored)
    # The ratio of 1 says from when the list is complete.
    files.replace(splits_path, _split_rows(ticker, {prices["date"][0]: 1.0} | splits), listed)
    outcome.new_days, outcome.last = prices.height - old.height, prices["date"][-1]
    outcome.first_cap = counts["date"][0] if counts.height else None
    return outcome


def _ask(
    yahoo: Yahoo,
    ticker: str,
    old: pl.DataFrame,
    first: date,
    known: Splits | None,
    settings: FetchSettings,
) -> Quotes:
    """The quotes, with all splits. Only recent days are asked for while the splits are settled."""
    # What yfinance repairs depends on the days that it sees, so it always sees them all.
    if known is not None and not settings.repair and _breaks(old, known).is_empty():
        quotes = yahoo.quotes(ticker, _resume_from(old, settings))
        if _splits_with(quotes, known) == known:
            return replace(quotes, splits=known)
    quotes = yahoo.quotes(ticker, first, settings.repair)
    return replace(quotes, splits=_splits_with(quotes, known or {}))


def _splits_with(quotes: Quotes, known: Splits) -> Splits:
    """Yahoo's splits, and the known ones from before its reply begins."""
    begin = quotes.prices["date"][0]
    return {day: ratio for day, ratio in known.items() if day < begin} | quotes.splits


def _join(
    old: pl.DataFrame, quotes: Quotes, settings: FetchSettings, outcome: Outcome
) -> tuple[pl.DataFrame, float]:
    """The joined prices, and the split for which the stored closes were rescaled.

    Days before the overlap stand, unless they are to be repaired or would leave a break.
    """
    start = _resume_from(old, settings)
    for since in (date.min,) if settings.repair else (start, date.min):
        new = quotes.prices.filter(pl.col("date") >= since)
        split = split_since(old, new, quotes.splits, start)
        prices, corrected = extend(old.with_columns(pl.col("close") / split), new)
        if _breaks(prices, quotes.splits).is_empty():
            break
    if split != 1:
        outcome.notes.append(f"closes and share counts rescaled for a split of {split:g}")
    if corrected:
        by = "Yahoo or the repair" if settings.repair else "Yahoo"
        outcome.notes.append(f"{corrected} stored days corrected by {by}")
    return prices, split


def _update_counts(
    counts: pl.DataFrame, yahoo: Yahoo, first: date, quotes: Quotes, outcome: Outcome
) -> pl.DataFrame:
    """The stored counts with Yahoo's. Whatever goes wrong here, the prices are kept."""
    try:
        reported = yahoo.share_counts(outcome.ticker, first)
    except FetchError as error:
        outcome.problem = outcome.problem or f"prices are stored, but not share counts: {error}"
        return counts
    reported = [(day, count) for day, count in reported if day <= quotes.closed]
    if not reported:
        outcome.warnings.append(
            f"Yahoo sent no share counts, so that of {counts['date'][-1]} stays in use"
            if counts.height
            else "Yahoo sent no share counts, so it has prices but no market cap "
            "unless data/shares.csv has its counts"
        )
        return counts
    merged, corrected = merge_counts(counts.rows(), reported, quotes.splits)
    if corrected:
        outcome.notes.append(f"{corrected} stored share count{'s' * (corrected > 1)} corrected")
    return pl.DataFrame(merged, counts.schema, orient="row")


def _split_rows(ticker: str, splits: Splits) -> pl.DataFrame:
    rows = [(day, ticker, ratio) for day, ratio in sorted(splits.items())]
    return pl.DataFrame(rows, files.SPLITS, orient="row")


def _breaks(prices: pl.DataFrame, splits: Splits) -> pl.DataFrame:
    adjusted = prices.select("date", institution=pl.lit(""), price="adj_close")
    return split_breaks(adjusted, _split_rows("", splits))


def _break_warnings(breaks: pl.DataFrame, settings: FetchSettings) -> Iterator[str]:
    advice = (
        "The repair has not removed it: check the prices against another source"
        if settings.repair
        else "Check the prices, or set repair = true under [fetch]"
    )
    for (day, ratio), rows in breaks.group_by("split_date", "ratio", maintain_order=True):
        factor = rows["price"][0] / rows["price_before"][0]
        others = rows.height - 1
        more = f", and jumps on {others} more day{'s' * (others > 1)}" if others else ""
        yield (
            f"the split of {ratio:g} on {day} seems to be applied to only part of the history: "
            f"the price changes by a factor of {factor:.3g} on {rows['date'][0]}{more}. {advice}"
        )


def update_rates(path: Path, pair: str, settings: FetchSettings, yahoo: Yahoo) -> Outcome:
    stored = files.read(path, files.RATES)
    # A few days early, so that the first price has a rate even after a holiday.
    quotes = yahoo.quotes(pair, _resume_from(stored, settings) - _STALE)
    new = quotes.prices.select("date", currency=pl.lit(pair[:3]), rate="close")
    rates = pl.concat([stored, new.join(stored, on="date", how="anti")]).sort("date")
    files.replace(path, rates, stored)
    return Outcome(pair, rates.height - stored.height, rates["date"][-1], _staleness(quotes))


def _resume_from(stored: pl.DataFrame, settings: FetchSettings) -> date:
    return (
        max(stored["date"][-1] - _OVERLAP, stored["date"][0]) if stored.height else settings.start
    )


def _staleness(quotes: Quotes) -> str | None:
    last = quotes.prices["date"][-1]
    if quotes.closed - last < _STALE:
        return None
    return f"Yahoo's prices end on {last}; if it was delisted, remove it from tickers"
