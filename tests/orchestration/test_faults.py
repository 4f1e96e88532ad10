"""Real processes: kills, a full disk, readers and rival writers, and a Dask cluster."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import dagster as dg
import pytest

from assets.engine.session import run_lock
from assets.estimation import estimates
from orchestration.dagster_instance.instance import open_instance
from orchestration.projects import load_project
from tests.support import Folder, assert_identical, simulated_prices
from warehouse.errors import RunError
from warehouse.layout import Layout

PRICES = simulated_prices(48)
CHUNKED = {"compute": {"chunk_days": 8}, "checks": {"stale_days": 100_000}}
RESEEDED = {"simulation": {"seed": 1}}
REPOSITORY = Path(__file__).parents[2]

# `srm run`, with some code run just before the n-th call of a function.
SABOTAGE = """
import os, resource, signal, sys
import {module} as module
from orchestration.cli import main
owner, calls = {owner}, []
original = getattr(owner, "{name}")
def sabotaged(*args, **kwargs):
    calls.append(1)
    if len(calls) == {call}:
        {action}
    return original(*args, **kwargs)
setattr(owner, "{name}", sabotaged)
main(["run", "--project", sys.argv[1]])
"""
KILL = "os.kill(os.getpid(), signal.SIGKILL)"
ALARM = [
    sys.executable,
    "-c",
    "import json, os, sys; "
    "print(json.dumps([os.environ['SRM_STATUS'], sys.stdin.read()]), file=open('alarms', 'a'))",
]


def alarms(folder):
    """The status and message of each start of `ALARM`."""
    path = folder.root / "alarms"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def start(*arguments):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen([sys.executable, *arguments], cwd=REPOSITORY, text=True, **pipes)


def sabotaged_run(folder, function, call, action):
    module, _, path = function.partition(":")
    owner, _, name = f"module.{path}".rpartition(".")
    code = SABOTAGE.format(module=module, owner=owner, name=name, call=call, action=action)
    process = start("-c", code, folder.root)
    return process.communicate(timeout=300)[1], process.returncode


@pytest.fixture(scope="module")
def reseeded(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("fresh"), PRICES, **RESEEDED)
    folder.compute()
    return folder.results()


@pytest.fixture
def project(tmp_path):
    """A published project whose seed has since changed."""
    folder = Folder(tmp_path, PRICES, **CHUNKED)
    folder.compute()
    folder.published = folder.results()
    folder.configure(**RESEEDED)
    return folder


@pytest.mark.slow
def test_kills_leave_the_published_warehouse_whole_and_finished_chunks_done(project, reseeded):
    points = [
        # In the third chunk's transaction, after its old rows were deleted.
        ("warehouse.store:Store.delete", 2 * len(estimates.tables) + 2, KILL),
        ("warehouse.publishing.publish:_flush", 1, KILL),
        ("warehouse.publishing.publish:point_to", 1, KILL),
    ]
    project.configure(schedule={"on_failure": ALARM})
    for number, point in enumerate(points):
        assert sabotaged_run(project, *point)[1] == -9
        assert_identical(project.results(), project.published)
        assert health(project)["last_attempt"]["status"] == "killed"
        if number == 0:
            line = next(s for s in project.srm("status").out.splitlines() if "estimates" in s)
            assert line.index("16 days") < line.index("32 days")
    assert "estimates" not in project.run().err
    assert_identical(project.results(), reseeded)
    states = project.query("SELECT status FROM runs ORDER BY run_id")["status"].to_list()
    assert states == ["succeeded", "interrupted", "interrupted", "interrupted", "succeeded"]
    assert [status for status, _ in alarms(project)] == ["killed"] * 3
    opened = load_project(project.root)
    with open_instance(opened.layout, opened.settings) as instance:
        states = [run.status for run in instance.get_runs()]
    assert states == [dg.DagsterRunStatus.SUCCESS, *[dg.DagsterRunStatus.FAILURE] * 3]


def health(folder):
    outcome = folder.srm("status", "--check", "--format", "json")
    state = json.loads(outcome.out)
    assert outcome.status == (not state["ok"])
    return state


@pytest.mark.slow
def test_ctrl_c_stops_cleanly_and_the_next_run_resumes(project, reseeded):
    action = "os.kill(os.getpid(), signal.SIGINT)"
    message, status = sabotaged_run(project, "warehouse.records.ledger:replace", 3, action)
    assert (status, "Traceback" in message, "Interrupted" in message) == (1, False, True), message
    assert_identical(project.results(), project.published)
    assert health(project)["last_attempt"]["status"] == "interrupted"
    assert project.compute()["estimates"] == 32
    assert_identical(project.results(), reseeded)


@pytest.mark.slow
@pytest.mark.parametrize(
    "point",
    [
        ("srm_core.main_job:simulate_stretch", 1),  # On a worker's thread.
        pytest.param(
            ("warehouse.records.ledger:replace", 1), marks=pytest.mark.slow
        ),  # On the main one.
    ],
)
def test_sigterm_ends_a_run_that_is_deep_in_compiled_code(project, point):
    # Deriving this key takes far longer than the test waits, and cannot be interrupted.
    action = (
        "import hashlib, threading; threading.Timer(0.2, os.kill, [os.getpid(), 15]).start(); "
        "hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)"
    )
    project.configure(compute={"threads": 1})
    message, status = sabotaged_run(project, *point, action)
    assert (status, "Traceback" in message, "Interrupted" in message) == (1, False, True), message
    assert_identical(project.results(), project.published)
    assert [problem["kind"] for problem in health(project)["problems"]] == ["interrupted"]


@pytest.mark.slow
def test_a_second_signal_prints_no_traceback(project):
    # `timeout` signals the process and then its group. Here the second comes during the clean-up.
    action = (
        "exec('import time\\ntry: os.kill(os.getpid(), 15); time.sleep(9)"
        "\\nfinally: time.sleep(0.5); os.kill(os.getpid(), 15); time.sleep(9)')"
    )
    message, status = sabotaged_run(project, "orchestration.commands.run:_execute", 1, action)
    assert (status, "Traceback" in message, "Interrupted" in message) == (1, False, True), message
    assert health(project)["last_attempt"]["status"] == "interrupted"


@pytest.mark.slow
@pytest.mark.parametrize("how", ["pipes", pytest.param("descriptors", marks=pytest.mark.slow)])
def test_closed_output_neither_stops_nor_fails_a_run(project, reseeded, how):
    command = ["-m", "orchestration", "run", "--project", project.root]
    if how == "pipes":
        run = start(*command)
        run.stdout.close()
        run.stderr.close()
    else:
        closing = ["sh", "-c", 'exec "$@" <&- >&- 2>&-', "sh", sys.executable, *command]
        run = subprocess.Popen(closing, cwd=REPOSITORY)
    assert run.wait(timeout=300) == 0
    assert_identical(project.results(), reseeded)
    assert health(project)["ok"]


@pytest.mark.slow
def test_a_refusal_reaches_the_monitor_and_the_command_as_data(project):
    text = "$(touch${IFS}ran)`touch${IFS}ran`"
    project.configure(schedule={"on_failure": ALARM})
    project.compute()
    assert health(project)["ok"] and alarms(project) == []
    assert "on_failure" not in project.query("SELECT max(settings) FROM runs").item()
    (project.root / "data/prices.csv").write_text(f"date,A\n2020-01-01,1\n2020-01-02,{text}\n")
    refusal = project.srm("run").err
    assert text[:10] in refusal
    assert alarms(project) == [["refused", refusal]]
    assert not (project.root / "ran").exists()
    assert health(project)["last_attempt"]["status"] == "refused"
    assert project.srm("status").status == 2

    project.write("prices", PRICES)
    plain = project.srm("status")
    assert (plain.status, "Last run: refused" in plain.out) == (0, True)
    assert not health(project)["ok"]
    assert "Nothing to do" in project.run().out
    assert health(project)["ok"]
    project.configure(checks={"stale_days": 7})
    assert [problem["kind"] for problem in health(project)["problems"]] == ["stale"]

    project.configure(grid={"periods": 20})  # A fault in the same file does not silence it.
    project.srm("run")
    assert "[grid] periods" in alarms(project)[1][1]
    project.configure(schedule={"on_failure": ["./absent"]})
    outcome = project.srm("run")
    assert (outcome.status, "./absent cannot be started" in outcome.err) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("point", [("warehouse.records.ledger:replace", 3), ("shutil:copyfile", 1)])
def test_a_full_disk_loses_nothing(project, reseeded, point):
    # A limit on file sizes makes writes fail as a full disk does, and needs no privileges.
    full = "resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))"
    message, status = sabotaged_run(project, *point, full)
    assert (status, "Traceback" in message, "disk is full" in message) == (1, False, True), message
    assert_identical(project.results(), project.published)
    [problem] = health(project)["problems"]
    assert (problem["kind"], "disk is full" in problem["message"]) == ("failed", True)
    project.compute()
    assert_identical(project.results(), reseeded)


READER = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=True)
for _ in sys.stdin:
    print(connection.sql("SELECT bit_xor(hash(mes)) FROM estimates").fetchall(), flush=True)
"""


