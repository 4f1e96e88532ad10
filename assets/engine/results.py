"""From what an asset's function returns to what the store takes, on a worker where possible."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import polars as pl

from assets.engine.step import Result
from warehouse.frames import Cube, to_frame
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
    if strays := [table.name for table in given if table not in tables]:
        raise ValueError(f"{tables[0].name} does not declare {strays}")
    prepared = {table: _as_stored(table, given.get(table, pl.DataFrame())) for table in tables}
    for table, stored in prepared.items():
        frame = stored.lists if isinstance(stored, Packed) else stored
        if dates is not None and len(frame) and not frame["date"].is_in(dates.implode()).all():
            raise ValueError(f"{table.name} has rows outside the days it was asked for")
    return prepared


def _as_stored(table: Table, rows: pl.DataFrame | Cube) -> pl.DataFrame | Packed:
    if isinstance(rows, Cube):
        return pack(table, rows) if table.packed else to_frame(*rows)
    return pack(table, rows) if table.packed and len(rows) else rows
