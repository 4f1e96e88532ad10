"""The steps, checks and publishing as Dagster assets. The `session` resource does the work."""

import re
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import dagster as dg
import polars as pl

from assets.checks import DELIVERY, all_checks, blocking_fault, run_checks
from assets.column_lineage import column_sources
from assets.engine.gate import Doubt, Verdict
from assets.engine.launch import ACCEPT, ACCEPT_JOB, CHECKED, COMPLETE, PUBLISHED, REPORT, run_span
from assets.engine.plan import Plan, Span
from assets.engine.session import Session
from assets.engine.step import Step
from assets.graph import Graph, is_dated
from assets.models.classes import model_versions
from assets.registry import MAIN, groups, steps_of
from assets.row_counts import row_count
from warehouse.database import within
from warehouse.errors import RunError, UserError, in_words, is_interrupt
from warehouse.judging.deliveries import utc_today
from warehouse.schema import Table, identifier

_SESSION = {"session"}
_PRIORITY = "dagster/priority"
DESCRIBED_PARTITIONS = 10
"""In a range of more, only the last gets a row count and a preview."""

# These do not change within a minor release of Dagster, to which srm is held.
warnings.filterwarnings("ignore", ".*`(backfill_policy|observable_source_asset)`", dg.BetaWarning)


def partitions_of(graph: Graph, lasting: bool) -> dg.DailyPartitionsDefinition:
    """Calendar days from the first price to the last. A day with no open market has no rows.

    Dagster has a partition only once its day is over in UTC, unless an offset says otherwise.
    `lasting` definitions have no end date, so that a run may go beyond the days they were loaded
    with. An end date is quicker.
    """
    end = graph.last + timedelta(days=1)
    days_ahead = (end - utc_today()).days
    if lasting:
        return dg.DailyPartitionsDefinition(start_date=str(graph.first), end_offset=days_ahead)
    return dg.DailyPartitionsDefinition(
        start_date=str(graph.first), end_date=str(end), end_offset=max(days_ahead, 0)
    )


def input_key(name: str) -> dg.AssetKey:
    return dg.AssetKey(["data", name])


def input_asset(
    name: str, partitions: dg.DailyPartitionsDefinition, plan_now: Callable[[], Plan]
) -> dg.SourceAsset:
    """A file in `data/`, where lineage starts.

    A dated one has partitions, or each new day would make all earlier results look outdated.
    """

    def observe() -> dg.DataVersion | dg.DataVersionsByPartition:
        version = plan_now().input_version(name)
        if not is_dated(name):
            return dg.DataVersion(version)
        return dg.DataVersionsByPartition({str(partitions.get_last_partition_key()): version})

    source: dg.SourceAsset = dg.observable_source_asset(
        key=input_key(name),
        description=f"The input `{name}`: a file or folder in `data/`.",
        group_name="inputs",
        tags={"dagster/kind/file": ""},
        partitions_def=partitions if is_dated(name) else None,
    )(observe)
    return source


def model_key(name: str) -> dg.AssetKey:
    return dg.AssetKey(["models", name if re.fullmatch(r"[A-Za-z0-9_]+", name) else _plain(name)])


def model_asset(name: str, plan_now: Callable[[], Plan]) -> dg.SourceAsset:
    """A model that is a class, where the lineage of its forecasts starts."""

    def observe() -> dg.DataVersion:
        return dg.DataVersion(model_versions(plan_now().project)[name])

    source: dg.SourceAsset = dg.observable_source_asset(
        key=model_key(name),
        description="A model's class. `class_forecasts` runs it; `class_calls` has its failures.",
        metadata={"name": name},
        group_name="models",
        tags={"dagster/kind/python": ""},
    )(observe)
    return source


def _plain(name: str) -> str:
    """A name in the few characters that Dagster allows, kept apart from similar ones."""
    return f"{re.sub(r'[^A-Za-z0-9]', '_', name)}_{zlib.crc32(name.encode()):08x}"


