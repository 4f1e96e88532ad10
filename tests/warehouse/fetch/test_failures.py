"""A download that goes wrong costs neither stored data nor another ticker's update."""

from threading import Event

import pytest

from tests.warehouse.fetch.helpers import CLOSES, DAYS, frames, snapshot, until, update
from tests.warehouse.fetch.yahoo_stand_in import Listing
from warehouse.fetch.download import download
from warehouse.fetch.settings import FetchSettings
from warehouse.fetch.yahoo import Yahoo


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


def test_a_file_that_cannot_be_written_is_named_and_the_stored_one_stands(
    tmp_path, yahoo, monkeypatch
):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    update(tmp_path)
    before = snapshot(tmp_path)
    yahoo.listings["A.PA"].closes = CLOSES
    monkeypatch.setattr("os.fsync", full_disk)
    assert "A.PA.csv cannot be written: No space left" in update(tmp_path)[0].problem
    assert snapshot(tmp_path) == before
