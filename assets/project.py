"""A project as one run sees it: its folder, settings and inputs."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import polars as pl

from assets.settings import Settings
from assets.settings.method import IndexSettings
from srm_core.market.index import MarketIndex, build_index, listed
from srm_core.market.quoting import ABSENT_DAYS, Attendance, attendance
from srm_core.market.returns import lagged, last_known
from srm_core.numerics.arrays import Bools, Floats
from warehouse.currency import to_base
from warehouse.frames import to_arrays
from warehouse.intake import Inputs, InputSettings
from warehouse.layout import Layout

MARKET = "market"
"""The name by which an asset depends on `Project.market`."""
MARKET_INPUTS = ("prices", "shares", "market_caps", "institutions", "fx")


@dataclass(frozen=True)
class Market:
    """Prices and share counts as (trading days, institutions), with NaN where there is none."""

    price: Floats
    """Behind returns. 0 marks an exit."""
    close: Floats
    """Behind market caps, in the base currency. 0 marks an exit."""
    shares: Floats
    """The latest count: given, or implied by a given market cap, which wins on the same day."""
    delisted: Bools

    def index(self, settings: IndexSettings) -> MarketIndex:
        equal = settings.weights == "equal"
        splits = self._splits()
        return build_index(
            self.close * splits,
            None if equal else self.shares / splits,
            delisted=self.delisted,
            share_changes=settings.share_changes,
            max_gap=settings.max_gap,
        )

    def _splits(self) -> Floats:
        """The product of the splits so far that the close shows and the price is adjusted for.

        Dividends and exchange rates part the two as well, but by less than a split of 5 for 4.
        """
        quoted = (self.price > 0) & (self.close > 0)
        basis = last_known(self.price / np.where(quoted, self.close, np.nan))
        step = basis / lagged(basis)
        splits: Floats = np.where(np.maximum(step, 1 / step) > 1.24, step, 1.0)
        return np.cumprod(splits, axis=0, out=splits)

    def attendance(self) -> Attendance:
        members = listed(self.price, self.delisted, ABSENT_DAYS + 1)
        return attendance(self.price > 0, members, last_known(self.close) * self.shares)


@dataclass(frozen=True)
class Project:
    layout: Layout
    settings: Settings
    inputs: Inputs

    @cached_property
    def calendar(self) -> pl.Series:
        """The trading days: those on which an institution has a price, less any that are folded."""
        days = quoted_days(self.inputs)
        if self.settings.input.thin_days == "keep" or days.is_empty():
            return days
        market = read_market(self.inputs, self.settings.input, days, self.institutions)
        return days.filter(~market.attendance().thin)

    @cached_property
    def institutions(self) -> pl.Series:
        """The institutions that have prices, in name order."""
        return self.inputs.frames["prices"]["institution"].unique().sort()

    @cached_property
    def market(self) -> Market:
        return read_market(self.inputs, self.settings.input, self.calendar, self.institutions)

    def on_trading_days(self, rows: pl.DataFrame, column: str) -> Floats:
        """A (date, institution) frame's column as (trading days, institutions).

        A value dated on another day lands on the next trading day, unless a later one does too.
        """
        return _panel(self.calendar, self.institutions, rows, column)


def quoted_days(inputs: Inputs) -> pl.Series:
    return inputs.frames["prices"].filter(pl.col("price") > 0)["date"].unique().sort()


def read_market(
    inputs: Inputs, options: InputSettings, days: pl.Series, institutions: pl.Series
) -> Market:
    frames, panel = inputs.frames, partial(_panel, days, institutions)
    prices = to_base(frames["prices"], "close", inputs, options, quoted=True)
    caps = to_base(frames["market_caps"], "market_cap", inputs, options, quoted=False)
    counted, implied = (
        panel(rows.filter(pl.col("shares") > 0), "shares")
        for rows in (frames["shares"], _implied_shares(caps, prices))
    )
    exits = frames["institutions"].drop_nulls("delisted")
    exits = exits.select("institution", date="delisted", flag=pl.lit(1.0))
    return Market(
        price=panel(prices, "price"),
        close=panel(prices, "close"),
        shares=last_known(np.where(np.isnan(implied), counted, implied)),
        delisted=last_known(panel(exits, "flag")) == 1,
    )


def _panel(days: pl.Series, institutions: pl.Series, rows: pl.DataFrame, column: str) -> Floats:
    moved = (
        rows.drop_nulls(column)
        .sort("date")
        .with_columns(day=pl.lit(days).search_sorted(pl.col("date")))
        .unique(["day", "institution"], keep="last")
    )
    places = pl.Series("day", range(len(days)), pl.UInt32)
    panel: Floats = to_arrays(moved, [places, institutions], [column])[0]
    return panel


def _implied_shares(caps: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """Market cap over the price then known or, for a cap older than any price, over the first."""
    closes = prices.filter(pl.col("close") > 0).select("date", "institution", "close")
    firsts = closes.group_by("institution").agg(first=pl.col("close").first())
    return (
        caps.join_asof(closes, on="date", by="institution", check_sortedness=False)
        .join(firsts, on="institution")
        .select("date", "institution", shares=pl.col("market_cap") / pl.coalesce("close", "first"))
    )
