"""Our subclass of Dagster's event log."""

import time
from datetime import date

import dagster as dg
import pytest
from dagster._core.storage.event_log import SqliteEventLogStorage

from assets.engine.launch import RANGE_END, RANGE_START
from orchestration.dagster_instance.instance import batched_log, own_log
from orchestration.dagster_instance.ranges import DATA_VERSION
from orchestration.definitions import JOB, build_definitions
from tests.orchestration.dagster_support import (
    CHAIN,
    DAYS,
    PRICES,
    instance_of,
    not_fresh,
    upkeep,
    wait_for,
)
from tests.support import Folder, simulated_prices


@pytest.mark.slow
@pytest.mark.parametrize("start", [0, pytest.param(4096, marks=pytest.mark.slow)])
def test_a_damaged_dagster_store_is_started_anew(tmp_path, start):
    folder = Folder(tmp_path, PRICES[:4])
    instance_of(folder).dispose()
    for path in (tmp_path / ".srm/dagster").rglob("*.db"):
        sound = path.read_bytes()
        path.write_bytes(sound[:start] + b"\xaa" * (len(sound) - start))
    assert "were damaged, and start anew" in folder.run().err
    assert not_fresh(folder) == {}


@pytest.mark.slow
def test_a_disk_error_of_sqlite_is_repaired_and_not_called_a_full_disk(tmp_path):
    folder = Folder(tmp_path, PRICES[:4])
    instance_of(folder).dispose()
    (tmp_path / ".srm/dagster/history/runs.db-journal").mkdir()  # Reading it is an I/O error.
    said = folder.run().err
    assert "runs.db were damaged, and start anew" in said and "full" not in said


@pytest.mark.slow
def test_a_store_that_cannot_be_opened_is_told_without_a_traceback_and_kept(tmp_path):
    folder, runs = Folder(tmp_path, PRICES[:4]), tmp_path / ".srm/dagster/history/runs.db"
    instance_of(folder).dispose()
    runs.with_name("runs.db-wal").mkdir()
    outcome = folder.srm("run")
    assert (outcome.status, "SQLITE_CANTOPEN" in outcome.err, runs.exists()) == (1, True, True)


@pytest.mark.slow
def test_where_dagsters_private_parts_differ_the_stock_log_is_used(tmp_path, monkeypatch):
    folder = Folder(tmp_path, PRICES[:3])
    with instance_of(folder) as instance:
        assert own_log(instance)
    stock = SqliteEventLogStorage._initdb
    monkeypatch.setattr(SqliteEventLogStorage, "_initdb", lambda self, other: stock(self, other))
    batched_log.cache_clear()
    try:
        folder.run()
        with instance_of(folder) as instance:
            assert type(instance.event_log_storage) is SqliteEventLogStorage
        folder.write("prices", PRICES[:3].with_columns(A=PRICES["A"][:3].scatter(1, 50.0)))
        upkeep(folder)
        assert not_fresh(folder)["prices"] == DAYS[1:3]
    finally:
        batched_log.cache_clear()


