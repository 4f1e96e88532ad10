"""`srm fetch` through the real yfinance, whose requests a stand-in answers."""

import sys
from datetime import UTC, date, datetime, time, timedelta
from threading import Event
from zoneinfo import ZoneInfo

import dagster as dg
import numpy as np
import pytest
import yfinance
from yfinance.data import YfData
from yfinance.exceptions import YFRateLimitError

from orchestration.definitions import JOB, build_definitions
from orchestration.fetch import fetch
from tests.support import Folder
from tests.warehouse.yahoo_stand_in import Listing, StandIn, recent_days, stamp
from warehouse.errors import RunError, UserError
from warehouse.fetch.download import download
from warehouse.fetch.merge import adjust_counts
from warehouse.fetch.settings import FetchSettings
from warehouse.fetch.universes import set_up_universe
from warehouse.fetch.yahoo import Yahoo
from warehouse.intake import InputSettings, read_inputs
from warehouse.quality import find_flags

DAYS = recent_days(200)
CLOSES = {day: 40 + i / 16 for i, day in enumerate(DAYS)}


def until(last, scale=1):
    return {day: close / scale for day, close in CLOSES.items() if day <= DAYS[last]}


@pytest.fixture
def yahoo(monkeypatch, tmp_path_factory):
    stand_in = StandIn({"A.PA": Listing(until(-6), [(DAYS[0], 1000)])})
    yfinance.set_tz_cache_location(str(tmp_path_factory.getbasetemp() / "yfinance"))
    # Every request of yfinance passes through `_make_request`.
    monkeypatch.setattr(YfData, "_make_request", lambda _, url, **kw: stand_in.get(url, **kw))
    monkeypatch.setattr(YfData, "cache_get", YfData.get)
    yield stand_in
    for fault in stand_in.faults.values():
        if isinstance(fault, Event):
            fault.set()


def update(project, tickers=("A.PA",), waits=None, **settings):
    settings = FetchSettings(tickers=tickers, **settings)
    source = Yahoo(settings.retries, sleep=(waits if waits is not None else []).append)
    return list(download(project / "data", settings, source))


def frames(project):
    return read_inputs(project / "data", InputSettings()).frames


def snapshot(project):
    return {path: path.read_bytes() for path in project.rglob("*") if path.is_file()}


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


@pytest.mark.parametrize("fetched_before_the_split", [True, False])
def test_market_caps_run_smoothly_through_a_split(tmp_path, yahoo, fetched_before_the_split):
    if fetched_before_the_split:
        update(tmp_path)
    # Yahoo's count is a day late in following the split.
    counts = [(DAYS[0], 1000), (DAYS[-4], 1000), (DAYS[-3], 4000)]
    yahoo.listings["A.PA"] = Listing(until(-1, scale=4), counts, splits={DAYS[-4]: 4})
    assert update(tmp_path)[0].problem is None
    found = frames(tmp_path)
    assert found["shares"]["shares"].to_list() == [4000]
    assert (found["prices"]["close"] * 4000).to_list() == [1000 * CLOSES[d] for d in DAYS[:-1]]
    assert find_flags(found).is_empty()


def test_of_several_counts_on_one_date_the_nearest_to_the_last_is_taken():
    reported = [(DAYS[0], 1000.0), (DAYS[1], 5000.0), (DAYS[1], 1010.0), (DAYS[2], 1010.0)]
    assert adjust_counts(reported, {}, None) == [(DAYS[0], 1000), (DAYS[1], 1010)]


# Monte dei Paschi's counts of 2022: a 1:100 reverse split, and a rights issue 39 days later.
BEFORE, AFTER, RESCUED = 1_002_405_887, 10_024_058, 1_259_689_706
RESCUE = [(DAYS[0], BEFORE), (DAYS[20], AFTER), (DAYS[59], RESCUED)]
TRUE_COUNTS = pytest.approx([BEFORE / 100, AFTER, RESCUED])


