"""`srm ui`, in a browser."""

import os
import signal
import socket
import subprocess
import sys
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import pytest
from dagster._utils.interrupts import setup_interrupt_handlers
from playwright.sync_api import expect

from orchestration.definitions import JOB
from tests.browser import browser  # noqa: F401
from tests.orchestration.dagster_support import (
    CHAIN,
    DAYS,
    PRICES,
    instance_of,
    reference,  # noqa: F401
    wait_for,
)
from tests.support import Folder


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
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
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


def test_the_ui_starts_without_exec_which_would_split_its_arguments_on_windows(
    tmp_path, monkeypatch
):
    def record(*arguments, **_):
        started.append((arguments[3:5], os.environ["SRM_PROJECT"]))

    folder, started = Folder(tmp_path / "our banks", PRICES[:3]), []
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    monkeypatch.setattr("dagster._cli.dev.dev_command_impl", record)
    monkeypatch.delattr(os, "execve")
    monkeypatch.delattr(os, "execv")
    monkeypatch.setattr(sys, "argv", [])  # It changes these three for good.
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.chdir(tmp_path)
    outcome = folder.srm("ui", "--port", port)
    assert (outcome.status, started) == (0, [((port, "127.0.0.1"), str(folder.root))])


def test_sigterm_stops_a_ui_that_a_script_started_in_the_background(tmp_path, monkeypatch):
    """A shell starts such a job with Ctrl-C ignored. Dagster gives SIGTERM the same handler."""

    def serve(*_, **__):
        setup_interrupt_handlers()
        handlers.append(signal.getsignal(signal.SIGTERM))

    folder, handlers = Folder(tmp_path, PRICES[:3]), []
    monkeypatch.setattr("dagster._cli.dev.dev_command_impl", serve)
    monkeypatch.setattr(sys, "argv", [])
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.chdir(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    before = {n: signal.signal(n, signal.SIG_IGN) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        folder.srm("ui", "--port", port)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    assert handlers == [signal.default_int_handler]
