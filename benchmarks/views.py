"""Every view's CPU time: in full, for one bank and for one day.

`python -m benchmarks.views WAREHOUSE [VIEW...]` measures any warehouse, of any release.
"""

import sys
import time
from collections.abc import Sequence
from pathlib import Path

from warehouse.database import Database, open_read_only
from warehouse.schema import identifier, literal

TARGETS = (2.0, 0.2, 0.2)
"""CPU seconds on the European panel: in full, for one bank, and for one day."""


def measure(db: Database, view: str, condition: str = "true") -> tuple[float, int]:
    """CPU seconds and rows. Every value is hashed, so that DuckDB cannot skip a column."""
    sql = f"SELECT count(*), bit_xor(hash(COLUMNS(*))) FROM {identifier(view)} WHERE {condition}"
    start = time.process_time()
    rows = db.value(sql)
    return time.process_time() - start, rows


def print_views(warehouse: Path, only: Sequence[str] = ()) -> None:
    """Slowest first. The bank has the most quotes; the day ends the month before the last."""
    with open_read_only(warehouse) as db:
        bank = db.value("SELECT institution FROM prices GROUP BY 1 ORDER BY count(*) DESC, 1")
        day = db.value(
            "SELECT coalesce(max(date) FILTER (date < month), max(date)) FROM market_index, "
            "(SELECT date_trunc('month', max(date)) AS month FROM market_index)"
        )
        conditions = {"institution": literal(bank), "date": f"DATE '{day}'"}
        results = []
        for view, columns in db.query(
            "SELECT view_name, list(column_name) FROM duckdb_views() v JOIN duckdb_columns() "
            "ON table_oid = view_oid WHERE NOT v.internal GROUP BY 1 ORDER BY 1"
        ).iter_rows():
            if view in only or not only:
                seconds, rows = measure(db, view)
                parts = [
                    measure(db, view, f"{column} = {value}")[0] if column in columns else None
                    for column, value in conditions.items()
                ]
                results.append((seconds, view, rows, parts))
    print(f"{'CPU seconds':32}{'rows':>12}{'in full':>10}{'one bank':>10}{'one day':>10}")
    for seconds, view, rows, parts in sorted(results, reverse=True):
        times = [seconds, *parts]
        cells = "".join(f"{'':10}" if t is None else f"{t:10.2f}" for t in times)
        missed = any(t is not None and t > most for t, most in zip(times, TARGETS, strict=True))
        print(f"{view:32}{rows:12,}{cells}{'  missed' * missed}".rstrip())


if __name__ == "__main__":
    print_views(Path(sys.argv[1]), sys.argv[2:])
