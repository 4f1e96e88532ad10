"""Getting rows into a table."""

import duckdb
import polars as pl

from warehouse.schema import Table, identifier
from warehouse.storage import packing
from warehouse.storage.packing import Packed


def insert(
    connection: duckdb.DuckDBPyConnection, table: Table, rows: pl.DataFrame | Packed
) -> None:
    """Add rows, matching columns by name. NaN is stored as NULL."""
    if isinstance(rows, Packed):
        _append(connection, packing.lists_name(table), rows.lists)
        cells, layout = packing.cells_name(table), rows.cells["layout"][0]
        if not connection.execute(f"FROM {cells} WHERE layout = {layout:d} LIMIT 1").fetchall():
            _append(connection, cells, rows.cells)
    elif rows.is_empty():
        return
    elif table.packed:
        insert(connection, table, packing.pack(table, rows))
    else:
        table.require_columns(rows.columns)
        _append(connection, identifier(table.name), rows.fill_nan(None).cast({pl.Null: pl.String}))


def _append(connection: duckdb.DuckDBPyConnection, name: str, rows: pl.DataFrame) -> None:
    connection.register("incoming", ArrowStream(rows))
    connection.execute(f"INSERT INTO {name} BY NAME FROM incoming")
    connection.unregister("incoming")


class ArrowStream:
    """Shows DuckDB only a frame's Arrow stream, which it can read without pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.__arrow_c_stream__(requested_schema)
