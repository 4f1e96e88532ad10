"""The status that Dagster shows agrees with the warehouse."""

import dagster as dg
import polars as pl
import pytest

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


def test_results_that_dagster_did_not_see_look_current(tmp_path):
    folder = Folder(tmp_path, PRICES[:4])
    folder.compute()
    upkeep(folder)
    assert not_fresh(folder) == {}


@pytest.mark.slow
def test_a_hold_shows_as_a_failed_check_until_the_file_is_put_back(tmp_path):
    def delivery_passed():
        key = dg.AssetCheckKey(dg.AssetKey("checked_warehouse"), "delivery")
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
def test_a_killed_run_is_failed_and_reported_by_the_sensor(tmp_path):
    folder = Folder(tmp_path, PRICES[:4], schedule={"on_failure": ALARM})
    sabotaged_run(folder, "warehouse.records.ledger:replace", 1, KILL)
    with instance_of(folder) as instance:
        assert instance.get_runs()[0].status == dg.DagsterRunStatus.STARTED
        upkeep(folder)
        assert instance.get_runs()[0].status == dg.DagsterRunStatus.FAILURE
    assert [status for status, _ in alarms(folder)] == ["killed"]