def test_a_rights_issue_after_a_reverse_split_keeps_its_size(tmp_path, yahoo):
    yahoo.listings["A.PA"] = Listing(CLOSES, RESCUE, splits={DAYS[20]: 0.01})
    update(tmp_path)
    assert frames(tmp_path)["shares"]["shares"].to_list() == TRUE_COUNTS


def test_fetching_through_a_rescue_gives_the_counts_of_one_download(tmp_path, yahoo):
    for last in (15, 21, 60, 198):
        done = last >= 20
        yahoo.listings["A.PA"] = Listing(
            until(last, scale=1 if done else 100),
            [row for row in RESCUE if row[0] <= DAYS[last]],
            splits={DAYS[20]: 0.01} if done else {},
        )
        update(tmp_path / "nightly")
    update(tmp_path / "once")
    nightly, once = frames(tmp_path / "nightly"), frames(tmp_path / "once")
    assert nightly["shares"]["shares"].to_list() == TRUE_COUNTS
    assert nightly["prices"]["close"].to_list() == pytest.approx(once["prices"]["close"].to_list())


def test_a_count_stored_100_times_too_small_heals_and_the_prices_stand(tmp_path, yahoo):
    # The split is older than the days that are asked for again, and no list of splits is stored.
    wrong = {DAYS[0]: BEFORE * 0.01, DAYS[20]: AFTER, DAYS[59]: RESCUED * 0.01}
    path = tmp_path / "data/prices/yahoo/A.PA.csv"
    path.parent.mkdir(parents=True)
    path.write_text(
        "date,institution,close,adj_close,shares,currency\n"
        + "".join(f"{d},A.PA,{c},{c},{wrong.get(d, '')},EUR\n" for d, c in until(-6).items())
    )
    before = frames(tmp_path)["prices"]
    revised = {DAYS[30]: CLOSES[DAYS[30]] * 1.001}
    yahoo.listings["A.PA"] = Listing(CLOSES | revised, RESCUE, splits={DAYS[20]: 0.01})
    assert update(tmp_path)[0].notes == ["1 stored share count corrected"]
    assert frames(tmp_path)["shares"]["shares"].to_list() == TRUE_COUNTS
    assert frames(tmp_path)["prices"].head(before.height).equals(before)
    healed = snapshot(tmp_path)
    yahoo.requests.clear()
    assert update(tmp_path)[0].notes == []
    assert snapshot(tmp_path) == healed
    assert min(p["period1"] for _, p in yahoo.requests if "period1" in p) > stamp(DAYS[70])


# The split's ratio; then each count's day from the split, as reported, and in truth in new shares.
COUNT_STORIES = {
    "an issue restores the old count": (0.1, [(-99, 1000, 100), (0, 100, 100), (9, 1001, 1001)]),
    "only the issue is reported": (0.01, [(-99, 1000, 10), (39, 1260, 1260)]),
    "late, then an issue": (0.01, [(-99, 1000, 10), (3, 1000, 10), (39, 1260, 1260)]),
    "early, then an issue": (0.01, [(-99, 1000, 10), (-3, 10, 10), (39, 1020, 1020)]),
    "an issue first": (0.01, [(-99, 1000, 10), (-30, 90_000, 900), (1, 900, 900)]),
    "late for weeks": (0.1, [(-99, 1000, 100), *((d, 1001, 100.1) for d in range(80))]),
    "an old figure returns": (0.1, [(-99, 1000, 100), (0, 100, 100), (9, 1000, 100)]),
    "back and forth": (0.1, [(-99, 1000, 100), (0, 100, 100), (9, 1010, 101), (12, 101, 101)]),
    "late, with an issue": (4, [(-99, 1000, 4000), (5, 1200, 4800)]),
    "early, with an issue": (4, [(-99, 1000, 4000), (-2, 4800, 4800), (95, 4800, 4800)]),
    "a merger first": (2, [(-99, 1000, 2000), (-60, 2000, 4000), (1, 4000, 4000)]),
    "the first count is late": (4, [(2, 1000, 4000), (30, 4000, 4000), (99, 4000, 4000)]),
    "a scrip dividend": (1.02, [(-99, 1000, 1020), (50, 1000, 1020), (60, 1020, 1020)]),
}