def test_an_open_reader_keeps_its_state_and_blocks_nothing(project, reseeded):
    def ask():
        print(file=reader.stdin, flush=True)
        return reader.stdout.readline()

    project.configure(retention={"snapshots": 0})  # Its snapshot is even deleted.
    with start("-c", READER, project.root / "warehouse.duckdb") as reader:
        before = ask()
        project.compute()
        assert_identical(project.results(), reseeded)
        assert ask() == before != ""


@pytest.mark.slow
def test_two_runs_at_once_take_turns(project, reseeded):
    with run_lock(Layout(project.root), print):
        runs = [start("-m", "orchestration", "run", "--project", project.root) for _ in range(2)]
        assert all("Another run is in progress" in run.stderr.readline() for run in runs)
        assert "A run is in progress" in project.srm("status").out
    outputs = [run.communicate(timeout=300)[0] for run in runs]
    assert [run.returncode for run in runs] == [0, 0]
    assert sorted("Nothing to do" in output for output in outputs) == [False, True]
    assert_identical(project.results(), reseeded)


@pytest.mark.slow
def test_a_day_at_a_time_equals_a_full_run(tmp_path, reseeded):
    folder = Folder(tmp_path, PRICES[:46], **RESEEDED)
    folder.compute()
    for days in (47, 48):
        folder.write("prices", PRICES[:days])
        run = start("-m", "orchestration", "run", "--project", folder.root)
        assert "estimates: 1 done" in run.communicate(timeout=300)[1]
    assert_identical(folder.results(), reseeded)


