"""The institutions' prices and share counts on every trading day."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from srm_core.market.cleaning import FILLED_QUOTES
from srm_core.market.dated import Dated
from srm_core.market.index import MarketIndex, ShareChanges, build_index, listed
from srm_core.market.quoting import ABSENT_DAYS, Attendance, attendance
from srm_core.market.returns import lagged, last_known
from srm_core.numerics.arrays import Bools, Dates, Floats
from srm_core.options import option


@dataclass(frozen=True)
class IndexChoices:
    share_changes: ShareChanges = option(ShareChanges.PAPER)
    """How a change in share count affects the index. "neutral" absorbs it in the divisor, as index
    providers do, because a share issue is no return to anyone who held the index. "paper" lets it
    move the index."""
    weights: Literal["market_cap", "equal"] = option("market_cap")
    """How the index weights institutions: by "market_cap", or "equal", which needs no share
    counts."""
    source: Literal["own", "external"] = option("own")
    """The market of every variant and study: "own", or "external" for data/index."""
    max_gap: int = option(60, ge=1)
    """Trading days without a quote after which an institution leaves the market."""


class Observed(NamedTuple):
    """What is given of the institutions, with amounts in one currency."""

    price: Dated
    close: Dated
    shares: Dated
    market_caps: Dated
    exits: Dated
    """Any value, on the day of a delisting."""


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

    @classmethod
    def of(cls, given: Observed, calendar: Dates, institutions: int) -> "Market":
        """A share count or market cap of 0 is a vendor's blank, and is passed over."""

        def panel(values: Dated) -> Floats:
            return values.panel(calendar, institutions)

        shares = panel(given.shares.positive())
        if len(given.market_caps.value):
            implied = panel(given.market_caps.per(given.close.positive()).positive())
            shares = np.where(np.isnan(implied), shares, implied)
        return cls(
            price=panel(given.price),
            close=panel(given.close),
            shares=last_known(shares),
            delisted=~np.isnan(last_known(panel(given.exits))),
        )

    def cleaned(self, max_gap: int) -> "Market":
        """Without prices that were filled back before a listing, and with no return across an exit.

        For the latter, a 0 is put before the quote that ends a gap of `max_gap` days.
        """
        blanks, zeros = [], []
        for column, own in enumerate(np.ascontiguousarray(self.price.T)):
            rows = np.flatnonzero(~np.isnan(own))
            if len(rows) and own[rows[0]] > 0:
                equal = (own[rows] != own[rows[0]]).argmax()
                if equal >= FILLED_QUOTES and own[rows[equal]] > 0:
                    blanks.append((slice(rows[equal - 1]), column))
                    rows = rows[equal - 1 :]
            returning = rows[1:][(np.diff(rows) > max_gap) & (own[rows[:-1]] * own[rows[1:]] > 0)]
            zeros += [(row - 1, column) for row in returning]
        if not blanks and not zeros:
            return self
        price, close = self.price.copy(), self.close.copy()
        for cells in blanks:
            price[cells] = close[cells] = np.nan
        for cell in zeros:
            price[cell] = close[cell] = 0.0
        return replace(self, price=price, close=close)

    def index(self, settings: IndexChoices) -> MarketIndex:
        equal = settings.weights == "equal"
        splits = self._splits()
        return build_index(
            self.close * splits,
            None if equal else self.shares / splits,
            delisted=self.delisted,
            share_changes=settings.share_changes,
            max_gap=settings.max_gap,
        )

    def _splits(self) -> Floats | float:
        """The product of the splits so far that the close shows and the price is adjusted for.

        Dividends and exchange rates part the two as well, but by less than a split of 5 for 4.
        """
        if np.array_equal(self.price, self.close, equal_nan=True):
            return 1.0
        quoted = (self.price > 0) & (self.close > 0)
        basis = last_known(self.price / np.where(quoted, self.close, np.nan))
        step = basis / lagged(basis)
        splits: Floats = np.where(np.maximum(step, 1 / step) > 1.24, step, 1.0)
        return np.cumprod(splits, axis=0, out=splits)

    def attendance(self) -> Attendance:
        members = listed(self.price, self.delisted, ABSENT_DAYS + 1)
        return attendance(self.price > 0, members, last_known(self.close) * self.shares)
