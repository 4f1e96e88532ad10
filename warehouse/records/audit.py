"""Recording runs, and how the inputs changed between them."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Any

import polars as pl

from warehouse.database import Database
from warehouse.layout import Layout
from warehouse.ordering import common_rows
from warehouse.records import attempts
from warehouse.schema import Table
from warehouse.store import Store
from warehouse.tables.audit import INPUT_CHANGES, RUN_FILES, RUNS
from warehouse.tables.inputs import INPUT_TABLES

if TYPE_CHECKING:
    from warehouse.intake import Inputs


def begin_run(
    store: Store,
    layout: Layout,
    inputs: "Inputs",
    first: date | None,
    last: date | None,
    stored: Mapping[str, pl.DataFrame] | None = None,
    **details: str | None,
) -> int:
    """Record a new run, take in the inputs that it sees, and return its id.

    `stored` spares reading `stored_inputs` again. `details` are the text columns of `runs`. The
    caller holds the run lock, so any other run that is still marked as running was killed.
    """
    now = _now()
    with store.transaction():
        is_first = not last_settings(store)
        store.connection.execute("UPDATE runs SET status = 'interrupted' WHERE status = 'running'")
        _add_stopped_attempts(store, layout)
        run_id = _next_id(store, layout)
        store.insert_row(
            RUNS,
            run_id=run_id,
            started_at=now,
            status="running",
            from_date=first,
            to_date=last,
            run_by=attempts.account(),
            **details,
        )
        files = [{"run_id": run_id, **asdict(file)} for file in inputs.files]
        store.insert(RUN_FILES, pl.DataFrame(files))
        for name, old in (stored or stored_inputs(store, inputs.frames)).items():
            _take_in(store, name, old, inputs.frames[name], None if is_first else run_id, now)
    return run_id


def end_run(store: Store, run_id: int, status: str, message: str | None = None) -> None:
    store.connection.execute(
        "UPDATE runs SET status = ?, finished_at = ?, "
        "message = nullif(concat_ws(' ', message, ?::VARCHAR), '') WHERE run_id = ?",
        [status, _now(), message, run_id],
    )


def stored_inputs(
    database: Database, delivered: Mapping[str, pl.DataFrame] | None = None
) -> dict[str, pl.DataFrame]:
    """The inputs that were last taken in, as in `Inputs.frames`. An older release has fewer.

    One that a `delivered` frame begins with needs no sorting, and no memory of its own.
    """
    from warehouse.intake.inputs import empty_frame

    def read(name: str, table: Table) -> pl.DataFrame:
        held = [column for column in table.names if column in stored[table.name]]
        rows = pl.concat([empty_frame(name), database.read(table, columns=held)], how="diagonal")
        if delivered and common_rows(rows, delivered[name]) == len(rows):
            return delivered[name][: len(rows)]
        return rows.sort(column.name for column in table.key)

    stored = database.stored_columns()
    return {
        name: read(name, table)
        for name, table in INPUT_TABLES.items()
        if {c.name for c in table.columns if not c.added_later} <= set(stored.get(table.name, ()))
    }


def last_settings(database: Database) -> dict[str, Any]:
    """The settings of the last run that took in inputs; empty if none has."""
    text = database.value("SELECT settings FROM runs WHERE settings <> '{}' ORDER BY run_id DESC")
    settings: dict[str, Any] = json.loads(text or "{}")
    return settings


def input_changes(table: Table, old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """One row for each value that differs between two versions of an input."""
    key = [column.name for column in table.key]
    label = [name for name in key if name != "date"]
    name = pl.concat_str(label, separator=", ") if label else pl.lit(None, pl.String)
    both = old.join(new, on=key, how="full", coalesce=True, suffix="_new")
    parts = []
    for column in table.values:
        before, after = pl.col(column.name), pl.col(f"{column.name}_new")
        differs = before.ne_missing(after)
        if column.name == "close":  # Most inputs have one price, and one record of it is enough.
            differs &= before.ne_missing(pl.col("price")) | after.ne_missing(pl.col("price_new"))
        kind, dtype = ("value", pl.Float64) if column.type == "DOUBLE" else ("text", pl.String)
        parts.append(
            both.filter(differs).select(
                pl.col("date") if table.dated else pl.lit(None, pl.Date).alias("date"),
                name.alias("name"),
                before.cast(dtype).alias(f"old_{kind}"),
                after.cast(dtype).alias(f"new_{kind}"),
                field=pl.lit(column.name),
                change=pl.when(before.is_null())
                .then(pl.lit("added"))
                .when(after.is_null())
                .then(pl.lit("removed"))
                .otherwise(pl.lit("changed")),
            )
        )
    sides = {"old_value": pl.Float64, "new_value": pl.Float64}
    blank = pl.DataFrame(schema={**sides, "old_text": pl.String, "new_text": pl.String})
    return pl.concat([blank, *parts], how="diagonal")


def _take_in(
    store: Store, name: str, old: pl.DataFrame, new: pl.DataFrame, run_id: int | None, now: datetime
) -> None:
    """Store an input, and with a `run_id` record how it changed."""
    table = INPUT_TABLES[name]
    same = common_rows(old, new)
    if same == len(old) == len(new):
        return
    first = None
    if run_id:
        changes = input_changes(table, old[same:], new[same:])
        store.insert(
            INPUT_CHANGES, changes.with_columns(run_id=run_id, input=pl.lit(name), seen_at=now)
        )
        first = changes.select(pl.col("date").min()).item()
    store.delete(table, first)
    store.insert(table, new if first is None else new.filter(pl.col("date") >= first))


def _add_stopped_attempts(store: Store, layout: Layout) -> None:
    """Give a row to each attempt since the last run that was stopped before it began work."""
    since = store.value("SELECT max(started_at) FROM runs") or datetime.min
    for attempt in attempts.history(layout):
        started, finished = (
            time and datetime.fromisoformat(time).replace(tzinfo=None)
            for time in (attempt.started_at, attempt.finished_at)
        )
        if attempt.status != "succeeded" and not attempt.run_id and started and started > since:
            store.insert_row(
                RUNS,
                run_id=_next_id(store, layout),
                dagster_run_id=attempt.dagster_run_id or "",
                started_at=started,
                finished_at=finished,
                status="interrupted" if attempt.status == "killed" else attempt.status,
                settings="{}",
                code_version="",
                libraries="{}",
                message=attempt.message,
                run_by=attempt.run_by,
            )


def _next_id(store: Store, layout: Layout) -> int:
    """Above every snapshot's too, which matters once a part of the trail has been lost."""
    last: int = store.value("SELECT coalesce(max(run_id), 0) FROM runs")
    return max([last, *layout.kept_snapshots()]) + 1


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
