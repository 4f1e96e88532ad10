"""Recording a range of partitions without an event object for each.

Dagster builds, logs and serialises an event for every asset and day of a run. So with our event log
a run's steps are shown only the last day of a long range, and store the other days themselves.
With a stock log nothing here has any effect, and Dagster records every day.
"""

import time
from datetime import date, timedelta

import dagster as dg
import polars as pl
from dagster._core.events import StepMaterializationData

from assets.dagster_assets import DESCRIBED_PARTITIONS
from assets.engine.launch import FIRST_DAY, OPEN_START, RANGE_END, RANGE_START
from orchestration.dagster_instance.instance import own_log

DATA_VERSION = "dagster/data_version"


def narrow(instance: dg.DagsterInstance, run: dg.DagsterRun) -> None:
    """Call it before the first step. The stored run keeps its tags, and so its range in the UI."""
    if own_log(instance) and RANGE_START in run.tags and isinstance(run.tags, dict):
        first, last = run.tags[RANGE_START], run.tags[RANGE_END]
        if (date.fromisoformat(last) - date.fromisoformat(first)).days >= DESCRIBED_PARTITIONS:
            run.tags.update({FIRST_DAY: first, RANGE_START: last})


def record_earlier_days(
    context: dg.AssetExecutionContext, result: dg.MaterializeResult[None]
) -> None:
    """Store the days of the run's range that Dagster is not shown.

    A run that does all that is due also covers the closed days before its first, such as a weekend.
    """
    tags, log = context.run.tags, own_log(context.instance)
    if not log or RANGE_START not in tags:
        return
    first = date.fromisoformat(tags.get(FIRST_DAY, tags[RANGE_START]))
    calendar = context.resources.session.project.calendar
    if OPEN_START in tags and len(before := calendar.filter(calendar < first)):
        first = before[-1] + timedelta(days=1)
    shown = date.fromisoformat(tags[RANGE_START])
    if days := pl.date_range(first, shown, closed="left", eager=True).cast(pl.String).to_list():
        assert result.metadata and result.data_version
        facts = dg.AssetMaterialization(
            context.asset_key,
            metadata={k: v for k, v in result.metadata.items() if k in ("run_id", "skipped")},
            partition=days[0],
            tags={DATA_VERSION: result.data_version.value},
        )
        log.store_copies(materialization_entry(facts, context.run), days)


def materialization_entry(
    facts: dg.AssetMaterialization, run: dg.DagsterRun | None = None
) -> dg.EventLogEntry:
    """The event as Dagster would log it: for the asset's step in `run`, or else without a run."""
    run_id, job, step = (
        (run.run_id, run.job_name, facts.asset_key.path[-1]) if run else ("", "", None)
    )
    kind, data = dg.DagsterEventType.ASSET_MATERIALIZATION.value, StepMaterializationData(facts)
    event = dg.DagsterEvent(kind, job, event_specific_data=data, step_key=step)
    return dg.EventLogEntry(None, "INFO", "", run_id, time.time(), step, job, event)  # type: ignore[no-untyped-call]
