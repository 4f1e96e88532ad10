"""A project's Dagster definitions."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import dagster as dg

from assets.checks import DELIVERY
from assets.dagster_assets import (
    accepts,
    delivery_checks,
    input_asset,
    input_key,
    model_asset,
    partitions_of,
    publishing_assets,
    report_asset,
    step_asset,
)
from assets.engine.launch import (
    ACCEPT_JOB,
    CHECKED,
    JOB,
    PARTITION,
    PUBLISHED,
    RANGE_END,
    RANGE_START,
    REPORT,
    Launch,
    launch_for,
)
from assets.engine.plan import Plan, Span
from assets.engine.session import Session
from assets.graph import Graph, graph_of, graph_without_data
from assets.limits import refuse_oversized
from assets.project import Project
from assets.registry import MAIN, steps_of
from orchestration.attempt import attempting
from orchestration.automation import FETCH, data_sensor, nightly_schedule
from orchestration.console.progress import LogProgress
from orchestration.dagster_instance.liveness import alive
from orchestration.dagster_instance.ranges import narrow, record_earlier_days
from orchestration.fetch import fetch
from orchestration.projects import load_project, open_session, project_layout, published_plan
from orchestration.settings_file import load_settings
from orchestration.upkeep import accompanying, failure_of, upkeep_sensor
from warehouse.errors import RunError, UserError
from warehouse.layout import Layout
from warehouse.records.attempts import Attempt

PROJECT_VARIABLE = "SRM_PROJECT"


def build_definitions(root: Path) -> dg.Definitions:
    """The assets of the main job and of the studies that are chosen or have run, and automation."""
    layout = project_layout(root)
    settings = load_settings(layout.settings)
    graph = graph_without_data(settings)
    with suppress(UserError):  # The UI stays up. The next run or tick says what is wrong.
        graph = graph_of(published_plan(load_project(root)))

    @dg.resource(description="The project's lock, inputs and working database, for one run.")
    def session(context: dg.InitResourceContext) -> Iterator[Session]:
        try:
            yield from _run_session(layout, graph, context)
        except (UserError, RunError) as error:
            raise dg.Failure(str(error)) from None

    chosen = {s for step in steps_of([MAIN, *settings.studies]) for s in step.lineage}
    computed = [step.name for step in graph.steps if step in chosen]
    job = _job([*computed, CHECKED, PUBLISHED, REPORT], graph)
    accept = dg.define_asset_job(
        ACCEPT_JOB,
        _selection([CHECKED, PUBLISHED, REPORT], graph),
        description="Accept a delivery that is held, as `srm run --accept` does, and publish it.",
    )
    return dg.Definitions(
        assets=[*_assets(graph, root, lasting=True), report_asset()],
        jobs=[job, accept],
        schedules=[nightly_schedule(layout, settings, job, graph)],
        sensors=[data_sensor(layout, settings, job, graph), upkeep_sensor(layout, graph)],
        resources={"session": session},
        executor=dg.in_process_executor,
    )


def job_for(session: Session, launch: Launch) -> dg.JobDefinition:
    """The job cut down to a launch, to run in this process on an open session.

    It has no earlier partitions, since Dagster lists them all for each asset that has none.
    """

    @dg.resource
    def opened(context: dg.InitResourceContext) -> Session:
        assert context.instance and context.run
        narrow(context.instance, context.run)
        return session

    graph = graph_of(session.plan, launch.assets)
    first = date.fromisoformat(launch.tags.get(RANGE_START, str(graph.last)))
    return dg.Definitions(
        assets=_assets(replace(graph, first=first), session.project.layout.root, lasting=False),
        jobs=[_job(launch.assets, graph)],
        resources={"session": opened},
    ).resolve_job_def(JOB)


@dg.definitions
def defs() -> dg.Definitions:
    """The definitions of the project in `SRM_PROJECT`, or else in the current folder."""
    return build_definitions(Path(os.environ.get(PROJECT_VARIABLE, ".")))


def _run_session(
    layout: Layout, graph: Graph, context: dg.InitResourceContext
) -> Iterator[Session]:
    """The session of a run that Dagster launched, on record and watched like one of `srm run`."""
    log, instance, run = context.log, context.instance, context.run
    assert log and instance and run
    if not {PARTITION, RANGE_START} & set(run.tags) and isinstance(run.tags, dict):
        # `dagster job execute` names no partition, and Dagster cannot run these assets without.
        days = dict.fromkeys([RANGE_START, RANGE_END], str(graph.last))
        run.tags.update(launch_for({}, Span()).tags | days)
    narrow(instance, run)

    def load() -> Project:
        project = load_project(layout.root)
        asked = [s for s in graph.steps if dg.AssetKey(s.name) in (run.asset_selection or ())]
        refuse_oversized(project, [*steps_of([MAIN, *project.settings.studies]), *asked])
        return project

    attempt = Attempt(dagster_run_id=run.run_id)
    with attempting(layout, attempt, log.warning), alive(layout, run.run_id):
        if FETCH in run.tags:
            settings = load_settings(layout.settings).fetch
            failures = fetch(layout.root, settings, attempt.warnings.append)
            attempt.message = " ".join(failures) or None
        for warning in attempt.warnings:
            log.warning(warning)
        with (
            open_session(load, LogProgress(log.info), log.info, attempt, log.warning) as session,
            accompanying(instance, session, run.run_id, accepts(run)),
        ):
            for warning in session.project.inputs.warnings:
                log.warning(warning)
            yield session
            # Dagster tells a resource nothing of how the run went.
            state = instance.get_run_by_id(run.run_id)
            if state and state.status == dg.DagsterRunStatus.CANCELING:
                session.fail(KeyboardInterrupt())
            elif instance.get_run_stats(run.run_id).steps_failed:
                session.fail(failure_of(instance, run.run_id))


def _assets(graph: Graph, root: Path, lasting: bool) -> list[Any]:
    def plan_now() -> Plan:
        return Plan(load_project(root), {})

    partitions = partitions_of(graph, lasting)
    computed = [step_asset(step, graph, partitions, record_earlier_days) for step in graph.steps]
    given = [input_asset(name, partitions, plan_now) for name in graph.inputs]
    checks = [delivery_checks(graph)] if graph.inputs else []
    models = [model_asset(name, plan_now) for names in graph.classes.values() for name in names]
    return [*given, *models, *checks, *computed, *publishing_assets(graph, keeps_history=lasting)]


def _selection(names: list[str], graph: Graph) -> dg.AssetSelection:
    """These assets with their checks, and the check of the delivery."""
    checks = [dg.AssetCheckKey(input_key(name), DELIVERY) for name in graph.inputs]
    return dg.AssetSelection.assets(*names) | dg.AssetSelection.checks(*checks)


def _job(names: list[str], graph: Graph) -> Any:
    return dg.define_asset_job(
        JOB,
        _selection(names, graph),
        description="Compute what is missing or outdated, check it, and publish it.",
    )
