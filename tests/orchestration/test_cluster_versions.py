"""A Dask cluster of real processes on this machine, some of which have other code or none."""

import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import pytest

from assets.engine.workers import Workers
from assets.settings.operation import ComputeSettings
from warehouse.errors import UserError

pytestmark = pytest.mark.slow

REPOSITORY = Path(__file__).parents[2]
PACKAGES = ("srm_core", "warehouse", "assets")


@pytest.fixture
def address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture
def start(tmp_path, address):
    """A function that starts a "scheduler" or "worker" with the "same" code, "other" or "no"."""
    paths = {"same": REPOSITORY, "other": tmp_path / "other", "no": tmp_path / "no"}
    for package in PACKAGES:
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(REPOSITORY / package, paths["other"] / package, ignore=ignored)
        (paths["no"] / package).mkdir(parents=True)  # An empty package hides the installed one.
        (paths["no"] / package / "__init__.py").touch()
    with (paths["other"] / "srm_core/status.py").open("a") as source:
        source.write("# Another release.\n")
    arguments = {
        "scheduler": ["--host", address],
        "worker": [address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny"],
    }
    with ExitStack() as stack:

        def start(role, code):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments[role]]
            command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(command, cwd=paths[code])  # Python looks there first.
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        yield start


@pytest.mark.parametrize(("code", "found"), [("other", r"srm \S+\+\w+"), ("no", "no srm")])
def test_a_worker_that_joins_late_with_other_code_computes_nothing(
    start, address, tmp_path, code, found
):
    start("scheduler", "same")
    first = start("worker", "same")
    with closing(Workers(ComputeSettings(scheduler=address))) as workers:
        assert list(workers.run([partial(pow, 2, 5)])) == [32]
        first.kill()
        start("worker", code)
        with pytest.raises(UserError, match=rf"the worker tcp://127.0.0.1:\d+ has {found}, and"):
            list(workers.run([(tmp_path / "computed").touch]))
    assert not (tmp_path / "computed").exists()
    with pytest.raises(UserError, match=f"the worker .* has {found}, and"):
        Workers(ComputeSettings(scheduler=address))


def test_a_scheduler_without_srm_is_refused_at_the_start(start, address):
    start("scheduler", "no")
    with pytest.raises(UserError, match=r"\[compute\] scheduler .*: the scheduler has no srm"):
        Workers(ComputeSettings(scheduler=address))
