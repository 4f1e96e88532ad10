"""The warehouse's format version, and the way from each format to the next.

Opening the store adds new tables and trailing nullable columns, allows NULL where it is newly
declared, and renews the views. Any other change to a table needs a migration.

Append a function here; never edit or reorder one that has been released.
"""

from collections.abc import Callable
from pathlib import Path

import duckdb
import polars as pl

from warehouse.errors import UserError
from warehouse.schema import identifier
from warehouse.storage import catalog, packing
from warehouse.storage.inserting import insert

Migration = Callable[[duckdb.DuckDBPyConnection], None]

_ROWS_AT_ONCE = 500_000


def pack_tables(connection: duckdb.DuckDBPyConnection) -> None:
    """Move the rows of each table that is declared `packed`, and is stored plain, into lists.

    Format 1 may also hold two tables of the study `validation` that are views in format 2.
    """
    plain = connection.sql("SELECT table_name FROM duckdb_tables() WHERE schema_name = 'main'")
    for (name,) in plain.fetchall():
        if name in ("recommended", "recommended_ranges"):
            connection.execute(f"DROP TABLE {identifier(name)}")
            connection.execute("DELETE FROM lineage WHERE table_name = ?", [name])
        table = catalog.tables().get(name)
        if table is None or not table.packed:
            continue
        connection.execute(f"ALTER TABLE {identifier(name)} RENAME TO unpacked")
        connection.execute(";".join(packing.statements(table)))
        stretches = connection.sql(
            f"""SELECT min(date), max(date) FROM (
                SELECT date, sum(count(*)) OVER (ORDER BY date) // {_ROWS_AT_ONCE} AS part
                FROM unpacked GROUP BY date
            ) GROUP BY part ORDER BY part"""
        )
        for ends in stretches.fetchall():
            rows = pl.DataFrame(
                connection.sql("FROM unpacked WHERE date BETWEEN ? AND ?", params=ends)
            ).unique([column.name for column in table.key])  # Repeats have failed a check.
            later = dict.fromkeys(set(table.names) - set(rows.columns))
            insert(connection, table, rows.with_columns(**later))
        connection.execute("DROP TABLE unpacked")


MIGRATIONS: list[Migration] = [pack_tables]
"""The first turns format 1 into format 2, and so on."""


def current_format() -> int:
    return len(MIGRATIONS) + 1


def stored_format(connection: duckdb.DuckDBPyConnection, path: Path) -> int:
    """The database's format. Refuses one that is newer than this release, or is no warehouse."""
    try:
        [(text,)] = connection.sql("SELECT value FROM meta WHERE key = 'format_version'").fetchall()
        version = int(text)
    except (duckdb.CatalogException, duckdb.BinderException, ValueError):
        raise UserError(
            f"{path} is not an srm warehouse: it records no format version. Move it elsewhere."
        ) from None
    if version > current_format():
        raise UserError(
            f"{path} has warehouse format {version}, and this release of srm reads formats up to "
            f"{current_format()}. Upgrade srm."
        )
    return version


def migrate(connection: duckdb.DuckDBPyConnection, path: Path) -> None:
    """Bring the database to the current format, one transaction per step."""
    for version in range(stored_format(connection, path), current_format()):
        connection.begin()
        try:
            MIGRATIONS[version - 1](connection)
            connection.execute(
                "UPDATE meta SET value = ? WHERE key = 'format_version'", [str(version + 1)]
            )
        except BaseException:
            connection.rollback()
            raise
        connection.commit()
