"""A table's row count for Dagster's UI, without counting the whole history every night.

Counting a packed table unpacks every list. But its rows follow from its days' fingerprints, so
an earlier count still holds for as long as those are the same.
"""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

import polars as pl

from warehouse.database import Database, within
from warehouse.schema import Table, identifier

ROW_COUNT, COUNTED = "dagster/row_count", "days_counted"


def row_count(
    database: Database, table: Table, held: pl.DataFrame, earlier: Mapping[str, Any]
) -> dict[str, Any]:
    """As metadata. `held` has the table's stamps, and `earlier` the last such metadata."""
    known, first = 0, None
    if COUNTED in earlier:
        last = date.fromisoformat(earlier[COUNTED].split()[0])
        if _days(held, last) == earlier[COUNTED]:
            known, first = earlier[ROW_COUNT], last + timedelta(days=1)
    added = database.value(f"SELECT count(*) FROM {identifier(table.name)} {within(first, None)}")
    until = held["date"][-1] if table.packed and len(held) else None
    return {ROW_COUNT: known + added} | ({COUNTED: _days(held, until)} if until else {})


def _days(held: pl.DataFrame, last: date) -> str:
    """The last day, and a hash of the fingerprints up to it."""
    fingerprints = held.filter(pl.col("date") <= last)["fingerprint"].to_numpy()
    return f"{last} and earlier ({int(fingerprints.sum()) % 2**64:016x})"
