"""The only module that talks to yfinance. It turns every kind of failure into an exception."""

import re
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import partial
from importlib.util import find_spec
from math import inf, nan
from threading import Thread
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from warehouse.currency import major_unit
from warehouse.errors import UserError

Splits = dict[date, float]
"""New shares per old share, by the first day of the new shares."""
Counts = list[tuple[date, float]]

_FIRST_WAIT_SECONDS = 15
# The closing auction follows the session's end, and Yahoo's quotes are delayed.
_SETTLING = timedelta(minutes=30)


class FetchError(Exception):
    """A download that cannot be used. The message says why."""


def describe(error: Exception) -> str:
    """The cause of a failure, in one line."""
    if isinstance(error, FetchError | UserError):
        return str(error)
    return f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"


@dataclass(frozen=True)
class Quotes:
    """A ticker's finished trading days."""

    prices: pl.DataFrame
    """date, close and adj_close. Both are adjusted for every split up to now."""
    splits: Splits
    currency: str
    closed: date
    """The last date on which the exchange has finished trading, or does not trade."""
    repaired: int
    """How many of the days yfinance has altered."""


class Yahoo:
    """Yahoo Finance, through yfinance."""

    def __init__(self, retries: int, sleep: Callable[[float], None] = time.sleep) -> None:
        try:
            import yfinance
        except ImportError:
            raise UserError(
                "`srm fetch` needs yfinance, which is not installed. Run: pip install yfinance"
            ) from None
        # By default yfinance logs a failure and returns an empty frame.
        yfinance.config.debug.hide_exceptions = False
        self._yfinance, self._retries, self.sleep = yfinance, retries, sleep
        self._timeout: float | None = None
        self.limited = False
        """Yahoo still refused after every retry, so asking for more would only prolong the ban."""

    def prepare(self, timeout_seconds: float, repair: bool) -> None:
        """Begin a round of downloads."""
        if repair and find_spec("sklearn") is None:
            raise UserError(
                "srm.toml: repair = true under [fetch] needs scikit-learn, which is not installed. "
                "Run: pip install 'yfinance[repair]'"
            )
        self._timeout, self.limited = timeout_seconds, False

    def quotes(self, ticker: str, start: date, repair: bool = False) -> Quotes:
        """Prices from `start`, with today's only if the market has closed."""
        now = datetime.now(UTC)  # Before the request, as a price is no newer than that.
        history, metadata = self._ask(partial(self._history, ticker, start, repair))
        if history.empty:
            raise FetchError("Yahoo sent no prices")
        closed = _last_closed(now.astimezone(ZoneInfo(str(history.index.tz))), metadata)
        days = list(history.index.date)
        close, adjusted = (history[name].astype(float).tolist() for name in ("Close", "Adj Close"))
        prices = pl.DataFrame({"date": days, "close": close, "adj_close": adjusted})
        # In `data/` a price of 0 is an exit. At Yahoo it is a gap.
        usable = pl.col("close", "adj_close").is_finite() & (pl.col("close", "adj_close") > 0)
        prices = prices.filter(pl.col("date") <= closed, pl.all_horizontal(usable))
        if prices.is_empty() or not metadata["currency"]:
            raise FetchError("Yahoo sent no closing price with a currency")
        ratios = zip(days, history["Stock Splits"].tolist(), strict=True)
        splits = {day: ratio for day, ratio in ratios if 0 < ratio < inf and ratio != 1}
        repaired = int(history["Repaired?"].sum()) if "Repaired?" in history else 0
        return Quotes(prices, splits, metadata["currency"], closed, repaired)

    def share_counts(self, ticker: str, start: date) -> Counts:
        """Counts as reported: not adjusted for splits, and often several on one date."""
        return list(self._ask(partial(self._share_counts, ticker, start)))

    def liabilities(self, ticker: str) -> dict[date, float]:
        """Total liabilities at the ends of the last five quarters and four years, at most."""
        found: dict[date, float] = {}
        for period in ("quarterly", "yearly"):
            found |= self._ask(partial(self._liabilities, ticker, period))
        return found

    def reporting_currency(self, ticker: str) -> str | None:
        """yfinance drops it from a balance sheet, and its `get_earnings` takes none for USD."""
        info = self._ask(lambda: self._yfinance.Ticker(ticker).get_info())
        code = str(info.get("financialCurrency") or "")
        return major_unit(code) if re.fullmatch("[A-Z]{2}[A-Za-z]", code) else None

    def _liabilities(self, ticker: str, period: str) -> dict[date, float]:
        try:
            sheets = self._yfinance.Ticker(ticker).get_balance_sheet(as_dict=True, freq=period)
        except self._yfinance.exceptions.YFException as error:
            # This is how it says that the reply is empty. Its subclasses are failures.
            if type(error) is self._yfinance.exceptions.YFException:
                return {}
            raise
        found = {}
        for end, items in sheets.items():
            rest = items.get("TotalAssets", nan) - items.get(
                "TotalEquityGrossMinorityInterest", nan
            )
            for amount in (rest, items.get("TotalLiabilitiesNetMinorityInterest", nan)):
                if 0 < amount < inf:
                    found[end.date()] = float(amount)
        return found

    def _share_counts(self, ticker: str, start: date) -> Counts:
        # Without a start, yfinance asks for 18 months only.
        counts = self._yfinance.Ticker(ticker).get_shares_full(start=start.isoformat())
        if counts is None:
            return []
        reported = zip(counts.index.date, counts.astype(float).tolist(), strict=True)
        return [(day, count) for day, count in reported if 0 < count < inf]

    def _history(self, ticker: str, start: date, repair: bool) -> tuple[Any, dict[str, Any]]:
        security = self._yfinance.Ticker(ticker)
        history = security.history(
            start=start.isoformat(), auto_adjust=False, repair=repair, timeout=self._timeout
        )
        metadata = security.get_history_metadata()
        # These came with the prices. Reading all keys would cost another request.
        return history, {key: metadata.get(key) for key in ("currency", "currentTradingPeriod")}

    def _ask(self, request: Callable[[], Any]) -> Any:
        for attempt in range(self._retries + 1):
            if attempt:
                self.sleep(_FIRST_WAIT_SECONDS * 2 ** (attempt - 1))
            try:
                return _within(self._timeout, request)
            except self._yfinance.exceptions.YFRateLimitError:
                continue
            # An odd reply can surface as nearly anything, from a KeyError to curl's own errors.
            except Exception as error:
                raise FetchError(describe(error)) from error
        self.limited = True
        raise FetchError("Yahoo limits the rate of requests; try again later")


def _last_closed(now: datetime, metadata: Mapping[str, Any]) -> date:
    """Today at the exchange if Yahoo's trading hours show that it is over, or else yesterday."""
    today = now.date()
    if session := (metadata["currentTradingPeriod"] or {}).get("regular"):
        start, end = session["start"], session["end"]
        if start.date() > today or (end.date() == today == start.date() and now >= end + _SETTLING):
            return today
    return today - timedelta(days=1)


def _within(seconds: float | None, request: Callable[[], Any]) -> Any:
    """The request's result, unless it takes too long.

    yfinance's own time-outs are for each of its many requests, and not all can be set. A thread
    that is given up on writes nothing of ours, and as a daemon it does not delay the exit.
    """
    reply: Future[Any] = Future()

    def ask() -> None:
        try:
            reply.set_result(request())
        except BaseException as error:
            reply.set_exception(error)

    Thread(target=ask, daemon=True).start()
    if not wait([reply], seconds).done:
        raise FetchError(f"no reply within {seconds:g} s (timeout_seconds under [fetch])")
    return reply.result()
