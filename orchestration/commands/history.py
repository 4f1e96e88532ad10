"""`srm rollback`, `srm backup` and `srm restore`."""

import json
from contextlib import suppress
from pathlib import Path

from assets.engine.plan import Plan
from assets.engine.session import run_lock
from assets.registry import all_steps
from assets.version import code_version, libraries
from orchestration.attempt import close_killed, conclude
from orchestration.console.terminal import note, say, warn
from orchestration.projects import load_project, project_layout
from warehouse.errors import UserError
from warehouse.layout import Layout
from warehouse.publishing import backup as backups
from warehouse.publishing.recovery import recover
from warehouse.publishing.rollback import roll_back
from warehouse.records.attempts import Attempt


def rollback(root: Path, run_id: int | None) -> None:
    layout, present = project_layout(root), None
    if not layout.kept_snapshots():
        raise UserError(f"{layout.root} has no snapshot to go back to.")
    with suppress(UserError):  # Unreadable files are no reason to keep bad results published.
        present = Plan(load_project(root), {}).source(all_steps())
    with run_lock(layout, _waiting):
        close_killed(layout)
        if repair := recover(layout):
            warn(repair)
        versions = {"code_version": code_version(), "libraries": json.dumps(libraries())}
        target = roll_back(layout, run_id, present, dagster_run_id="", **versions)
        conclude(layout, Attempt("rollback"), None)
    say(
        f"Published the snapshot of run {target} again. A run with the values or settings that "
        "were withdrawn is held, until they are corrected or `srm run --accept` is given."
    )
    _mention_report(layout)


def backup(root: Path, file: Path) -> None:
    backups.back_up(project_layout(root), file)
    say(f"Wrote {file}, {file.stat().st_size / 1e6:,.1f} MB.")


def restore(root: Path, file: Path) -> None:
    with backups.open_backup(file) as archive:
        if not root.exists():
            root.mkdir(parents=True)
        layout = project_layout(root)
        with run_lock(layout, _waiting):
            close_killed(layout)
            run_id, aside = backups.restore(layout, archive)
            tags = backups.restore_tags(layout, archive)
            conclude(layout, Attempt("restore"), None)
    say(f"Published the warehouse of run {run_id}. `srm run` computes what has changed since.")
    for name, kept_as in tags.items():
        if kept_as != name:
            warn(f"The project has another tag {name}, so the backup's is now {kept_as}.")
    if aside:
        say(f"What it replaces is in {aside}. Delete that when you no longer need it.")
    _mention_report(layout)


def _waiting() -> None:
    note("A run is in progress. Waiting for it.")


def _mention_report(layout: Layout) -> None:
    if layout.report.exists():
        warn(f"{layout.report.name} still shows the other results. `srm report` writes it anew.")
