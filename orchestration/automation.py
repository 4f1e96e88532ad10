"""The nightly schedule, and the sensor on `data/`."""

import hashlib
import time
from contextlib import suppress
from datetime import date
from typing import Any

import dagster as dg
import polars as pl

from assets.checks import staleness
from assets.engine.launch import COMPLETE, RANGE_END, RANGE_START, launch_for
from assets.engine.plan import Span
from assets.engine.session import published_content
from assets.engine.step import Step
from assets.graph import Graph, graph_of
from assets.registry import all_steps
from assets.settings import Settings
from orchestration.attempt import attempting
from orchestration.projects import chosen_steps, load_project, published_plan
from orchestration.settings_file import load_settings
from warehouse.errors import UserError
from warehouse.layout import Layout
from warehouse.publishing.backup import users_files
from warehouse.publishing.recovery import published_fault
from warehouse.records import attempts
from warehouse.records.attempts import Attempt

FETCH = "srm/fetch"
"""A run with this tag downloads new market data first."""
SETTLE_SECONDS = 5
"""A file changed more recently than this may still be being written."""


def nightly_schedule(
    layout: Layout, settings: Settings, job: Any, graph: Graph
) -> dg.ScheduleDefinition:
    automatic = settings.schedule.automatic

    @dg.schedule(
        job=job,
        cron_schedule=settings.schedule.cron,
        execution_timezone=settings.schedule.timezone,
        default_status=dg.DefaultScheduleStatus["RUNNING" if automatic else "STOPPED"],
        description="Fetches if [fetch] says so, then computes whatever is missing or outdated.",
    )
    def nightly() -> dg.RunRequest | dg.SkipReason:
        fetches = False
        with suppress(UserError):  # `_request` reports it.
            fetches = load_settings(layout.settings).fetch.scheduled
        if not fetches:
            return _request(layout, graph, nightly=True)
        # What the download will bring is not known yet, but the range is open at both ends.
        return dg.RunRequest(tags=_tags({}, graph, graph.last) | {FETCH: "true"})

    return nightly


def data_sensor(layout: Layout, settings: Settings, job: Any, graph: Graph) -> dg.SensorDefinition:
    automatic = settings.schedule.automatic

    @dg.sensor(
        job=job,
        minimum_interval_seconds=30,
        default_status=dg.DefaultSensorStatus["RUNNING" if automatic else "STOPPED"],
        description="When data/, models/ or srm.toml changes, computes the days that this affects.",
    )
    def data_changed(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        state, newest = file_state(layout)
        if state == context.cursor:
            return dg.SkipReason("No file has changed.")
        if 0 <= time.time() - newest < SETTLE_SECONDS:
            return dg.SkipReason("Files are still changing.")
        request = _request(layout, graph, nightly=False)
        context.update_cursor(state)
        return request

    return data_changed


def _request(layout: Layout, graph: Graph, nightly: bool) -> dg.RunRequest | dg.SkipReason:
    """A run of the range that the published warehouse lacks. Bad input fails the tick.

    At night, old prices get a run although nothing is due, so that the check fires.
    """
    last = attempts.latest(layout)
    try:
        project = load_project(layout.root)
        plan = published_plan(project)
        work = plan.work(chosen_steps(project), Span())
    except UserError as error:
        # The sensor asks again and again, and one alarm is enough.
        if nightly or last is None or last.message != str(error):
            with suppress(UserError), attempting(layout, Attempt()):
                raise
        raise dg.Failure(str(error)) from None
    current = not work and plan.content(all_steps()) == published_content(layout)
    troubled = (last and last.status != "succeeded") or published_fault(layout)
    if current and not troubled and not (nightly and staleness(project)):
        return dg.SkipReason("The warehouse is up to date.")
    return dg.RunRequest(tags=_tags(work, graph, graph_of(plan).last))


def _tags(work: dict[Step, pl.DataFrame], loaded: Graph, last: date) -> dict[str, str]:
    """The tags of a run that does all that is due.

    The job is partitioned, so even a run that only publishes needs a day. Dagster refuses one
    before the partitions that it has loaded; the run covers those all the same.
    """
    tags = {RANGE_START: str(last), RANGE_END: str(last)} | launch_for(work, Span()).tags
    limited = {end: max(tags[end], str(loaded.first)) for end in (RANGE_START, RANGE_END)}
    return tags | limited | {COMPLETE: "true"}


def file_state(layout: Layout) -> tuple[str, float]:
    """A hash of the files' names, sizes and times, and the latest time."""
    paths = [layout.settings]
    with suppress(UserError):  # A folder cannot be read, which the run will say.
        paths = users_files(layout)
    stats = {path: path.stat() for path in paths if path.is_file()}
    listing = [
        (str(p.relative_to(layout.root)), s.st_size, s.st_mtime_ns, s.st_ctime_ns)
        for p, s in stats.items()
    ]
    newest = max((stat.st_mtime for stat in stats.values()), default=0.0)
    return hashlib.sha256(repr(listing).encode()).hexdigest(), newest
