"""What the rules are given, and what they find."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from srm_core.judging.moves import Jumps, Series
from srm_core.market.dated import Dated
from srm_core.market.panel import Market
from srm_core.market.returns import last_known
from srm_core.numerics.arrays import Dates, Floats

EXTERNAL_INDEX, EVERYONE = "(external index)", "(all institutions)"


class Finding(NamedTuple):
    kind: str
    input: str
    name: str
    """An institution, a currency, `EXTERNAL_INDEX` or `EVERYONE`."""
    first: date | None
    """The first day concerned; None if no one day is."""
    detail: str
    known: date | None = None
    """For one that marks figures, the day up to which data is needed to tell it, and its detail."""
    last: date | None = None
    """The last day concerned, if that is not `first`."""
    holds: bool = False
    """Whether it stops the delivery that brings it."""

    @property
    def key(self) -> tuple[str, str, date | None]:
        """Which value it is about."""
        return self.input, self.name, self.first


@dataclass(frozen=True)
class Delivery:
    """The inputs as they were given. Closes, and so market caps, are in the base currency."""

    calendar: Dates
    """Every day with a price."""
    names: list[str]
    quotes: Market
    max_gap: int
    counts: Dated
    """The share counts that were given as such."""
    index: Floats
    """The external index on each day; NaN where it has no level."""
    reports: dict[str, Dated] = field(default_factory=dict)
    """Balance sheets' items, such as "liabilities" and "rwa", each in its own currency."""
    reports_in_base: dict[str, Dated] = field(default_factory=dict)
    rates: Dated | None = None
    currencies: list[str] = field(default_factory=list)

    @cached_property
    def prices(self) -> Series:
        return Series("prices", "price", self.calendar, self.names, self.quotes.price)

    @cached_property
    def levels(self) -> Series:
        return Series("index", "level", self.calendar, [EXTERNAL_INDEX], self.index[:, None])

    @cached_property
    def fx(self) -> Series:
        return Series.of("fx", "rate", self.rates, self.currencies)

    @cached_property
    def shares(self) -> Series:
        """The count behind each day's market cap, which a given market cap may imply."""
        counts = np.where(self.quotes.close > 0, self.quotes.shares, np.nan)
        return Series("shares", "share count", self.calendar, self.names, counts)

    @cached_property
    def amounts(self) -> dict[str, Series]:
        return {
            name: Series.of(name, "amount", reports, self.names)
            for name, reports in self.reports.items()
        }

    @cached_property
    def market_cap(self) -> Floats:
        """At the last close; NaN after an exit."""
        caps: Floats = last_known(self.quotes.close) * self.quotes.shares
        caps[(caps == 0) | self.quotes.delisted] = np.nan
        return caps

    @cached_property
    def price_jumps(self) -> Jumps:
        return Jumps.among_peers(self.prices, self.max_gap)

    @cached_property
    def index_jumps(self) -> Jumps:
        return Jumps.beside(self.levels, self.prices.middle_move)

    @cached_property
    def fx_jumps(self) -> Jumps:
        return Jumps.beside(self.fx, np.zeros(len(self.fx.dates)), prior=0.01)