def step_asset(
    step: Step,
    graph: Graph,
    partitions: dg.DailyPartitionsDefinition,
    record_earlier_days: Callable[[dg.AssetExecutionContext, dg.MaterializeResult[None]], None],
) -> dg.AssetsDefinition:
    also = "".join(f"\n\nAlso fills `{table.name}`: {table.comment}" for table in step.also)
    upstream = [
        *map(input_key, graph.inputs_of(step)),
        *map(model_key, graph.classes.get(step, ())),
        *(dg.AssetKey(p.name) for p in graph.parents[step]),
    ]

    @dg.asset(
        name=step.name,
        description=step.table.comment + also,
        group_name=groups()[step],
        kinds={"duckdb", "python"},
        deps=upstream,
        partitions_def=partitions if step.daily else None,
        backfill_policy=dg.BackfillPolicy.single_run(),
        code_version=str(step.version),
        metadata={
            "dagster/table_name": step.name,
            "dagster/column_schema": _schema(step.table),
            **_column_lineage(step),
        },
        op_tags={_PRIORITY: -graph.steps.index(step)},
        required_resource_keys=_SESSION,
    )
    def materialize(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
        with _session(context) as session:
            span = run_span(context.run.tags)
            session.materialize(step, span)
            metadata = _totals(context, session, step)
            # Giving no result would make Dagster skip the checks and publishing too.
            if reason := session.plan.skipped(step):
                context.log.warning(f"{step.name} is skipped. {reason}")
                metadata["skipped"] = reason
            elif step.daily:
                metadata |= _describe_partitions(context, session, step)
            elif len(session.plan.due(step)):
                metadata["skipped"] = "It needs days outside this run's range."
            else:
                metadata["preview"] = _preview(session, step, None)
            version = dg.DataVersion(session.plan.version(step, span.last))
            result = dg.MaterializeResult[None](metadata=metadata, data_version=version)
            if step.daily:
                record_earlier_days(context, result)
            return result

    return materialize


def delivery_checks(graph: Graph) -> dg.AssetChecksDefinition:
    """A check on each input, which stops the run before any asset if the delivery is held."""
    description = "It follows from the last delivery that was accepted."

    @dg.multi_asset_check(
        specs=[
            dg.AssetCheckSpec(DELIVERY, asset=input_key(n), description=description, blocking=True)
            for n in graph.inputs
        ],
        can_subset=True,
        required_resource_keys=_SESSION,
        op_tags={_PRIORITY: 1},
    )
    def delivery(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        session: Session = context.resources.session
        accepted, verdict = accepts(context.run), session.verdict
        if verdict.holds and not accepted:
            session.fail(session.hold())
        for found in delivery_evaluations(verdict, graph, accepted):
            if found.asset_check_key in context.selected_asset_check_keys:
                yield dg.AssetCheckResult(
                    passed=found.passed,
                    asset_key=found.asset_key,
                    check_name=DELIVERY,
                    severity=found.severity,
                    description=found.description,
                )

    return delivery


def delivery_evaluations(
    verdict: Verdict, graph: Graph, accepted: bool = False
) -> Iterator[dg.AssetCheckEvaluation]:
    """One for each input. A doubt on the settings, or on an input not shown, goes to the prices."""
    by_default = "prices" if "prices" in graph.inputs else next(iter(graph.inputs), "")
    by_input: dict[str, list[Doubt]] = {name: [] for name in graph.inputs}
    for doubt in verdict.doubts if graph.inputs else ():
        by_input.get(doubt.input or "", by_input[by_default]).append(doubt)
    for name, doubts in by_input.items():
        own = replace(verdict, doubts=doubts)
        holds = verdict.holds and bool(doubts) and not accepted
        yield dg.AssetCheckEvaluation(
            input_key(name),
            DELIVERY,
            passed=accepted or not doubts,
            severity=dg.AssetCheckSeverity.ERROR if holds else dg.AssetCheckSeverity.WARN,
            description=own.refusal if holds else own.text or None,
            blocking=True,
        )


def publishing_assets(graph: Graph, keeps_history: bool) -> list[dg.AssetsDefinition]:
    """The checks, and publishing. A check on a partitioned asset would write a row per day.

    With `keeps_history`, outdated days that are published are computed whatever the run's range.
    """
    specs = [
        dg.AssetCheckSpec(c.name, asset=CHECKED, description=c.description, blocking=c.blocking)
        for c in all_checks()
        if c.name != DELIVERY
    ]

    @dg.asset(
        name=CHECKED,
        description="The working database, checked. A failed error stops it from being published.",
        kinds={"duckdb"},
        deps=[step.name for step in graph.ends],
        check_specs=specs,
        required_resource_keys=_SESSION,
        group_name="publishing",
        backfill_policy=dg.BackfillPolicy.single_run(),
        op_tags=_last(0),
    )
    def checked(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[None]]:
        with _session(context) as session:
            if COMPLETE in context.run.tags or context.run.job_name == ACCEPT_JOB:
                for step in steps_of([MAIN, *session.project.settings.studies]):
                    session.materialize(step, Span())
            if keeps_history:
                session.restore_history()
            outcomes = run_checks(session)
            if fault := blocking_fault(outcomes):
                session.fail(fault)
            severity = {True: dg.AssetCheckSeverity.ERROR, False: dg.AssetCheckSeverity.WARN}
            results = [
                dg.AssetCheckResult(
                    check_name=outcome.check.name,
                    passed=outcome.fault is None,
                    severity=severity[outcome.check.blocking],
                    description=outcome.fault,
                )
                for outcome in outcomes
                if outcome.check.name != DELIVERY
            ]
        yield dg.MaterializeResult(
            check_results=results,
            metadata={"run_id": session.run_id},
            data_version=dg.DataVersion(session.plan.content(session.steps)),
        )

    @dg.asset(
        name=PUBLISHED,
        description="`warehouse.duckdb`: a snapshot of every current row, for analysts to query.",
        kinds={"duckdb"},
        deps=[CHECKED],
        required_resource_keys=_SESSION,
        group_name="publishing",
        backfill_policy=dg.BackfillPolicy.single_run(),
        op_tags=_last(1),
    )
    def published(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
        with _session(context) as session:
            on_its_own = session.store.meta("checked_run") != str(session.run_id)
            if on_its_own and keeps_history:
                session.restore_history()
            if on_its_own and (fault := blocking_fault(run_checks(session))):
                raise fault
            snapshot = session.publish()
            path = session.project.layout.published
            metadata = {"new_snapshot": snapshot is not None, "bytes": path.stat().st_size}
            return dg.MaterializeResult(
                metadata={"run_id": session.run_id, **metadata},
                data_version=dg.DataVersion(session.plan.content(session.steps)),
            )

    return [checked, published]


def report_asset() -> dg.AssetsDefinition:
    @dg.asset(
        name=REPORT,
        description="`report.html`: the published warehouse's last day, for a risk committee.",
        kinds={"plotly"},
        deps=[PUBLISHED],
        required_resource_keys=_SESSION,
        group_name="publishing",
        backfill_policy=dg.BackfillPolicy.single_run(),
        op_tags=_last(2),
    )
    def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
        from warehouse.report.writing import write_report

        with _session(context, computes=False) as session:
            path = write_report(session.project.layout)
        size = path.stat().st_size
        return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(path), "bytes": size})

    return report


def accepts(run: dg.DagsterRun) -> bool:
    """The job is told by its name, as a run that the UI launches need not get the job's tags."""
    return run.job_name == ACCEPT_JOB or run.tags.get(ACCEPT) == "true"


def _last(place: int) -> dict[str, int]:
    """Publishing comes last, even in a selection that leaves out the assets just before it."""
    return {_PRIORITY: -len(groups()) - place}


@contextmanager
def _session(context: dg.AssetExecutionContext, computes: bool = True) -> Iterator[Session]:
    session: Session = context.resources.session
    if session.error:  # Nothing will be published, so other branches need not go on.
        raise dg.Failure(f"An earlier step of this run failed. {in_words(session.error)}")
    try:
        if computes and not session.run_id:
            session.begin(context.run.run_id, run_span(context.run.tags), accepts(context.run))
        yield session
    except (UserError, RunError) as error:
        session.fail(error)
        raise dg.Failure(str(error)) from None
    except BaseException as error:
        session.fail(KeyboardInterrupt() if is_interrupt(error) else error)
        raise


def _column_lineage(step: Step) -> dict[str, dg.TableColumnLineage]:
    columns = {
        column: [dg.TableColumnDep(dg.AssetKey(asset.split("/")), name) for asset, name in sources]
        for column, sources in column_sources(step).items()
    }
    return {"dagster/column_lineage": dg.TableColumnLineage(columns)} if columns else {}


def _schema(table: Table) -> dg.TableSchema:
    return dg.TableSchema(
        [
            dg.TableColumn(
                c.name, c.type, c.comment, dg.TableColumnConstraints(nullable=c.nullable)
            )
            for c in table.columns
        ]
    )


def _describe_partitions(
    context: dg.AssetExecutionContext, session: Session, step: Step
) -> dict[str, Any]:
    """A row count and a preview on each partition or, in a long range, on the last.

    Dagster lists the whole range anew for each partition that is given metadata of its own.
    Returns what a short range shows if it lies beyond the partitions that were loaded.
    """
    keys, name = context.partition_keys, identifier(step.name)
    is_short = len(keys) <= DESCRIBED_PARTITIONS
    for key in keys if is_short else keys[-1:]:
        day = date.fromisoformat(key)
        count = session.store.value(f"SELECT count(*) FROM {name} {within(day, day)}")
        metadata = {"dagster/partition_row_count": count, "preview": _preview(session, step, day)}
        lineage = _column_lineage(step) if key == keys[-1] else {}
        context.add_asset_metadata(metadata | lineage, partition_key=key)
    return metadata if is_short else {}


def _totals(context: dg.AssetExecutionContext, session: Session, step: Step) -> dict[str, Any]:
    event = context.instance.get_latest_materialization_event(context.asset_key)
    facts = event.asset_materialization if event else None
    earlier = {name: entry.value for name, entry in facts.metadata.items()} if facts else {}
    count = row_count(session.store, step.table, session.plan.held(step.table), earlier)
    return count | {"run_id": session.run_id}


def _preview(session: Session, step: Step, day: date | None) -> dg.MetadataValue[Any]:
    """A few rows, as a table: Markdown would not show users' text as text."""
    rows = session.store.query(f"FROM {identifier(step.name)} {within(day, day)} LIMIT 6")
    shown = rows.with_columns(
        pl.col(pl.Date, pl.Datetime).cast(pl.String), pl.col(pl.Float64).round_sig_figs(6)
    )
    schema = dg.TableSchema([dg.TableColumn(c.name, c.type) for c in step.table.columns])
    return dg.MetadataValue.table([dg.TableRecord(r) for r in shown.iter_rows(named=True)], schema)
