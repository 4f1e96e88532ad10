"""What the command and the schedule do about tickers that fail."""

import dagster as dg
import numpy as np
import pytest

from orchestration.definitions import JOB, build_definitions
from orchestration.fetch import fetch
from tests.support import Folder
from tests.warehouse.fetch.helpers import DAYS, frames, update
from tests.warehouse.fetch.yahoo_stand_in import Listing
from warehouse.errors import RunError
from warehouse.fetch.settings import FetchSettings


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


@pytest.mark.slow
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
