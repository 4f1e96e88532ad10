"""The `[fetch]` section of `srm.toml`."""

from datetime import date
from typing import Annotated

from pydantic import Field, StringConstraints

from warehouse.options import Section

# A ticker becomes a file name, so it may hold nothing that a path gives meaning to.
Ticker = Annotated[
    str,
    StringConstraints(to_upper=True, pattern=r"^[A-Za-z0-9^][A-Za-z0-9.=&^-]{0,31}$"),
]


class FetchSettings(Section):
    """What `srm fetch` downloads from Yahoo Finance."""

    tickers: tuple[Ticker, ...] = ()
    """Yahoo Finance symbols, such as "BNP.PA"."""

    start: date = date(2000, 1, 1)
    """The first day to download."""

    scheduled: bool = False
    """Whether the daily schedule fetches before it runs."""

    pause_seconds: float = Field(1.0, ge=0)
    """The wait between tickers, which keeps a download under Yahoo's rate limit."""

    retries: int = Field(3, ge=0, le=8)
    """How often to try again when Yahoo limits the rate. The waits are 15 s, 30 s, 60 s, ..."""

    shares: bool = True
    """Whether to download share counts too. Turn it off if `data/` has better ones."""

    balance_sheets: bool = False
    """Whether to download liabilities too, which SRISK needs, and the exchange rates for them. Turn
    it off if `data/` has better ones."""

    carry_shares_back: bool = False
    """Use Yahoo's first share count for all earlier days too. This looks ahead, but without it an
    institution has no market cap before that count."""

    base_currency: str = Field("EUR", pattern=r"^[A-Z]{3}$")
    """The currency to which exchange rates are downloaded, if the tickers are in several."""

    repair: bool = False
    """Let yfinance repair Yahoo's prices: half-applied splits, errors of 100 times, wrong dividend
    adjustments and gaps. It can be wrong too, and every fetch then asks for the whole history."""

    timeout_seconds: float = Field(30.0, gt=0, le=3600)
    """How long to wait for one reply, such as a ticker's prices, before going on without it."""
