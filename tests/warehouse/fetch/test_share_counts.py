"""Share counts: their basis around a split, and when Yahoo has none."""

import numpy as np
import pytest
from yfinance.exceptions import YFRateLimitError

from tests.support import Folder, find_flags
from tests.warehouse.fetch.helpers import CLOSES, DAYS, frames, snapshot, until, update
from tests.warehouse.fetch.yahoo_stand_in import Listing, stamp
from warehouse.fetch.merge import adjust_counts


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


def test_a_short_history_of_shares_is_carried_back_only_on_request(tmp_path, yahoo):
    yahoo.listings["A.PA"].counts = [(DAYS[100], 1000)]
    assert f"no market cap, before {DAYS[100]}" in update(tmp_path)[0].notes[0]
    assert frames(tmp_path)["shares"]["date"].to_list() == [DAYS[100]]
    assert "carried back" in update(tmp_path, carry_shares_back=True)[0].notes[0]
    assert frames(tmp_path)["shares"]["date"][0] == DAYS[0]