@pytest.mark.slow
def test_dask_gives_the_same_bits_and_survives_a_killed_worker(project, reseeded, monkeypatch):
    from distributed import LocalCluster

    from assets.engine import workers

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, cluster.get_client() as client:
        pids, submit, killed = client.run(os.getpid), workers.Workers._submit, []

        def submit_then_kill(self, task):
            future = submit(self, task)
            while not killed:  # Kill the worker that is computing the first chunk.
                busy = [address for address, keys in client.processing().items() if keys]
                killed.extend(os.kill(pids[address], 9) for address in busy)
                time.sleep(0.001)
            return future

        monkeypatch.setattr(workers.Workers, "_submit", submit_then_kill)
        project.configure(compute={"scheduler": cluster.scheduler_address})
        project.compute()
    assert len(killed) == 1
    assert_identical(project.results(), reseeded)


@pytest.mark.slow
def test_losing_every_dask_worker_fails_the_run(project, monkeypatch):
    from distributed import LocalCluster

    from assets.engine import workers

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **options) as cluster:
        submit = workers.Workers._submit

        def stop_then_submit(self, task):
            cluster.scale(0)
            while self._client.nthreads():
                time.sleep(0.01)
            return submit(self, task)

        monkeypatch.setattr(workers.Workers, "_submit", stop_then_submit)
        project.configure(compute={"scheduler": cluster.scheduler_address, "worker_wait": 1})
        with pytest.raises(RunError, match="no worker for 1 s"):
            project.compute()
    assert_identical(project.results(), project.published)
    assert health(project)["last_attempt"]["status"] == "failed"


OLD_CLIENT = """
import duckdb, sys
sys.stdout.reconfigure(line_buffering=True)
def look():
    connection = duckdb.connect(sys.argv[1], read_only=True)
    print(connection.sql("SELECT max(run_id) FROM runs").fetchone()[0])
    return connection
first = look()
input()
second = look()
first.close(), second.close()
look()
"""


def test_an_old_client_sees_a_new_snapshot_once_all_its_connections_are_closed(project):
    old = Path(sys.prefix) / "duckdb-1.2"
    if not old.is_dir():
        pytest.skip("DuckDB 1.2 is not installed")
    code = f"import sys; sys.path.insert(0, {str(old)!r})\n{OLD_CLIENT}"
    with start("-c", code, project.root / "warehouse.duckdb") as client:
        assert client.stdout.readline() == "1\n"
        project.compute()
        assert client.communicate("\n", timeout=60)[0].split() == ["1", "2"]