@pytest.mark.parametrize("story", COUNT_STORIES)
def test_counts_near_a_split_are_put_on_the_right_basis(story):
    ratio, rows = COUNT_STORIES[story]
    reported = [(DAYS[100 + offset], count) for offset, count, _ in rows]
    changes = adjust_counts(reported, {DAYS[100]: ratio}, None)
    held = [[count for when, count in changes if when <= day][-1] for day, _ in reported]
    assert held == pytest.approx([truth for *_, truth in rows])


def test_stored_counts_that_yahoo_no_longer_sends_are_kept_through_a_split(tmp_path, yahoo):
    yahoo.listings["A.PA"].counts = [(DAYS[0], 1000), (DAYS[9], 1100), (DAYS[19], 1200)]
    update(tmp_path)
    yahoo.listings["A.PA"] = Listing(until(-1, 2), [(DAYS[9], 1100)], splits={DAYS[-4]: 2})
    update(tmp_path)
    assert frames(tmp_path)["shares"]["shares"].to_list() == [2000, 2200, 2400]


def half_split(ratio, unadjusted, split=-4):
    """A listing in which Yahoo has not applied the split to the days with these numbers."""
    noise = np.random.default_rng(1).normal(0, 0.01, len(DAYS))
    true = {day: CLOSES[day] * np.exp(e) / ratio for day, e in zip(DAYS, noise, strict=True)}
    wrong = [DAYS[i] for i in unadjusted]
    closes = true | {day: true[day] * ratio for day in wrong}
    volumes = {d: round((9000 + d.day * 99) / (ratio if d in wrong else 1)) for d in DAYS}
    return Listing(closes, [(DAYS[0], 1000)], splits={DAYS[split]: ratio}, volumes=volumes), true


# The shapes of yfinance's samples: the ratio, the days left unadjusted, and the first break.
HALF_SPLITS = {
    "only from the day before": (5, range(195), 195),
    "only the last week, in an odd ratio": (0.44, range(190), 190),
    "not at all": (0.02, range(196), 196),
    "but for one day": (0.47, [191], 191),
    "to scattered days": (1 / 15, [*range(170), *range(173, 180), *range(181, 190)], 170),
    "only the last months": (3, range(40), 40),
}


@pytest.mark.parametrize("shape", HALF_SPLITS)
def test_a_half_applied_split_is_flagged_at_every_fetch(tmp_path, yahoo, shape):
    ratio, unadjusted, first = HALF_SPLITS[shape]
    yahoo.listings["A.PA"], _ = half_split(ratio, unadjusted)
    for _ in range(2):
        [outcome] = update(tmp_path)
        [warning] = outcome.warnings
        assert f"split of {ratio:g} on {DAYS[-4]}" in warning
        assert f"on {DAYS[first]}" in warning
        assert "repair = true" in warning
        assert outcome.problem is None
    inputs = read_inputs(tmp_path / "data", InputSettings())
    assert not [warning for warning in inputs.warnings if "reported_splits" in warning]
    flag = find_flags(inputs.frames).filter(date=DAYS[first], flag="unadjusted_split")
    assert flag["detail"].item().endswith(f"on {DAYS[-4]}")


@pytest.mark.parametrize("adjusted_from", [100, 135, 195])
def test_a_half_applied_split_heals_when_yahoo_completes_it(tmp_path, yahoo, adjusted_from):
    whole, true = half_split(5, [])
    yahoo.listings["A.PA"].closes = {day: true[day] * 5 for day in DAYS[:-6]}
    update(tmp_path)
    yahoo.listings["A.PA"], _ = half_split(5, range(adjusted_from))
    assert update(tmp_path)[0].warnings
    yahoo.listings["A.PA"] = whole
    assert update(tmp_path)[0].warnings == []
    found, expected = frames(tmp_path), np.array(list(true.values())[:-1])
    assert found["prices"]["close"].to_numpy() == pytest.approx(expected)
    price = found["prices"]["price"].to_numpy()
    assert price / price[0] == pytest.approx(expected / expected[0])
    assert found["shares"]["shares"].to_list() == [5000]


