"""`srm run`."""

import time
import uuid
from dataclasses import replace
from pathlib import Path

from assets.checks import staleness
from assets.engine.launch import ACCEPT, Launch, launch_for
from assets.engine.plan import Plan, Span
from assets.engine.session import Session
from assets.engine.step import Step
from assets.project import Project
from assets.registry import MAIN, groups
from assets.settings import STUDIES
from orchestration.console.progress import show_progress
from orchestration.console.summary import show_briefing, warn_of_checks
from orchestration.console.terminal import note, say, warn
from orchestration.dagster_instance.liveness import alive
from orchestration.projects import chosen_steps, load_project, open_session
from orchestration.unattended import STOP
from warehouse.database import open_read_only
from warehouse.errors import UserError, disk_is_full, is_interrupt
from warehouse.intake.inputs import name_some
from warehouse.publishing.publish import published_run
from warehouse.records.attempts import Attempt
from warehouse.records.holes import read_holes


def run(
    root: Path,
    span: Span,
    studies: list[str],
    threads: int | None,
    accept: bool = False,
    attempt: Attempt | None = None,
) -> None:
    """Compute what is missing or outdated within `span`, through Dagster, and publish."""
    started, attempt = time.monotonic(), attempt or Attempt()
    if unknown := [name for name in studies if name not in STUDIES]:
        raise UserError(f"--study {unknown[0]}: no such study. There are {', '.join(STUDIES)}.")

    def load() -> Project:
        project = _with_threads(load_project(root), threads)
        chosen_steps(project, studies)
        _check_span(project, span)
        return project

    with show_progress() as progress, open_session(load, progress, note, attempt, warn) as session:
        layout, steps = session.project.layout, chosen_steps(session.project, studies)
        for warning in session.project.inputs.warnings:
            warn(warning)
        _tell_skipped(session.plan, steps)
        # A run that is held still has Dagster check the delivery, so that the UI shows it.
        held = session.verdict.holds and not accept
        work = {} if held else session.plan.work(steps, span)
        if not session.verdict.holds and not work and not session.unpublished:
            if stale := staleness(session.project):
                warn(f"staleness: {stale}")
            say(
                "Nothing to do: the warehouse is up to date"
                + (" in this range." if span != Span() else ".")
            )
            return
        launch = Launch([], {}) if held else launch_for(work, span)
        if accept:
            launch.tags[ACCEPT] = "true"
        _execute(session, launch, attempt)
        told = {hole.table for hole in read_holes(session.store)}  # Publishing has warned of these.
        if withheld := session.plan.withheld(s for s in session.steps if s.name not in told):
            names = name_some([table.name for table in withheld])
            warn(f"Outdated rows outside this run are left out of {names}. See `srm status`.")
        if published_run(layout) != session.run_id:  # As when a rollback's cause was undone.
            say("Nothing new to publish: the warehouse has these results already.")
            return
    if len(session.project.calendar) and (not studies or {"crash", "validation"} & {*studies}):
        with open_read_only(layout.published) as published:
            show_briefing(published)
    say(f"Published {layout.published} in {time.monotonic() - started:.0f} s.")


def _execute(session: Session, launch: Launch, attempt: Attempt) -> None:
    from orchestration.dagster_instance.instance import repair

    if len(launch.assets) > 2:
        _ = session.workers  # A cluster that is out of reach is refused before the run starts.
    try:
        _launch(session, launch, attempt)
    except Exception as error:
        if isinstance(error, UserError) or is_interrupt(error) or disk_is_full(error):
            raise
        if not (repaired := repair(session.project.layout, session.project.settings)):
            raise
        session.warn(repaired)
        session.error = None
        _launch(session, launch, attempt)
    warn_of_checks(session.store, session.run_id)


def _launch(session: Session, launch: Launch, attempt: Attempt) -> None:
    from orchestration.dagster_instance.instance import open_instance
    from orchestration.definitions import job_for
    from orchestration.upkeep import accompanying, failure_of

    project, run_id = session.project, str(uuid.uuid4())
    attempt.dagster_run_id = run_id
    with (
        open_instance(project.layout, project.settings, session.warn) as instance,
        alive(project.layout, run_id),
        accompanying(instance, session, run_id, ACCEPT in launch.tags),
    ):
        result = job_for(session, launch).execute_in_process(
            instance=instance,
            run_id=run_id,
            tags=launch.tags,
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            raise_on_error=False,
        )
        if not result.success and STOP.is_set():
            session.error = KeyboardInterrupt()
        elif not result.success:
            session.fail(failure_of(instance, run_id))
    if session.error:
        raise session.error


def _with_threads(project: Project, threads: int | None) -> Project:
    if threads is None:
        return project
    compute = project.settings.compute.model_copy(update={"threads": threads})
    return replace(project, settings=project.settings.model_copy(update={"compute": compute}))


def _check_span(project: Project, span: Span) -> None:
    if span.first and span.last and span.first > span.last:
        raise UserError(f"--from {span.first} is after --to {span.last}.")
    calendar = project.calendar
    if len(calendar) and span.select(calendar.to_frame()).is_empty():
        raise UserError(
            f"No trading day lies in the range of --from and --to. "
            f"{project.inputs.source('prices')} runs from {calendar[0]} to {calendar[-1]}."
        )


def _tell_skipped(plan: Plan, steps: list[Step]) -> None:
    skipped: dict[str, list[Step]] = {}
    for step in steps:
        if reason := plan.skipped(step):
            skipped.setdefault(reason, []).append(step)
    for reason, which in skipped.items():
        whole = [
            g
            for g in dict.fromkeys(map(groups().get, which))
            if all(s in which for s in steps if groups()[s] == g)
        ]
        names = ["the main job" if group == MAIN else f"the study {group}" for group in whole]
        names += [step.name for step in which if groups()[step] not in whole]
        note(f"Skipped {', '.join(names)}. {reason}")
