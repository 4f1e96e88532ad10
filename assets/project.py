"""A project as one run sees it: its folder, settings and inputs."""

from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import polars as pl

from assets.settings import Settings
from srm_core.market.panel import Market as Market
from srm_core.market.panel import Observed
from srm_core.options import altered
from warehouse.currency import to_base
from warehouse.intake import Inputs, InputSettings
from warehouse.intake.arrays import dated as dated
from warehouse.layout import Layout
from warehouse.ordering import distinct

T = TypeVar("T")

MARKET = "market"
"""The name by which an asset depends on `Project.market`."""
MARKET_INPUTS = ("prices", "shares", "market_caps", "institutions", "fx")


@dataclass(frozen=True)
class Project:
    layout: Layout
    settings: Settings
    inputs: Inputs

    @cached_property
    def calendar(self) -> pl.Series:
        """The trading days: those on which an institution has a price, less any that are folded."""
        days = quoted_days(self.inputs.frames["prices"])
        if self.settings.input.thin_days == "keep" or days.is_empty():
            return days
        return days.filter(~self.quotes.attendance().thin)

    @cached_property
    def institutions(self) -> pl.Series:
        """The institutions that have prices, in name order."""
        return self.inputs.frames["prices"]["institution"].unique().sort()

    @cached_property
    def quotes(self) -> Market:
        """As they were given, on every day with a price."""
        days = quoted_days(self.inputs.frames["prices"])
        return read_market(self.inputs, self.settings.input, days, self.institutions)

    @cached_property
    def market(self) -> Market:
        """On the trading days, and cleaned."""
        market = self.quotes
        if len(self.calendar) < len(market.price):
            market = read_market(self.inputs, self.settings.input, self.calendar, self.institutions)
        return market.cleaned(self.settings.index.max_gap)

    def seeing_only(self, settings: Collection[str]) -> "Project":
        """The same project, with all that it has prepared, but with only these settings."""
        return altered(self, settings=self.settings.only(settings), _prepared=self._prepared)

    def once(self, prepare: Callable[["Project"], T]) -> T:
        """`prepare(project)`, computed at the first call and kept.

        What `preparing` has begun is waited for. What it has only queued is computed here.
        """
        known: Any = self._prepared.get(prepare)
        if prepare not in self._prepared or (isinstance(known, Future) and known.cancel()):
            known = self._prepared[prepare] = prepare(self)
        prepared: T = known.result() if isinstance(known, Future) else known
        return prepared

    @contextmanager
    def preparing(self, *likely: Callable[["Project"], Any]) -> Iterator[None]:
        """Meanwhile, another thread computes these for `once`, unless that gets to one first."""
        spare = ThreadPoolExecutor(1, "srm-preparing")
        try:
            for prepare in likely:
                if prepare not in self._prepared:
                    self._prepared[prepare] = spare.submit(prepare, self)
            yield
        finally:
            spare.shutdown(cancel_futures=True)

    @cached_property
    def _prepared(self) -> dict[object, Any]:
        return {}


def quoted_days(prices: pl.DataFrame) -> pl.Series:
    return distinct(prices["date"].filter(prices["price"] > 0))


def read_market(
    inputs: Inputs, options: InputSettings, days: pl.Series, institutions: pl.Series
) -> Market:
    frames = inputs.frames
    prices = to_base(frames["prices"], "close", inputs, options, quoted=True)
    prices = prices.cast({"institution": pl.Enum(institutions)})  # Once, for both columns.
    caps = to_base(frames["market_caps"], "market_cap", inputs, options, quoted=False)
    exits = frames["institutions"].select("institution", date="delisted", flag=pl.lit(1.0))
    given = Observed(
        price=dated(prices, "price", institutions),
        close=dated(prices, "close", institutions),
        shares=dated(frames["shares"], "shares", institutions),
        market_caps=dated(caps, "market_cap", institutions),
        exits=dated(exits, "flag", institutions),
    )
    return Market.of(given, days.to_numpy(), len(institutions))
