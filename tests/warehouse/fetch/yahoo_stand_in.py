"""Answers yfinance's requests in Yahoo's format, from invented data and without a network."""

import json
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta
from threading import Event
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit
from zoneinfo import ZoneInfo

from yfinance.exceptions import YFRateLimitError

ZONE = ZoneInfo("Europe/Paris")


def recent_days(count):
    """Calendar days up to and including today at the exchange."""
    today = datetime.now(ZONE).date()
    return [today - timedelta(count - 1 - i) for i in range(count)]


def stamp(day, zone=ZONE):
    return int(datetime.combine(day, time(9), zone).timestamp())


@dataclass
class Listing:
    closes: dict
    counts: list
    currency: str = "EUR"
    adjusted: dict = field(default_factory=dict)
    splits: dict = field(default_factory=dict)
    volumes: dict = field(default_factory=dict)
    zone: ZoneInfo = ZONE
    session: tuple | None = None
    """The start and end of the trading period that Yahoo calls current."""
    statements: dict = field(default_factory=dict)
    """By Yahoo's name of a series, such as "annualTotalAssets": its amounts by date."""
    reports_in: str | None = None


@dataclass
class StandIn:
    listings: dict = field(default_factory=dict)
    requests: list = field(default_factory=list)
    refusals: int = 0
    broken: bool = False
    faults: dict = field(default_factory=dict)
    """By ticker and "chart", "shares", "statements" or "info": an error, or an event to await."""

    def get(self, url, params=None, **_):
        path = urlsplit(url).path
        params = dict(params or {})
        ticker = params.get("symbols") or path.rsplit("/", 1)[1]
        series = ",".join(parse_qs(urlsplit(url).query).get("type", [])).split(",")
        subject = "chart" if "/chart/" in path else "statements" if series[0] else "shares"
        subject = "info" if "/quote" in path else subject
        self.requests.append((ticker, params))
        if self.refusals:
            self.refusals -= 1
            raise YFRateLimitError
        fault = self.faults.get((ticker, subject))
        if isinstance(fault, Event):
            fault.wait()
            raise TimeoutError
        if fault:
            raise fault
        listing = self.listings.get(ticker)
        if listing is None or params.get("interval", "1d") != "1d":
            reply = {"chart": {"result": None, "error": {"description": "No data found"}}}
        elif subject == "info":
            found = [{"symbol": ticker, "financialData": {"financialCurrency": listing.reports_in}}]
            reply = {"quoteSummary": {"result": found}} if "Summary" in path else {}
        elif subject == "statements":
            reply = self.statements(listing, series)
        else:
            reply = self.chart(listing, params) if subject == "chart" else self.shares(listing)
        text = "<html>Will be right back</html>" if self.broken else json.dumps(reply)
        return SimpleNamespace(
            url=url, text=text, json=lambda: json.loads(text), raise_for_status=lambda: None
        )

    def chart(self, listing, params):
        stamps = {day: stamp(day, listing.zone) for day in listing.closes}
        days = [day for day in stamps if stamps[day] >= params.get("period1", 0)]
        closes = [listing.closes[day] for day in days]
        quote = {
            name: [close and close * factor for close in closes]
            for name, factor in {"open": 0.998, "high": 1.01, "low": 0.99, "close": 1}.items()
        } | {"volume": [listing.volumes.get(day, 10_000) for day in days]}
        adjusted = [listing.adjusted.get(day, listing.closes[day]) for day in days]
        splits = {
            str(stamp(day)): {
                "date": stamp(day, listing.zone),
                "numerator": ratio,
                "denominator": 1,
            }
            for day, ratio in listing.splits.items()
        }
        meta = {
            "currency": listing.currency,
            "instrumentType": "EQUITY",
            "exchangeTimezoneName": listing.zone.key,
            "validRanges": ["1d", "max"],
        }
        if listing.session:
            start, end = (int(moment.timestamp()) for moment in listing.session)
            period = {"start": start, "end": end, "timezone": "", "gmtoffset": 0}
            meta["currentTradingPeriod"] = dict.fromkeys(("pre", "regular", "post"), period)
        indicators = (
            {"quote": [quote], "adjclose": [{"adjclose": adjusted}]} if days else {"quote": [{}]}
        )
        result = {
            "meta": meta,
            "timestamp": [stamps[day] for day in days],
            "indicators": indicators,
        }
        return {"chart": {"result": [result | {"events": {"splits": splits}}], "error": None}}

    def statements(self, listing, series):
        """A series without figures comes as its name alone."""
        result = [{"meta": {"type": [name]}} for name in series]
        for entry, name in zip(result, series, strict=True):
            if amounts := listing.statements.get(name):
                entry["timestamp"] = [stamp(day, UTC) - 9 * 3600 for day in amounts]
                entry[name] = [
                    {"asOfDate": str(day), "reportedValue": {"raw": amount}}
                    for day, amount in amounts.items()
                ]
        return {"timeseries": {"result": result if listing.reports_in != "" else []}}

    def shares(self, listing):
        result = {"timestamp": [stamp(day, UTC) for day, _ in listing.counts]}
        if listing.counts:
            result["shares_out"] = [count for _, count in listing.counts]
        return {"timeseries": {"result": [result]}}
