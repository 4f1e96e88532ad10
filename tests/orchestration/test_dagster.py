"""The definitions, the schedule and sensor, the event log, and the UI."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from datetime import date
from itertools import pairwise
from pathlib import Path

import dagster as dg
import polars as pl
import pytest
from dagster._core.definitions.data_version import CachingStaleStatusResolver
from dagster._core.loader import LoadingContextForTest
from dagster._core.storage.event_log import SqliteEventLogStorage
from playwright.sync_api import expect

from assets.column_lineage import column_sources
from assets.engine.launch import RANGE_END, RANGE_START
from assets.registry import MAIN, steps_of
from orchestration import automation
from orchestration.definitions import ACCEPT_JOB, JOB, build_definitions
from orchestration.instance import batched_log, open_instance, own_log
from orchestration.projects import load_project
from orchestration.ranges import DATA_VERSION
from tests.browser import browser  # noqa: F401
from tests.orchestration.test_faults import ALARM, KILL, alarms, sabotaged_run
from tests.support import Folder, assert_identical, simulated_prices
from warehouse import catalog
from warehouse.tables.inputs import INPUT_TABLES

PRICES = simulated_prices(48)
DAYS = [str(day) for day in PRICES["date"]]
CHAIN = ["prices", "market_index", "parameters", "estimates", "model_risk", "buckets", "agreement"]


def instance_of(folder):
    project = load_project(folder.root)
    return open_instance(project.layout, project.settings)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("reference"), PRICES)
    folder.compute()
    return folder


def test_every_asset_is_described_and_the_main_ones_are_partitioned(reference):
    definitions = build_definitions(reference.root)
    dg.Definitions.validate_loadable(definitions)
    assert definitions.resolve_job_def(JOB).backfill_policy == dg.BackfillPolicy.single_run()
    specs = {spec.key.to_user_string(): spec for spec in definitions.resolve_all_asset_specs()}
    assert all(s.description and s.kinds and s.group_name != "default" for s in specs.values())
    for name in CHAIN:
        assert specs[name].partitions_def.get_first_partition_key() == DAYS[0]
        assert specs[name].metadata["dagster/column_schema"].columns[0].name == "date"
    assert {dep.asset_key.path[-1] for dep in specs["report"].deps} == {"published_warehouse"}


def test_the_lineage_is_a_chain_that_inputs_enter_once(reference):
    graph = build_definitions(reference.root).resolve_asset_graph()
    parents = {
        node.key.to_user_string(): {key.to_user_string() for key in node.parent_keys}
        for node in graph.asset_nodes
    }
    assert parents["prices"] == {"data/prices", "data/shares"}
    for earlier, later in pairwise(CHAIN[:5]):
        assert parents[later] == {earlier}
    assert parents["checked_warehouse"] == {"model_risk", "agreement", "data_quality"}
    lineage = graph.get(dg.AssetKey("model_risk")).metadata["dagster/column_lineage"]
    assert {dep.column_name for dep in lineage.deps_by_column["spread"]} == {"mes", "delta_covar"}


def test_column_lineage_names_columns_that_exist():
    tables = catalog.tables() | {f"data/{name}": table for name, table in INPUT_TABLES.items()}
    traced = [step for step in steps_of([MAIN]) if column_sources(step)]
    assert [step.name for step in traced] == CHAIN
    for step in traced:
        for column, sources in column_sources(step).items():
            assert column in step.table.names
            assert all(name in tables[asset].names for asset, name in sources)


def not_fresh(folder):
    """For each asset, the partitions that the UI shows as missing or outdated."""
    graph, found = build_definitions(folder.root).resolve_asset_graph(), {}
    with instance_of(folder) as instance:
        resolver = CachingStaleStatusResolver(instance, graph, LoadingContextForTest(instance))
        for node in graph.asset_nodes:
            keys = node.partitions_def.get_partition_keys() if node.partitions_def else [None]
            if node.is_external:
                assert instance.fetch_observations(node.key, limit=1).records
            elif days := [k for k in keys if resolver.get_status(node.key, k).name != "FRESH"]:
                found[node.key.to_user_string()] = days
    found.pop("report", None)  # `srm run` writes none.
    return found


def upkeep(folder):
    with instance_of(folder) as instance:
        build_definitions(folder.root).sensors[1](dg.build_sensor_context(instance=instance))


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
    sabotaged_run(folder, "warehouse.ledger:replace", 1, KILL)
    with instance_of(folder) as instance:
        assert instance.get_runs()[0].status == dg.DagsterRunStatus.STARTED
        upkeep(folder)
        assert instance.get_runs()[0].status == dg.DagsterRunStatus.FAILURE
    assert [status for status, _ in alarms(folder)] == ["killed"]


@pytest.mark.slow
def test_older_history_is_run_and_held_and_accepted_without_a_reload(tmp_path):
    options = {"checks": {"deliveries": "hold"}, "schedule": {"on_failure": ALARM}}
    folder = Folder(tmp_path, PRICES, **options)
    folder.write("prices", PRICES[3:])
    folder.compute()
    definitions = build_definitions(folder.root)
    crash = pl.when(pl.int_range(pl.len()) == 47).then(pl.col("A") / 9).otherwise("A")
    folder.write("prices", PRICES.with_columns(A=crash))
    tags = definitions.schedules[0](dg.build_schedule_context()).tags
    with instance_of(folder) as instance:
        options = {"instance": instance, "raise_on_error": False}
        assert not definitions.resolve_job_def(JOB).execute_in_process(tags=tags, **options).success
        [(status, message)] = alarms(folder)
        assert (status, "A goes from" in message) == ("held", True)
        assert definitions.resolve_job_def(ACCEPT_JOB).execute_in_process(**options).success
        assert DAYS[0] in instance.get_materialized_partitions(dg.AssetKey("agreement"))
    assert len(folder.query("FROM market_index")) == 48
    assert "A goes from" in folder.query("SELECT max(accepted) FROM runs").item()


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["job", "execute", "-j", JOB],
        ["asset", "materialize", "--select", "*", "--partition-range", f"{DAYS[0]}...{DAYS[-1]}"],
    ],
)
def test_dagsters_own_commands_work(reference, tmp_path, command):
    folder = Folder(tmp_path / "project", PRICES)
    (tmp_path / "dagster.yaml").write_text("telemetry: {enabled: false}")
    where = {"SRM_PROJECT": str(folder.root), "DAGSTER_HOME": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-m", "dagster", *command, "-m", "orchestration.definitions"],
        env=os.environ | where,
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    assert_identical(folder.results(), reference.results())
    assert json.loads(folder.srm("status", "--format", "json").out)["up_to_date"]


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
def test_the_sensor_and_schedule_launch_the_range_that_changed(reference, tmp_path, monkeypatch):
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


@contextmanager
def serving(folder):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [
        sys.executable,
        "-m",
        "orchestration",
        "ui",
        "--port",
        str(port),
        "--project",
        folder.root,
    ]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    server = subprocess.Popen(command, env=environment, start_new_session=True)
    address = f"http://127.0.0.1:{port}"
    try:
        wait_for(lambda: server.poll() is not None or answers(f"{address}/server_info"))
        yield address
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()


def answers(url):
    try:
        return urllib.request.urlopen(url, timeout=5).status == 200
    except OSError:
        return False


def wait_for(condition, pause=lambda: time.sleep(0.5), seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        pause()


@pytest.mark.slow
def test_the_ui_shows_the_lineage_and_launches_a_partition(browser, reference, tmp_path):  # noqa: F811
    folder = Folder(tmp_path, PRICES)
    with (
        serving(folder) as address,
        browser.new_page(viewport={"width": 2200, "height": 1200}) as page,
    ):
        page.set_default_timeout(120_000)
        page.route(
            "**/*", lambda r: r.continue_() if r.request.url.startswith(address) else r.abort()
        )
        location = f"{address}/locations/orchestration.definitions:defs"
        page.goto(f"{location}/asset-groups/main")
        for name in CHAIN:
            expect(page.get_by_text(name, exact=True).first).to_be_attached(timeout=120_000)
        page.goto(f"{location}/jobs/{JOB}")
        page.get_by_role("button", name="Materialize all").click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_role("textbox").first.fill(DAYS[45])
        dialog.get_by_role("textbox").first.press("Enter")
        dialog.get_by_role("button", name="Launch").click()
        with instance_of(folder) as instance:
            wait_for(  # Routed requests go on only while Playwright waits.
                lambda: any(run.is_finished for run in instance.get_runs()),
                pause=lambda: page.wait_for_timeout(500),
            )
            assert instance.get_runs()[0].is_success
    day = f"FROM estimates WHERE date = '{DAYS[45]}' ORDER BY ALL"
    assert folder.query("FROM estimates ORDER BY ALL").equals(reference.query(day))
