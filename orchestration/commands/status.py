"""`srm status`."""

import json
import textwrap
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

from assets.project import Project
from orchestration.console.terminal import say, show_table, warn
from orchestration.health import PUBLISHED_PROBLEMS, Days, Health, examine
from warehouse.errors import RunError, UserError
from warehouse.report.formats import counted


def status(root: Path, as_json: bool = False, check: bool = False) -> None:
    """With `check`, exit with 1 if there is a problem."""
    health, project = examine(root)
    if isinstance(project, Project):
        for warning in project.inputs.warnings:
            warn(warning)
    if as_json:
        print(json.dumps({"ok": not health.problems, **asdict(health)}, indent=2, default=str))
    elif isinstance(project, Project):
        _show_inputs(project)
        _show_tables(health)
        _show_records(health)
        _show_advice(health)
    else:
        _show_last_attempt(health)
    if check and health.problems:
        kinds = ", ".join(dict.fromkeys(problem.kind for problem in health.problems))
        cause = f" {project}" if isinstance(project, UserError) else ""
        raise RunError(f"Check failed: {kinds}.{cause}")
    if isinstance(project, UserError):
        raise project


def _show_inputs(project: Project) -> None:
    calendar, label = project.calendar, " (SIMULATED)" if project.settings.simulated else ""
    if len(calendar):
        say(
            f"Prices{label}: {counted(len(project.institutions), 'institution')}, "
            f"{counted(len(calendar), 'trading day')}, {calendar[0]} to {calendar[-1]}"
        )
    say(f"Inputs: {', '.join(dict.fromkeys(file.input for file in project.inputs.files))}")
    say()


def _show_tables(health: Health) -> None:
    show_table(
        ["Group", "Table", "Current", "Missing", "Outdated"],
        [
            [t.group, t.table, *map(_days, (t.current, t.missing, t.outdated))]
            for t in health.tables
        ],
    )
    for reason in dict.fromkeys(health.skipped.values()):
        names = [name for name, why in health.skipped.items() if why == reason]
        say(f"Skipped: {', '.join(names)}. {reason}")
    say()


def _days(days: Days) -> str:
    if days.first is None:
        return "yes" if days.count else "-"
    span = f"{days.first} to {days.last}" if days.count > 1 else days.first
    return f"{counted(days.count, 'day')}, {span}"


def _show_last_attempt(health: Health) -> None:
    if last := health.last_attempt:
        number = f"{last.run_id}, " if last.run_id else ""
        when = f"{datetime.fromisoformat(last.started_at):%Y-%m-%d %H:%M} UTC"
        say(f"Last {last.command}: {number}{last.status}, started {when}")
        for line in filter(None, [last.message, *last.warnings]):
            say(textwrap.indent(line, "  "))


def _show_records(health: Health) -> None:
    _show_last_attempt(health)
    if health.snapshots:
        say(f"Snapshots for `srm sql --snapshot`: runs {', '.join(map(str, health.snapshots))}")
    if health.rolled_back:
        say(f"Rolled back: the snapshot of run {health.published_run} is published.")
    for flag in health.flags:
        say(f"Flagged ({flag.name}, {flag.severity}): {flag.detail}")
    for problem in health.problems:
        if problem.kind == "stale":
            say(f"Flagged (staleness, warning): {problem.message}")
        elif problem.kind in PUBLISHED_PROBLEMS:
            say(f"Problem ({problem.kind}): {problem.message}", "bold")


def _show_advice(health: Health) -> None:
    told = health.last_attempt.message if health.last_attempt else None
    obstacles = [p for p in health.problems if p.kind in ("damaged", "refused", "held")]
    obstacles = [problem for problem in obstacles if problem.message != told]
    for problem in obstacles:
        say(problem.message, "bold")
    if obstacles:
        return
    if health.running:
        say("A run is in progress. The above is as of the last publication.")
    elif health.up_to_date:
        faulty = any(problem.kind in PUBLISHED_PROBLEMS for problem in health.problems)
        advice = "Nothing is left to compute from these inputs."
        say(advice if faulty else "Everything is up to date.", "bold")
    elif any(table.missing.count or table.outdated.count for table in health.tables):
        say("`srm run` computes what is missing or outdated.", "bold")
    else:
        say("The published warehouse is behind. `srm run` publishes it.", "bold")
