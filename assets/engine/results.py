"""From what an asset's function returns to what the store takes, on a worker where possible."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import polars as pl

from assets.engine.step import Result, TableRows
from srm_core.labelled import Labelled
from srm_core.rows import to_rows
from warehouse.frames import Cube
from warehouse.schema import Table
from warehouse.storage.packing import Packed, pack

Storable = dict[Table, pl.DataFrame | Packed]


def storable(
    tables: Sequence[Table], dates: pl.Series | None, result: Result
) -> Storable | Callable[[], Storable]:
    """Rows for each of the asset's tables; or a task that gives them, if the result is one."""
    task = partial(_prepare, tables, dates, result)
    return task if callable(result) else task()


def _prepare(tables: Sequence[Table], dates: pl.Series | None, result: Result) -> Storable:
    rows = result() if callable(result) else result
    given = rows if isinstance(rows, Mapping) else {tables[0]: rows}
    named = {key if isinstance(key, str) else key.name: value for key, value in given.items()}
    if strays := sorted(named.keys() - {table.name for table in tables}):
        raise ValueError(f"{tables[0].name} does not declare {strays}")
    prepared = {table: _as_stored(table, named.get(table.name, [])) for table in tables}
    for table, stored in prepared.items():
        frame = stored.lists if isinstance(stored, Packed) else stored
        if dates is not None and len(frame) and not frame["date"].is_in(dates.implode()).all():
            raise ValueError(f"{table.name} has rows outside the days it was asked for")
    return prepared


def _as_stored(table: Table, rows: TableRows) -> pl.DataFrame | Packed:
    if table.packed and isinstance(rows, Labelled) and rows.keep is None:
        return pack(table, Cube(rows.axes, {name: rows[name] for name in rows.values}))
    frame = rows if isinstance(rows, pl.DataFrame) else to_rows(rows, enums=True)
    return pack(table, frame) if table.packed and len(frame) else frame