def test_sound_stored_prices_are_not_traded_for_an_old_break(tmp_path, yahoo):
    broken, true = half_split(5, range(40))
    yahoo.listings["A.PA"].closes = {day: true[day] * 5 for day in DAYS[:-6]}
    update(tmp_path)
    yahoo.listings["A.PA"] = broken
    assert update(tmp_path)[0].warnings == []
    assert frames(tmp_path)["prices"]["close"].to_list() == pytest.approx(list(true.values())[:-1])


def test_today_s_split_waits_until_it_shows_in_the_prices(tmp_path, yahoo):
    update(tmp_path)
    listing = Listing(CLOSES, [(DAYS[0], 1000)], splits={DAYS[-1]: 4})
    yahoo.listings["A.PA"] = listing
    for scale in (1, 4, 4):
        listing.closes = until(-1, scale)
        update(tmp_path)
        found = frames(tmp_path)
        assert found["prices"]["close"][0] * found["shares"]["shares"].item() == 40 * 1000


@pytest.mark.parametrize("stored_first", [False, True])
def test_repair_restores_the_true_prices(tmp_path, yahoo, stored_first):
    pytest.importorskip("sklearn", reason="yfinance's repair needs scikit-learn")
    yahoo.listings["A.PA"], true = half_split(5, range(188), split=190)
    if stored_first:
        assert update(tmp_path)[0].warnings
    [outcome] = update(tmp_path, repair=True)
    assert (outcome.problem, outcome.warnings) == (None, [])
    assert "188 days repaired by yfinance" in outcome.notes
    found = frames(tmp_path)
    assert found["prices"]["close"].to_list() == pytest.approx(list(true.values())[:-1])
    assert found["shares"]["shares"].to_list() == [5000]
    assert find_flags(found).is_empty()
    repaired = snapshot(tmp_path)
    update(tmp_path, repair=True)
    assert snapshot(tmp_path) == repaired


