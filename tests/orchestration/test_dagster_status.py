"""The status that Dagster shows agrees with the warehouse."""

import dagster as dg
import polars as pl
import pytest

from orchestration.definitions import JOB, build_definitions
from tests.orchestration.dagster_support import CHAIN, DAYS, PRICES, instance_of, not_fresh, upkeep
from tests.orchestration.test_faults import ALARM, KILL, alarms, sabotaged_run
from tests.support import Folder


@pytest.mark.slow
def test_just_the_outdated_days_look_outdated(tmp_path):
    folder = Folder(tmp_path, PRICES[:9])
    folder.run()
    folder.write("prices", PRICES[:10])
    folder.run()
    assert not_fresh(folder) == {}
    restated = pl.when(pl.int_range(pl.len()) == 8).then(pl.col("A") + 1).otherwise("A")
    folder.write("prices", PRICES[:10].with_columns(A=restated))
    upkeep(folder)
    since = ["2020-01-11", "2020-01-12", *DAYS[8:10]]  # With the weekend before.
    behind = not_fresh(folder)
    assert all(behind[name] == since for name in CHAIN) and "data_quality" in behind
    folder.run("--to", DAYS[8])
    assert not_fresh(folder)["agreement"] == [DAYS[9]]
    folder.write("institutions", pl.DataFrame({"institution": ["A"], "name": ["Ash"]}))
    folder.run()
    assert not_fresh(folder) == {}


@pytest.mark.slow
def test_results_that_dagster_did_not_see_look_current(tmp_path):
    folder = Folder(tmp_path, PRICES[:4])
    folder.compute()
    upkeep(folder)
    assert not_fresh(folder) == {}


@pytest.mark.slow
def test_a_hold_shows_as_a_failed_check_until_the_file_is_put_back(tmp_path):
    def delivery_passed():
        key = dg.AssetCheckKey(dg.AssetKey(["data", "prices"]), "delivery")
        with instance_of(folder) as instance:
            return instance.get_latest_asset_check_evaluation_record(key).evaluation.passed

    folder = Folder(tmp_path, PRICES[:4], checks={"deliveries": "hold"})
    folder.run()
    folder.write("prices", PRICES[:4].drop("A"))
    assert (folder.srm("run").status, delivery_passed()) == (2, False)
    folder.write("prices", PRICES[:4])
    upkeep(folder)
    assert delivery_passed()
    assert not_fresh(folder) == {}


@pytest.mark.slow
@pytest.mark.parametrize("door", ["command", "schedule"])
def test_a_hold_is_one_failed_blocking_check_at_its_input(tmp_path, door):
    folder = Folder(tmp_path, PRICES[:4], checks={"deliveries": "hold"})
    folder.run()
    folder.write("prices", PRICES[:5])
    shares = pl.read_csv(folder.root / "data/shares.csv")
    folder.write("shares", shares.with_columns(pl.col("shares") / 1000))
    definitions = build_definitions(folder.root)
    if door == "command":
        assert folder.srm("run").status == 2
    with instance_of(folder) as instance:
        if door == "schedule":
            tags = definitions.schedules[0](dg.build_schedule_context()).tags
            job = definitions.resolve_job_def(JOB)
            result = job.execute_in_process(instance=instance, tags=tags, raise_on_error=False)
            assert [event.step_key for event in result.get_step_failure_events()] == ["delivery"]
        run = instance.get_runs()[0]
        assert run.status == dg.DagsterRunStatus.FAILURE
        graph = definitions.resolve_asset_graph()
        latest = instance.event_log_storage.get_latest_asset_check_execution_by_key(
            list(graph.asset_check_keys)
        )
        assert latest.keys() == graph.asset_check_keys
        assert "PLANNED" not in {record.status.name for record in latest.values()}
        evaluations = [record.evaluation for record in latest.values()]
        [failed] = [e for e in evaluations if not e.passed and e.severity.name == "ERROR"]
        assert failed.asset_key == dg.AssetKey(["data", "shares"])
        assert failed.blocking and "data/shares.csv: A from" in failed.description
        assert "changes by a factor of 0.001" in failed.description
        assert run.run_id not in {r.asset_entry.last_run_id for r in instance.get_asset_records()}
        for name in CHAIN:
            key = dg.AssetKey(name)
            states = instance.get_status_by_partition(key, DAYS[3:5], graph.get(key).partitions_def)
            assert [state and state.name for state in states.values()] == ["MATERIALIZED", None]


@pytest.mark.slow
def test_a_killed_run_is_failed_and_reported_by_the_sensor(tmp_path):
    folder = Folder(tmp_path, PRICES[:4], schedule={"on_failure": ALARM})
    sabotaged_run(folder, "warehouse.records.ledger:replace", 1, KILL)
    with instance_of(folder) as instance:
        assert instance.get_runs()[0].status == dg.DagsterRunStatus.STARTED
        upkeep(folder)
        assert instance.get_runs()[0].status == dg.DagsterRunStatus.FAILURE
    assert [status for status, _ in alarms(folder)] == ["killed"]