@pytest.mark.slow
def test_the_event_log_knows_every_partition_and_stays_bounded(tmp_path):
    folder = Folder(tmp_path, PRICES[:10], retention={"dagster_runs": 1})
    folder.run()
    folder.configure(simulation={"seed": 1}, retention={"dagster_runs": 50})
    folder.run()
    with instance_of(folder) as instance:  # An event replaces its partition's earlier one at once.
        assert len(instance.fetch_materializations(dg.AssetKey("estimates"), 100).records) == 14
    folder.configure(simulation={"seed": 2}, retention={"dagster_runs": 1})
    folder.run()
    with instance_of(folder) as instance:
        [run] = instance.get_runs()
        assert not instance.telemetry_enabled
        assert instance.event_log_storage.get_all_run_ids() == [run.run_id]
        for name in ("prices", "estimates"):  # Written by the first run, and by all.
            key = dg.AssetKey(name)
            assert instance.get_materialized_partitions(key) == {
                f"2020-01-{d:02}" for d in range(1, 15)
            }
            records = instance.fetch_materializations(key, limit=100, ascending=True).records
            assert [r.partition_key for r in records] == [f"2020-01-{d:02}" for d in range(1, 15)]
            assert instance.get_latest_materialization_event(key).dagster_event.partition == DAYS[9]


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["srm run", "Dagster"])
def test_a_long_range_and_a_weekend_belong_to_their_runs(tmp_path, launcher):
    def launch():
        if launcher == "srm run":
            folder.run()
            return
        definitions = build_definitions(folder.root)
        tags = definitions.schedules[0](dg.build_schedule_context()).tags
        with instance_of(folder) as instance:
            definitions.resolve_job_def(JOB).execute_in_process(instance=instance, tags=tags)

    folder = Folder(tmp_path, PRICES[:13])  # To Friday the 17th.
    launch()
    folder.write("prices", PRICES[:14])
    launch()
    assert not_fresh(folder) == {}
    with instance_of(folder) as instance:
        night, backfill = instance.get_runs()
        assert (backfill.tags[RANGE_START], backfill.tags[RANGE_END]) == (DAYS[0], DAYS[12])
        for name in CHAIN:
            records = instance.fetch_materializations(
                dg.AssetKey(name), 100, ascending=True
            ).records
            assert [r.run_id for r in records] == [backfill.run_id] * 17 + [night.run_id] * 3
            facts = [record.asset_materialization for record in records]
            assert [f.partition for f in facts] == [f"2020-01-{d:02}" for d in range(1, 21)]
            assert [f.metadata["run_id"].value for f in facts] == [1] * 17 + [2] * 3
            assert "preview" in facts[16].metadata
            latest = instance.get_latest_materialization_event(dg.AssetKey(name))
            shown = latest.asset_materialization.metadata
            assert "preview" in shown
            assert shown["dagster/row_count"].value == len(folder.query(f"FROM {name}"))
            assert [f.tags[DATA_VERSION] for f in facts[:17]] == [facts[16].tags[DATA_VERSION]] * 17


@pytest.mark.slow
def test_days_before_1970_are_partitions_too(tmp_path):
    folder = Folder(tmp_path, simulated_prices(12, start=date(1810, 1, 1)))
    folder.run()
    with instance_of(folder) as instance:
        days = instance.get_materialized_partitions(dg.AssetKey("agreement"))
    assert days == {f"1810-01-{d:02}" for d in range(1, 17)}
    assert len(folder.query("FROM market_index")) == 12


def test_a_check_is_planned_once_however_many_days_a_run_has(tmp_path):
    @dg.asset(check_specs=[dg.AssetCheckSpec("sound", asset="checked")])
    def checked():
        return dg.MaterializeResult(check_results=[dg.AssetCheckResult(passed=True)])

    @dg.asset(partitions_def=dg.DailyPartitionsDefinition(DAYS[0]))
    def last_in_the_alphabet():
        return dg.MaterializeResult()

    with instance_of(Folder(tmp_path, PRICES[:3])) as instance:
        tags = {RANGE_START: DAYS[0], RANGE_END: DAYS[2]}
        dg.materialize([checked, last_in_the_alphabet], instance=instance, tags=tags)
        key = dg.AssetCheckKey(checked.key, "sound")
        history = instance.event_log_storage.get_asset_check_execution_history(key, limit=10)
    assert [(record.partition, record.status.name) for record in history] == [(None, "SUCCEEDED")]


def test_a_run_log_can_be_followed_while_it_is_written(tmp_path):
    folder, seen = Folder(tmp_path, PRICES[:3]), []
    with instance_of(folder) as writer, instance_of(folder) as reader:
        run = writer.add_run(dg.DagsterRun(JOB))
        writer.report_engine_event("first", run)
        reader.watch_event_logs(run.run_id, None, lambda event, _: seen.append(event.message))
        writer.report_engine_event("second", run)
        wait_for(lambda: "second" in seen, pause=lambda: time.sleep(0.02), seconds=30)
