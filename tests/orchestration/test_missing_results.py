"""History that a run would lose, a last day without figures, and feeds that have stopped."""

import json
from datetime import timedelta

import dagster as dg
import polars as pl
import pytest

from assets.checks import stopped_feeds
from orchestration.definitions import JOB, build_definitions
from orchestration.projects import load_project
from tests.orchestration.dagster_support import DAYS, PRICES, instance_of, not_fresh
from tests.support import Folder, assert_identical, simulated_prices
from warehouse.database import open_read_only
from warehouse.records.holes import Hole, read_holes
from warehouse.report.page import render

DATES, ROW = PRICES["date"], pl.int_range(pl.len())
CORRECTED = PRICES.with_columns(A=pl.when(ROW == 30).then(pl.col("A") * 1.01).otherwise("A"))
NEVER_STALE = {"stale_days": 100_000}


def problems(folder):
    outcome = folder.srm("status", "--check", "--format", "json")
    found = {p["kind"]: p["message"] for p in json.loads(outcome.out)["problems"]}
    assert outcome.status == (1 if found else 0)
    return found


@pytest.mark.slow
@pytest.mark.parametrize("selection", [None, [dg.AssetKey("published_warehouse")]])
def test_the_latest_partition_brings_the_outdated_days_along(tmp_path, selection):
    folder = Folder(tmp_path / "project", PRICES, checks=NEVER_STALE)
    folder.compute()
    folder.compute("exact")  # Published, although srm.toml does not list it.
    folder.write("prices", CORRECTED)
    job = build_definitions(folder.root).resolve_job_def(JOB)
    with instance_of(folder) as instance:
        tags = {"dagster/partition": DAYS[-1]}
        job.execute_in_process(instance=instance, tags=tags, asset_selection=selection)
    fresh = Folder(tmp_path / "fresh", CORRECTED)
    fresh.compute("main", "exact")
    assert_identical(folder.results(), fresh.results())
    assert not_fresh(folder) == {}
    assert problems(folder) == {}


@pytest.mark.slow
def test_holes_that_a_range_leaves_are_told_until_they_are_filled(tmp_path):
    folder = Folder(tmp_path, PRICES[:46], checks=NEVER_STALE)
    folder.compute()
    folder.write("prices", CORRECTED)
    lost = f"{DAYS[30]} to {DAYS[41]} of "
    assert lost in folder.run("--from", DAYS[42], "--to", DAYS[43]).err
    with open_read_only(folder.root / "warehouse.duckdb") as published:
        assert [hole for hole in read_holes(published) if hole.table == "estimates"] == [
            Hole("estimates", DATES[30], DATES[41]),
            Hole("estimates", DATES[44], DATES[45]),  # Later days are merely due.
        ]
        assert lost in render(published, only="warnings")
    folder.compute(first=DATES[44])
    assert lost in problems(folder)["holes"]
    assert DAYS[45] not in problems(folder)["holes"]
    folder.compute()
    assert problems(folder) == {}


def test_days_that_were_never_published_are_no_hole(tmp_path):
    folder = Folder(tmp_path, PRICES, checks=NEVER_STALE)
    folder.compute(first=DATES[44], last=DATES[45])
    assert problems(folder) == {}


@pytest.mark.slow
def test_an_index_that_stops_leaves_the_last_day_without_figures(tmp_path):
    folder = Folder(tmp_path, PRICES, checks=NEVER_STALE, index={"source": "external"})
    index = PRICES.select("date", level=pl.mean_horizontal("A", "B", "C", "D"))
    folder.write("index", index[:-15])
    folder.compute()
    found = problems(folder)
    assert f"On {DAYS[-1]}, the last day, no institution has" in found["missing_figures"]
    assert f"data/index.csv ends on {DAYS[-16]}, 15 trading days" in found["stopped_feed"]
    assert "Everything is up to date" not in folder.srm("status").out
    folder.write("index", index)
    folder.compute()
    assert problems(folder) == {}


@pytest.mark.slow
def test_liabilities_that_grow_too_old_leave_the_last_day_without_srisk(tmp_path):
    """A balance sheet counts up to `max_liabilities_age` days after its date, and no longer."""
    prices = simulated_prices(300)
    last_valid = prices["date"][-4]
    folder = Folder(tmp_path, prices, checks=NEVER_STALE, studies=["crash"])
    folder.compute()
    assert problems(folder) == {}  # It has had no liabilities to lose.
    reported = {"date": last_valid - timedelta(days=730), **dict.fromkeys("ABCD", 1e9)}
    folder.write("liabilities", pl.DataFrame(reported))
    folder.compute()
    assert f"recommended SRISK since {last_valid}" in problems(folder)["missing_figures"]


@pytest.mark.parametrize(
    ("days", "has_stopped"),
    [(DATES, False), (DATES[:-2], False), (DATES[:-5], True), (DATES[:41:20], False)],
    ids=["daily", "a little late", "stopped", "monthly"],
)
def test_a_model_whose_forecasts_stop_is_named(tmp_path, days, has_stopped):
    feeds = [
        pl.DataFrame({"date": dates, "institution": "A", "model": model, "confidence": 0.95})
        for model, dates in (("alive", DATES), ("ours", days))
    ]
    Folder(tmp_path, PRICES).write("forecasts", pl.concat(feeds).with_columns(mes=-0.02))
    expected = (
        f'data/forecasts.csv, model "ours" ends on {days[-1]}, 5 trading days before the prices.'
    )
    assert stopped_feeds(load_project(tmp_path)) == (expected if has_stopped else None)
