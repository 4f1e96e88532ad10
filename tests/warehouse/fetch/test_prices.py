"""Prices and exchange rates: a first download, and what later ones add or correct."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.warehouse.fetch.helpers import CLOSES, DAYS, frames, snapshot, update
from tests.warehouse.fetch.yahoo_stand_in import Listing, stamp


def test_a_first_download_is_an_input_without_today_or_zeros(tmp_path, yahoo):
    yahoo.listings["A.PA"].closes = CLOSES | {DAYS[5]: 0, DAYS[6]: None}
    [outcome] = update(tmp_path)
    assert (outcome.problem, outcome.new_days, outcome.last) == (None, 197, DAYS[-2])
    found = frames(tmp_path)
    kept = [day for day in DAYS[:-1] if day not in DAYS[5:7]]
    assert found["prices"].select("date", "close").rows() == [(day, CLOSES[day]) for day in kept]
    assert found["shares"].rows() == [(DAYS[0], "A.PA", 1000)]
    assert found["institutions"]["currency"].to_list() == ["EUR"]


def test_a_later_download_asks_for_recent_days_and_only_appends(tmp_path, yahoo):
    update(tmp_path)
    before = snapshot(tmp_path)
    assert update(tmp_path)[0].new_days == 0
    assert snapshot(tmp_path) == before
    yahoo.listings["A.PA"] = Listing(CLOSES, [(DAYS[0], 1000), (DAYS[-3], 1100)])
    yahoo.requests.clear()
    assert update(tmp_path)[0].new_days == 4
    assert min(p["period1"] for _, p in yahoo.requests if "period1" in p) > stamp(DAYS[70])
    assert all(snapshot(tmp_path)[path].startswith(old) for path, old in before.items())
    assert frames(tmp_path)["shares"]["shares"].to_list() == [1000, 1100]


def test_a_dividend_gives_yahoo_s_returns_without_rewriting_the_past(tmp_path, yahoo):
    update(tmp_path)
    before = frames(tmp_path)["prices"]
    adjusted = {day: close * (0.95 if day < DAYS[-3] else 1) for day, close in CLOSES.items()}
    yahoo.listings["A.PA"] = Listing(CLOSES, [(DAYS[0], 1000)], adjusted=adjusted)
    update(tmp_path)
    after = frames(tmp_path)["prices"]
    assert after.head(before.height).equals(before)
    expected = np.diff(np.log(list(adjusted.values())[:-1]))
    assert np.diff(np.log(after["price"].to_numpy())) == pytest.approx(expected, abs=1e-12)


NEW_YORK, TOKYO = ZoneInfo("America/New_York"), ZoneInfo("Asia/Tokyo")
# The time in UTC on Wednesday 12 March 2025, the exchange, the day and closing hour of Yahoo's
# current session, and the last day that has closed. Yahoo has a price for the exchange's today.
CLOCKS = {
    "New York at night": (time(2), NEW_YORK, (11, 16), 11),
    "Yahoo has moved on to the next session": (time(2), NEW_YORK, (12, 16), 11),
    "Tokyo is trading": (time(2), TOKYO, (12, 15), 11),
    "New York is trading": (time(18), NEW_YORK, (12, 16), 11),
    "a half day": (time(18), NEW_YORK, (12, 13), 12),
    "the closing auction": (time(20, 5), NEW_YORK, (12, 16), 11),
    "the hours are yesterday's": (time(18), NEW_YORK, (11, 16), 11),
    "no hours are given": (time(2), NEW_YORK, None, 10),
}


@pytest.mark.parametrize("case", CLOCKS)
def test_today_is_kept_once_its_market_has_closed(tmp_path, yahoo, monkeypatch, case):
    clock, zone, session, expected = CLOCKS[case]
    now = datetime.combine(date(2025, 3, 12), clock, UTC)
    monkeypatch.setattr(
        "warehouse.fetch.yahoo.datetime", type("Clock", (datetime,), {"now": lambda _: now})
    )
    days = [now.astimezone(zone).date() - timedelta(back) for back in (2, 1, 0)]
    if session:
        session = [datetime(2025, 3, session[0], hour, tzinfo=zone) for hour in (9, session[1])]
    ticker = zone.key[-4:].upper()  # yfinance remembers a ticker's time zone.
    yahoo.listings[ticker] = Listing(
        dict.fromkeys(days, 10.0), [(days[0], 1), (days[-1], 2)], zone=zone, session=session
    )
    [outcome] = update(tmp_path, [ticker])
    assert (outcome.problem, outcome.last) == (None, date(2025, 3, expected))
    assert frames(tmp_path)["shares"]["date"][-1] <= outcome.last


def test_a_corrected_close_replaces_the_stored_one_and_is_reported(tmp_path, yahoo):
    update(tmp_path)
    yahoo.listings["A.PA"].closes[DAYS[-6]] = 50.0
    assert update(tmp_path)[0].notes == ["1 stored days corrected by Yahoo"]
    assert frames(tmp_path)["prices"].row(-1)[2:] == (50, 50)


def test_tickers_in_several_currencies_bring_their_rates(tmp_path, yahoo):
    yahoo.listings["B.L"] = Listing(CLOSES, [(DAYS[0], 5)], currency="GBp")
    yahoo.listings["GBPEUR=X"] = Listing(dict.fromkeys(DAYS, 1.25), [])
    assert [outcome.problem for outcome in update(tmp_path, ["A.PA", "B.L"])] == [None] * 3
    assert frames(tmp_path)["fx"].row(0) == (DAYS[0], "GBP", 1.25)
