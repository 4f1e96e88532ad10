"""Keeping the Dagster instance true and small: around each run, and by a sensor between runs."""

import json
import os
import threading
import urllib.request
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress

import dagster as dg

from assets.dagster_assets import delivery_evaluations
from assets.engine.gate import Verdict, judge
from assets.engine.plan import Plan
from assets.engine.session import Session, published_content
from assets.graph import Graph, graph_of
from assets.registry import all_steps
from orchestration.attempt import close_killed
from orchestration.automation import file_state
from orchestration.dagster_instance.instance import own_log
from orchestration.dagster_instance.liveness import killed_runs
from orchestration.dagster_instance.mirror import Mirror
from orchestration.projects import idle, load_project
from warehouse.database import open_read_only
from warehouse.errors import HeldError, RunError, UserError, disk_is_full, is_interrupt
from warehouse.judging.deliveries import utc_today
from warehouse.layout import Layout
from warehouse.records import ledger
from warehouse.records.attempts import KILLED

UI_VARIABLE = "SRM_UI_URL"
"""The address of the UI that is to reload the definitions when the data outgrows them."""
_RELOAD = "mutation($name: String!) { reloadRepositoryLocation(repositoryLocationName: $name) { __typename } }"  # noqa: E501


@contextmanager
def accompanying(
    instance: dg.DagsterInstance, session: Session, run_id: str, accept: bool
) -> Iterator[None]:
    """Around a run that holds the lock. A delivery that is held changes no asset's state."""
    # A run that began work earlier is over, even if it left no mark.
    earlier = session.store.query("SELECT dagster_run_id FROM runs").to_series()
    started = instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED]))
    _fail(instance, [run.run_id for run in started if run.run_id in earlier])
    _fail(instance, killed_runs(session.project.layout))
    if len(session.project.calendar) and (accept or not session.verdict.holds):
        Mirror(instance, session.plan, graph_of(session.plan)).observe()
    yield
    error = session.error
    if error and (is_interrupt(error) or disk_is_full(error)):
        return  # The sensor or the next run catches up.
    if isinstance(error, HeldError):
        if log := own_log(instance):
            log.forget_plans(run_id)
        _show_hold(instance, session.plan, session.verdict)
    elif session.run_id:
        _show(instance, session.plan, session.published)
    _forget_old_runs(instance, session.project.settings.retention.dagster_runs)


def failure_of(instance: dg.DagsterInstance, run_id: str) -> RunError:
    """Why a run failed outside the assets' own code, where only Dagster saw the error."""
    kinds = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE}
    cause = "Dagster recorded no cause."
    for record in instance.get_records_for_run(run_id, of_type=kinds, limit=1).records:
        event = record.event_log_entry.get_dagster_event()
        cause, error = event.message or cause, getattr(event.event_specific_data, "error", None)
        while error:
            cause, error = error.message.strip(), error.cause
    return RunError(f"The run failed: {cause}\n`srm ui` shows its log, under the id {run_id}.")


def upkeep_sensor(layout: Layout, loaded: Graph) -> dg.SensorDefinition:
    loaded_on = utc_today()

    @dg.sensor(
        minimum_interval_seconds=15,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Launches nothing. Releases the queue from a killed run, observes the inputs, "
        "and keeps the partitions and their status in step with the data.",
    )
    def upkeep(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        _fail(context.instance, killed_runs(layout))
        with idle(layout) as is_idle:
            if not is_idle:
                return dg.SkipReason("A run is in progress.")
            close_killed(layout)
            today = utc_today()
            files = (layout.last_attempt, layout.report)
            times = [path.stat().st_mtime_ns for path in files if path.exists()]
            state = f"{file_state(layout)[0]} {times} {today} {loaded.first} {loaded.last}"
            if state == context.cursor:
                return dg.SkipReason("Nothing has changed.")
            try:
                plan, verdict = _judged_plan(layout)
            except UserError as error:
                context.update_cursor(state)
                return dg.SkipReason(str(error))
            _show_hold(context.instance, plan, verdict)
            if verdict.holds:
                context.update_cursor(state)
                return dg.SkipReason(f"The delivery would be held. {verdict.text}")
            if not _show(context.instance, plan, published_content(layout)):
                return dg.SkipReason("More partitions are left for the next tick.")
        context.update_cursor(state)
        if (graph_of(plan), today) != (loaded, loaded_on) and context.code_location_origin:
            _reload(context.code_location_origin.location_name)
        return dg.SkipReason("The assets' status is up to date.")

    return upkeep


def _fail(instance: dg.DagsterInstance, killed: Iterable[str]) -> None:
    """Fail the runs whose process is gone, which would otherwise hold up the queue for ever."""
    for run_id in killed:
        if (run := instance.get_run_by_id(run_id)) and not run.is_finished:
            instance.report_run_failed(run, KILLED)


def _judged_plan(layout: Layout) -> tuple[Plan, Verdict]:
    """The plan of the working database, and the verdict on the delivery. Needs the run lock."""
    project = load_project(layout.root)
    path = layout.working if layout.working.exists() else layout.published
    with open_read_only(path) if path.exists() else nullcontext() as database:
        plan = Plan(project, ledger.read_stamps(database) if database else {})
        return plan, judge(project, database, plan.source(all_steps()))


def _show_hold(instance: dg.DagsterInstance, plan: Plan, verdict: Verdict) -> None:
    """Report an input's check where its hold has begun, changed or ended without being shown."""

    def hold_in(check: dg.AssetCheckEvaluation | None) -> str | None:
        is_hold = check and not check.passed and check.severity == dg.AssetCheckSeverity.ERROR
        return check.description if check and is_hold else None

    for check in delivery_evaluations(verdict, graph_of(plan)):
        record = instance.get_latest_asset_check_evaluation_record(check.asset_check_key)
        shown = record.evaluation if record else None
        if not isinstance(shown, dg.AssetCheckEvaluation) or hold_in(shown) != hold_in(check):
            instance.report_runless_asset_event(check)


def _show(instance: dg.DagsterInstance, plan: Plan, published: str | None) -> bool:
    """Whether all could be shown in the time allowed."""
    mirror = Mirror(instance, plan, graph_of(plan))
    if len(plan.project.calendar):
        mirror.observe()
        mirror.reflect(published)
    return not mirror.out_of_time


def _forget_old_runs(instance: dg.DagsterInstance, keep: int) -> None:
    if log := own_log(instance):
        runs = instance.get_run_ids()  # Newest first.
        old = instance.get_runs(dg.RunsFilter(run_ids=runs[keep:])) if runs[keep:] else []
        if finished := [run.run_id for run in old if run.is_finished]:
            log.forget_runs(finished)
            for run_id in finished:
                instance.run_storage.delete_run(run_id)


def _reload(location: str) -> None:
    """Ask the UI to load the definitions anew. That ends this process, so nothing waits for it."""

    def ask(address: str) -> None:
        body = json.dumps({"query": _RELOAD, "variables": {"name": location}}).encode()
        request = urllib.request.Request(
            f"{address}/graphql", body, {"Content-Type": "application/json"}
        )
        with suppress(OSError):
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60)

    if address := os.environ.get(UI_VARIABLE):
        threading.Timer(1, ask, [address]).start()