def test_repair_names_the_package_that_it_lacks(tmp_path, yahoo, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    with pytest.raises(UserError, match=r"yfinance\[repair\]"):
        update(tmp_path, repair=True)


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


def test_a_ticker_without_share_counts_keeps_its_prices_and_the_project_runs(tmp_path, yahoo):
    folder, rng = Folder(tmp_path), np.random.default_rng(2)
    for ticker in ("A.PA", "B.PA", "C.PA"):
        closes = dict(zip(DAYS[-50:], np.exp(rng.normal(0, 0.01, 50).cumsum()), strict=True))
        yahoo.listings[ticker] = Listing(closes, [(DAYS[-50], 1000)] * (ticker != "A.PA"))
    outcome, *_ = update(tmp_path, list(yahoo.listings), carry_shares_back=True)
    assert (outcome.problem, outcome.new_days) == (None, 49)
    assert "no share counts" in outcome.warnings[0]
    folder.compute()
    assert folder.query("SELECT count(mes) FROM estimates WHERE institution = 'A.PA'").item() > 0
    yahoo.listings["A.PA"].counts = [(DAYS[-40], 7)]
    assert update(tmp_path)[0].warnings == []
    assert frames(tmp_path)["shares"].filter(institution="A.PA").rows() == [(DAYS[-40], "A.PA", 7)]


@pytest.mark.parametrize("fault", [None, ConnectionError("reset"), YFRateLimitError()])
def test_prices_go_on_with_the_stored_counts_when_none_arrive(tmp_path, yahoo, fault):
    update(tmp_path)
    yahoo.listings["A.PA"] = Listing(until(-1, 4), [], splits={DAYS[-4]: 4})
    yahoo.faults["A.PA", "shares"] = fault
    [outcome] = update(tmp_path)
    assert outcome.new_days == 4
    assert "not share counts" in outcome.problem if fault else "stays in" in outcome.warnings[0]
    assert frames(tmp_path)["shares"]["shares"].to_list() == [4000]


def test_a_ticker_that_hangs_is_given_up_and_the_next_is_fetched(tmp_path, yahoo):
    yahoo.faults["SLOW.PA", "chart"] = Event()
    source = Yahoo(0, sleep=lambda _: source.prepare(600, repair=False))  # Patient after the first.
    settings = FetchSettings(tickers=["SLOW.PA", "A.PA"], timeout_seconds=0.1)
    slow, sound = download(tmp_path / "data", settings, source)
    assert "no reply within 0.1 s" in slow.problem
    assert (sound.problem, sound.new_days) == (None, 195)


def test_an_unforeseen_reply_stops_no_other_ticker(tmp_path, yahoo):
    yahoo.listings["ODD.PA"] = Listing(CLOSES, [(DAYS[0], "many")])
    odd, sound = update(tmp_path, ["ODD.PA", "A.PA"])
    assert "ValueError" in odd.problem
    assert (odd.new_days, sound.problem) == (199, None)


def test_a_corrected_close_replaces_the_stored_one_and_is_reported(tmp_path, yahoo):
    update(tmp_path)
    yahoo.listings["A.PA"].closes[DAYS[-6]] = 50.0
    assert update(tmp_path)[0].notes == ["1 stored days corrected by Yahoo"]
    assert frames(tmp_path)["prices"].row(-1)[2:] == (50, 50)


def test_a_short_history_of_shares_is_carried_back_only_on_request(tmp_path, yahoo):
    yahoo.listings["A.PA"].counts = [(DAYS[100], 1000)]
    assert f"no market cap, before {DAYS[100]}" in update(tmp_path)[0].notes[0]
    assert frames(tmp_path)["shares"]["date"].to_list() == [DAYS[100]]
    assert "carried back" in update(tmp_path, carry_shares_back=True)[0].notes[0]
    assert frames(tmp_path)["shares"]["date"][0] == DAYS[0]


# Each fault, by the words that report it.
FAULTS = {
    "No data found": lambda yahoo: yahoo.listings.clear(),
    "DOWN": lambda yahoo: setattr(yahoo, "broken", True),
    "limits the rate": lambda yahoo: setattr(yahoo, "refusals", 99),
    "no price": lambda yahoo: vars(yahoo.listings["A.PA"]).update(closes={}),
    "only 3 of the last 121": lambda yahoo: vars(yahoo.listings["A.PA"]).update(
        closes={day: CLOSES[day] for day in DAYS[-8:]}
    ),
    "only 119 of the last 121": lambda yahoo: vars(yahoo.listings["A.PA"]).update(closes=until(-8)),
    "100 times": lambda yahoo: vars(yahoo.listings["A.PA"]).update(closes=until(-1, 100)),
    "USD, not EUR": lambda yahoo: vars(yahoo.listings["A.PA"]).update(currency="USD"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_download_is_a_failure_and_changes_nothing(tmp_path, yahoo, fault):
    update(tmp_path)
    before = snapshot(tmp_path)
    FAULTS[fault](yahoo)
    assert fault in update(tmp_path)[0].problem
    assert snapshot(tmp_path) == before


def test_prices_that_ended_long_ago_are_kept_but_are_no_success(tmp_path, yahoo):
    yahoo.listings["A.PA"].closes = until(100)
    assert f"end on {DAYS[100]}" in update(tmp_path)[0].problem
    assert frames(tmp_path)["prices"].height == 101


def test_a_file_that_someone_edited_is_left_alone(tmp_path, yahoo):
    update(tmp_path)
    path = tmp_path / "data/prices/yahoo/A.PA.csv"
    path.write_text("Date;Close\n")
    assert "not as `srm fetch` wrote it" in update(tmp_path)[0].problem
    assert path.read_text() == "Date;Close\n"


def test_a_rate_limit_is_waited_out_and_a_lasting_one_ends_the_requests(tmp_path, yahoo):
    yahoo.refusals, waits = 2, []
    assert update(tmp_path, waits=waits)[0].problem is None
    assert waits == [15, 30]
    yahoo.refusals = 99
    assert all(outcome.problem for outcome in update(tmp_path, ["A.PA", "B.PA"]))
    assert "B.PA" not in [ticker for ticker, _ in yahoo.requests]


def test_tickers_in_several_currencies_bring_their_rates(tmp_path, yahoo):
    yahoo.listings["B.L"] = Listing(CLOSES, [(DAYS[0], 5)], currency="GBp")
    yahoo.listings["GBPEUR=X"] = Listing(dict.fromkeys(DAYS, 1.25), [])
    assert [outcome.problem for outcome in update(tmp_path, ["A.PA", "B.L"])] == [None] * 3
    assert frames(tmp_path)["fx"].row(0) == (DAYS[0], "GBP", 1.25)


def test_the_command_keeps_what_arrived_and_fails_for_the_rest(tmp_path, yahoo, capsys):
    with pytest.raises(RunError, match="1 of 2 tickers are not up to date: GONE"):
        fetch(tmp_path, FetchSettings(tickers=["gone.pa", "a.pa"], pause_seconds=0))
    printed = capsys.readouterr()
    assert "195 new days" in printed.out
    assert "GONE.PA     failed: YFTzMissingError" in printed.err


def test_a_caller_that_goes_on_is_told_of_failures_unless_nothing_arrives(tmp_path, yahoo):
    yahoo.listings["A.PA"].counts, lines = [], []
    settings = FetchSettings(tickers=["GONE.PA", "A.PA"], pause_seconds=0)
    fetch(tmp_path, settings, lines.append)
    assert [line[:22] for line in lines] == ["GONE.PA failed: YFTzMi", "A.PA: Yahoo sent no sh"]
    assert frames(tmp_path)["prices"].height == 195
    yahoo.broken = True
    with pytest.raises(RunError, match="No prices arrived"):
        fetch(tmp_path, settings, lines.append)


def test_the_scheduled_run_publishes_the_rest_and_reports_a_failed_ticker(tmp_path, yahoo):
    tickers, rng = ["A.PA", "B.PA", "C.PA"], np.random.default_rng(3)
    folder = Folder(tmp_path, fetch={"scheduled": True, "tickers": tickers, "pause_seconds": 0})
    closes = {ticker: np.exp(rng.normal(0, 0.01, 50).cumsum()) for ticker in tickers}

    def serve(count):
        for ticker in tickers:
            prices = dict(zip(DAYS[-51:][:count], closes[ticker][:count], strict=True))
            yahoo.listings[ticker] = Listing(prices, [(DAYS[-51], 1000)])

    serve(49)
    update(tmp_path, tickers)
    serve(50)
    yahoo.faults["A.PA", "chart"] = ConnectionError("reset")
    definitions = build_definitions(tmp_path)
    tags = definitions.schedules[0](dg.build_schedule_context()).tags
    assert definitions.resolve_job_def(JOB).execute_in_process(tags=tags).success
    latest = folder.query("SELECT institution FROM prices WHERE date = ? ORDER BY 1", DAYS[-2])
    assert latest["institution"].to_list() == ["B.PA", "C.PA"]
    status = folder.srm("status", "--check")
    assert status.status == 1
    assert "A.PA failed: ConnectionError: reset" in status.out + status.err


def test_no_tickers_and_no_yfinance_are_the_user_s_to_put_right(tmp_path, monkeypatch):
    with pytest.raises(UserError, match="tickers"):
        fetch(tmp_path, FetchSettings())
    monkeypatch.setitem(sys.modules, "yfinance", None)
    with pytest.raises(UserError, match="pip install"):
        fetch(tmp_path, FetchSettings(tickers=["A.PA"]))


def test_a_ticker_cannot_be_a_path():
    with pytest.raises(ValueError, match="pattern"):
        FetchSettings(tickers=["../A"])


def test_a_universe_gives_valid_tickers_and_their_names(tmp_path):
    tickers = FetchSettings(tickers=set_up_universe("ecb", tmp_path / "data")).tickers
    institutions = frames(tmp_path)["institutions"]
    assert institutions["institution"].to_list() == sorted(tickers)
    assert institutions.filter(institution="GLE.PA")["name"].item() == "Société Générale"
