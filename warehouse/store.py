"""The private database that a run writes, in transactions."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import duckdb
import polars as pl

from warehouse.database import Config, Database, attach, within
from warehouse.errors import RunError
from warehouse.files import copy_file
from warehouse.layout import Layout
from warehouse.schema import Table, identifier
from warehouse.storage import catalog, packing
from warehouse.storage.inserting import insert
from warehouse.storage.migrations import current_format, migrate

# DuckDB 1.2 and later can open files of this storage version.
STORAGE = "STORAGE_VERSION 'v1.2.0'"


class Store(Database):
    """A writable database."""

    def __init__(self, path: Path, threads: int | None = None) -> None:
        self.path = path
        self._config: Config = {
            "memory_limit": "700MB",
            "temp_directory": str(path.parent / "spill"),
            "checkpoint_threshold": "256MB",
        }
        if threads:
            self._config["threads"] = threads
        super().__init__(attach(path, self._config, STORAGE))

    def close(self) -> None:
        self.connection.close()

    @contextmanager
    def closed(self) -> Iterator[None]:
        """Let go of the file, with everything written into it, and take it up again after."""
        self.connection.execute("CHECKPOINT")
        self.close()
        try:
            yield
        finally:
            self.connection = attach(self.path, self._config, STORAGE)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.connection.begin()
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):
                self.connection.rollback()
            raise
        self.connection.commit()

    def insert(self, table: Table, rows: pl.DataFrame | packing.Packed) -> None:
        """Add rows, matching columns by name. NaN is stored as NULL."""
        insert(self.connection, table, rows)

    def insert_row(self, table: Table, **values: object) -> None:
        names, marks = ", ".join(map(identifier, values)), ", ".join("?" * len(values))
        sql = f"INSERT INTO {identifier(table.name)} ({names}) VALUES ({marks})"
        self.connection.execute(sql, list(values.values()))

    def delete(self, table: Table, first: date | None = None, last: date | None = None) -> None:
        self.connection.execute(f"DELETE FROM {packing.holder(table)} {within(first, last)}")

    def set_meta(self, key: str, value: str) -> None:
        if not self.value("UPDATE meta SET value = ? WHERE key = ?", [value, key]):
            self.connection.execute("INSERT INTO meta VALUES (?, ?)", [key, value])


def open_store(layout: Layout, threads: int | None = None) -> Store:
    """Open the project's working database, creating or migrating it as needed.

    The caller holds the run lock.
    """
    if not layout.working.exists():
        create_working(layout, layout.published if layout.published.exists() else None)
    try:
        store = Store(layout.working, threads)
    except (duckdb.IOException, duckdb.SerializationException) as error:
        raise RunError(
            f"{layout.working} cannot be opened: {error}\nIf it is damaged, delete it, and the "
            "next run goes on from the published warehouse."
        ) from error
    try:
        migrate(store.connection, layout.working)
        if store.meta("catalog") != catalog.digest():
            with store.transaction():
                widening = catalog.widening(store.stored_columns())
                store.connection.execute(";\n".join([*widening, *catalog.statements()]))
                store.set_meta("catalog", catalog.digest())
    except BaseException:
        store.close()
        raise
    return store


def remove_database(path: Path) -> None:
    """Remove a database with its log, which would otherwise replay into the next of that name."""
    for file in (path.with_name(f"{path.name}.wal"), path):
        with suppress(FileNotFoundError):
            try:
                file.unlink()
            except PermissionError:  # Windows will not remove a read-only file.
                file.chmod(0o600)
                file.unlink()


def create_working(layout: Layout, source: Path | None) -> None:
    """Replace the working database by a copy of a warehouse, or by an empty one."""
    layout.state.mkdir(exist_ok=True)
    draft = layout.working.with_suffix(".draft")
    remove_database(draft)
    remove_database(layout.working)
    if source:
        copy_file(source, draft)
    else:
        store = Store(draft)
        store.connection.execute(catalog.tables()["meta"].ddl)
        store.set_meta("format_version", str(current_format()))
        store.close()
    draft.replace(layout.working)
