"""The record of what each stored row was computed from.

Rows and their record change in one transaction, so the two can never disagree.
"""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from warehouse.database import Database, among, within
from warehouse.schema import Table
from warehouse.storage.packing import Packed, holder
from warehouse.store import Store
from warehouse.tables.audit import LINEAGE

SCHEMA = pl.Schema({"date": pl.Date, "fingerprint": pl.Int64})
NONE = pl.DataFrame(schema=SCHEMA)


def stamps(dates: pl.Series | None, fingerprints: NDArray[np.int64]) -> pl.DataFrame:
    """Days with their fingerprints. A table computed as a whole has one stamp, with no date."""
    return pl.DataFrame(
        {"date": [None] if dates is None else dates, "fingerprint": fingerprints}, SCHEMA
    )


def read_stamps(database: Database, tables: Sequence[Table] = ()) -> dict[str, pl.DataFrame]:
    """The stamps of these tables, or of all that have any, in date order."""
    names = [table.name for table in tables]
    where, parameters = ("WHERE list_contains(?, table_name)", [names]) if names else ("", [])
    rows = database.query(
        "SELECT table_name, list(date) AS date, list(fingerprint) AS fingerprint FROM lineage "
        f"{where} GROUP BY table_name",
        parameters,
    )
    found = {
        name: pl.DataFrame({"date": dates, "fingerprint": fingerprints}).sort("date")
        for name, dates, fingerprints in zip(*rows, strict=True)
    }
    return dict.fromkeys(names, NONE) | found


def merged(held: pl.DataFrame, made: pl.DataFrame) -> pl.DataFrame:
    """What `read_stamps` gives for a table that had `held`, once `made` has been stored."""
    if held.is_empty() or made["date"][0] is None:
        return made
    if held["date"][-1] < made["date"][0]:
        return pl.concat([held, made], rechunk=True)
    return pl.concat([held.join(made, on="date", how="anti"), made]).sort("date")


def replace(
    store: Store, rows: Mapping[Table, pl.DataFrame | Packed], made: pl.DataFrame, run_id: int
) -> None:
    """Replace the tables' rows from the first to the last day in `made`, all or nothing."""
    first, last = made["date"][0], made["date"][-1]
    names = pl.DataFrame({"table_name": [table.name for table in rows]})
    with store.transaction():
        _forget(store, list(rows), first, last)
        for table, frame in rows.items():
            store.insert(table, frame)
        store.insert(LINEAGE, names.join(made, how="cross").with_columns(run_id=run_id))


def remove(store: Store, tables: Sequence[Table], dates: pl.Series) -> None:
    """Remove the tables' rows on these days; for a null, all of them."""
    if dates.is_empty():
        return
    with store.transaction():
        if dates.has_nulls():
            _forget(store, tables, None, None)
            return
        days = among(dates)
        for table in tables:
            store.connection.execute(f"DELETE FROM {holder(table)} WHERE {days}")
            store.connection.execute(
                f"DELETE FROM lineage WHERE {days} AND table_name = ?", [table.name]
            )


def distrust(store: Store, table: Table, first: date | None, last: date | None) -> None:
    """Make a table's rows in a range count as outdated, so that the next run redoes them."""
    store.connection.execute(
        f"UPDATE lineage SET fingerprint = 0 {within(first, last) or 'WHERE true'} "
        "AND table_name = ?",
        [table.name],
    )


def _forget(store: Store, tables: Sequence[Table], first: date | None, last: date | None) -> None:
    names = [table.name for table in tables]
    condition = f"{within(first, last) or 'WHERE true'} AND list_contains(?, table_name)"
    if store.value(f"DELETE FROM lineage {condition}", [names]):
        for table in tables:
            store.delete(table, first, last)
