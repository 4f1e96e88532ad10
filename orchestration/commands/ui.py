"""`srm ui`."""

import os
import runpy
import signal
import socket
import sys
import warnings
from pathlib import Path

from orchestration.console.terminal import note, warn
from orchestration.dagster_instance.instance import ENVIRONMENT, dagster_home, open_instance, repair
from orchestration.definitions import PROJECT_VARIABLE
from orchestration.projects import project_layout, project_settings
from orchestration.upkeep import UI_VARIABLE
from warehouse.errors import UserError

HOST = "127.0.0.1"
"""The UI has no login, so it is offered to this machine alone."""


def ui(root: Path, port: int) -> None:
    """Become Dagster's web server and daemon."""
    layout = project_layout(root)
    if not layout.data.is_dir() and not layout.settings.exists():
        raise UserError(f"{layout.root} has no data/ and no srm.toml. Name a --project.")
    settings = project_settings(layout)
    home = dagster_home(layout, settings)
    if repaired := repair(layout, settings):
        warn(repaired)
    open_instance(layout, settings).dispose()  # A fault in the user's file is refused in a line.
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise UserError(f"--port {port}: {error.strerror}. Choose another.") from None
    note(f"The Dagster UI is starting at http://{HOST}:{port}. Ctrl-C stops it.")
    os.environ.update(ENVIRONMENT)
    os.environ.update({"DAGSTER_HOME": str(home), PROJECT_VARIABLE: str(layout.root)})
    os.environ[UI_VARIABLE] = f"http://{HOST}:{port}"
    # A folder of the user's named `assets` or `warehouse` must not hide the package.
    os.chdir(home)
    # Dagster treats SIGTERM as it finds Ctrl-C, which a script's background job ignores.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # In this process, so that it gets our signals, and no system has to quote the arguments.
    sys.argv = ["dagster", "dev", "--host", HOST, "--port", str(port), "--log-level", "warning"]
    sys.argv += ["--module-name", "orchestration.definitions", "--attribute", "defs"]
    warnings.filterwarnings("ignore", "Function `dev_command`")
    runpy.run_module("dagster", run_name="__main__")
