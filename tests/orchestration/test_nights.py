"""Nights against the real clock: the last price is of today, or of tomorrow in UTC."""

import shutil
import time
from datetime import UTC, datetime, timedelta

import dagster as dg
import polars as pl
import pytest

from orchestration import automation
from orchestration.definitions import JOB, build_definitions
from tests.orchestration.dagster_support import PRICES, instance_of, not_fresh
from tests.support import Folder, assert_identical

pytestmark = pytest.mark.slow


def until(days_ahead):
    """Simulated prices for every calendar day, up to so many days after today in UTC."""
    today = datetime.now(UTC).date()
    days = pl.date_range(today - timedelta(43), today + timedelta(4), eager=True)
    return PRICES.with_columns(date=days)[: 44 + days_ahead]


def launch(folder, definitions, request):
    with instance_of(folder) as instance:
        job = definitions.resolve_job_def(JOB)
        assert job.execute_in_process(instance=instance, tags=request.tags).success


def assert_published(folder, prices):
    assert folder.query("SELECT max(date) FROM model_risk").item() == prices["date"][-1]


@pytest.fixture
def zone(request, monkeypatch):
    monkeypatch.setenv("TZ", request.param)
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


# At any hour, one of these zones has another date than UTC.
@pytest.mark.parametrize("zone", ["EAST-14", "WEST+12"], indirect=True)
def test_the_command_publishes_todays_and_tomorrows_close(tmp_path, zone):
    folder = Folder(tmp_path, until(-1), checks={"deliveries": "hold"})
    folder.compute()
    for days_ahead in (0, 1):
        folder.write("prices", until(days_ahead))
        folder.run()
        assert_published(folder, until(days_ahead))
    assert folder.srm("status", "--check").status == 0
    folder.write("prices", until(2))
    assert "in the future" in folder.srm("run").err
    folder.run("--accept")
    assert_published(folder, until(2))


def test_definitions_loaded_days_ago_publish_each_new_close(tmp_path, monkeypatch):
    folder = Folder(tmp_path / "nightly", until(-1), checks={"deliveries": "hold"})
    folder.compute()
    loaded = build_definitions(folder.root)
    monkeypatch.setattr(automation, "SETTLE_SECONDS", 0)
    folder.write("prices", until(0))
    launch(folder, loaded, loaded.schedules[0](dg.build_schedule_context()))
    assert_published(folder, until(0))
    folder.write("prices", until(1))
    request = loaded.sensors[0](dg.build_sensor_context())
    launch(folder, build_definitions(folder.root), request)  # A run's process loads them anew.
    assert not_fresh(folder) == {}
    fresh = Folder(tmp_path / "fresh", until(1))
    fresh.compute()
    assert_identical(folder.results(), fresh.results())


def test_a_failure_within_dagster_is_printed_with_its_cause(tmp_path, monkeypatch):
    folder = Folder(tmp_path, until(-1)[-3:])
    folder.compute()
    folder.write("prices", until(0)[-4:])

    def fail(*_):
        raise ValueError("no such range")

    # Dagster calls it before any asset, so that only its log has the error.
    monkeypatch.setattr("orchestration.definitions.narrow", fail)
    outcome = folder.srm("run")
    assert outcome.status == 1
    assert "ValueError: no such range" in outcome.err
    assert "no such range" in folder.srm("status").out


def test_europes_last_week_night_by_night_equals_a_fresh_run(real_data, tmp_path):
    """Real prices, with every date moved so that the last is today."""
    files = {
        name: pl.read_csv(real_data / "europe" / f"{name}.csv", infer_schema=False).with_columns(
            pl.col("date").str.to_date()
        )
        for name in ("prices", "shares")
    }
    shift = datetime.now(UTC).date() - files["prices"]["date"].max()
    files = {name: rows.with_columns(pl.col("date") + shift) for name, rows in files.items()}
    days = files["prices"]["date"].unique().sort()

    def deliver(folder, day):
        for name, rows in files.items():
            folder.write(name, rows.filter(pl.col("date") <= day))

    def project(name, day):
        settings = {"grid": {"periods": [250]}, "simulation": {"draws": 1000}}
        folder = Folder(tmp_path / name, checks={"deliveries": "hold"}, **settings)
        deliver(folder, day)
        folder.run()
        return folder

    by_command, by_schedule = project("command", days[-6]), Folder(tmp_path / "schedule")
    shutil.copytree(by_command.root, by_schedule.root, symlinks=True, dirs_exist_ok=True)
    loaded = build_definitions(by_schedule.root)
    for day in days[-5:]:
        deliver(by_command, day)
        by_command.run()
        deliver(by_schedule, day)
        launch(by_schedule, loaded, loaded.schedules[0](dg.build_schedule_context()))
        for folder in (by_command, by_schedule):
            assert folder.query("SELECT max(date) FROM model_risk").item() == day
    expected = project("fresh", days[-1]).results()
    for folder in (by_command, by_schedule):
        assert_identical(folder.results(), expected)
        assert folder.srm("status", "--check").status == 0
