"""The schedule, the sensor, and the jobs that they launch."""

import json

import dagster as dg
import polars as pl
import pytest

from assets.engine.launch import RANGE_END, RANGE_START
from orchestration import automation
from orchestration.definitions import ACCEPT_JOB, JOB, build_definitions
from tests.orchestration.dagster_support import (
    DAYS,
    PRICES,
    instance_of,
    reference,  # noqa: F401
)
from tests.orchestration.test_faults import ALARM, alarms
from tests.support import Folder, assert_identical


@pytest.mark.slow
def test_older_history_is_run_and_held_and_accepted_without_a_reload(tmp_path):
    options = {"checks": {"deliveries": "hold"}, "schedule": {"on_failure": ALARM}}
    folder = Folder(tmp_path, PRICES, **options)
    folder.write("prices", PRICES[3:])
    folder.compute()
    definitions = build_definitions(folder.root)
    crash = pl.when(pl.int_range(pl.len()) == 47).then(pl.col("A") / 90).otherwise("A")
    folder.write("prices", PRICES.with_columns(A=crash))
    tags = definitions.schedules[0](dg.build_schedule_context()).tags
    with instance_of(folder) as instance:
        options = {"instance": instance, "raise_on_error": False}
        assert not definitions.resolve_job_def(JOB).execute_in_process(tags=tags, **options).success
        [(status, message)] = alarms(folder)
        assert (status, "A on 20" in message) == ("held", True)
        assert definitions.resolve_job_def(ACCEPT_JOB).execute_in_process(**options).success
        assert DAYS[0] in instance.get_materialized_partitions(dg.AssetKey("agreement"))
    assert len(folder.query("FROM market_index")) == 48
    assert "A on 20" in folder.query("SELECT max(accepted) FROM runs").item()


@pytest.mark.slow
def test_the_sensor_and_schedule_launch_the_range_that_changed(reference, tmp_path, monkeypatch):  # noqa: F811
    folder = Folder(tmp_path, PRICES[:45])
    folder.compute()
    definitions = build_definitions(folder.root)
    sensor, schedule = definitions.sensors[0], definitions.schedules[0]
    context = dg.build_sensor_context()
    monkeypatch.setattr(automation, "SETTLE_SECONDS", 0)
    assert "up to date" in sensor(context).skip_message
    assert schedule(dg.build_schedule_context()).tags[RANGE_END] == DAYS[44]  # To flag staleness.
    folder.configure(checks={"stale_days": 100_000})
    assert "up to date" in schedule(dg.build_schedule_context()).skip_message
    folder.configure(checks={"stale_days": 7})

    folder.write("prices", PRICES)
    monkeypatch.setattr(automation, "SETTLE_SECONDS", 3600)
    assert "still changing" in sensor(context).skip_message
    monkeypatch.setattr(automation, "SETTLE_SECONDS", 0)
    request = sensor(context)
    assert (request.tags[RANGE_START], request.tags[RANGE_END]) == (DAYS[45], DAYS[47])
    assert schedule(dg.build_schedule_context()).tags == request.tags
    assert "No file has changed" in sensor(context).skip_message

    with instance_of(folder) as instance:
        job = definitions.resolve_job_def(JOB)
        result = job.execute_in_process(instance=instance, tags=request.tags)
    assert_identical(folder.results(), reference.results())
    assert (folder.root / "report.html").exists()
    checks = {check.check_name: check.passed for check in result.get_asset_check_evaluations()}
    assert checks["unique_keys"] and checks["coverage"] and not checks["staleness"]
    last = result.asset_materializations_for_node("agreement")[-1].metadata
    assert last["dagster/row_count"].value == len(reference.query("FROM agreement"))
    assert last["dagster/partition_row_count"].value == len(last["preview"].records) == 4

    (folder.root / "data/prices.csv").write_text("date,A\n2020-01-01,-1\n")
    with pytest.raises(dg.Failure, match="line 2"):
        sensor(context)


@pytest.mark.slow
def test_the_scheduled_run_fetches_first_if_asked(tmp_path, monkeypatch):
    folder = Folder(tmp_path, PRICES[:45], fetch={"scheduled": True, "tickers": ["A"]})

    def fetch(_root, _settings, tell):
        folder.write("prices", PRICES)
        tell("A: a check failed: a mere warning")
        return ["B failed: no reply"]

    monkeypatch.setattr("orchestration.definitions.fetch", fetch)
    definitions = build_definitions(folder.root)
    tags = definitions.schedules[0](dg.build_schedule_context()).tags
    assets = [dg.AssetKey(name) for name in ("checked_warehouse", "published_warehouse")]
    definitions.resolve_job_def(JOB).execute_in_process(tags=tags, asset_selection=assets)
    assert len(folder.query("FROM market_index")) == 48
    status = folder.srm("status", "--check")
    assert "incomplete" in status.err and "B failed: no reply" in status.out
    last = json.loads(folder.srm("status", "--format", "json").out)["last_attempt"]
    assert last["message"] == "B failed: no reply"
