"""Reading a warehouse database."""

import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import polars as pl

from warehouse.errors import DamageError, UserError
from warehouse.frames import Axis, Floats, as_frame, to_arrays
from warehouse.schema import Table, identifier, literal
from warehouse.storage import packing
from warehouse.storage.migrations import stored_format

Config = dict[str, str | bool | int | float | list[str]]

# DuckDB would otherwise download an extension whenever a query names one.
OFFLINE: Config = {"autoinstall_known_extensions": False}

_DAMAGE = re.compile(
    "Corrupt (database|WAL) file|Could not read (enough|all) bytes|not a valid DuckDB database"
    "|Failure while replaying WAL"
)


class Database:
    """Queries that give Polars frames. Values always travel as parameters, never as SQL text."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection

    def query(self, sql: str, parameters: Sequence[Any] | dict[str, Any] = ()) -> pl.DataFrame:
        return pl.DataFrame(self.connection.sql(sql, params=parameters or None))

    def value(self, sql: str, parameters: Sequence[Any] | dict[str, Any] = ()) -> Any:
        """The first value of the first row, or None."""
        rows = self.connection.execute(sql, parameters).fetchall()
        return rows[0][0] if rows else None

    def read(
        self,
        table: Table,
        first: date | None = None,
        last: date | None = None,
        columns: Sequence[str] = (),
    ) -> pl.DataFrame:
        """A table's rows within a range of dates, in no particular order."""
        return self._select(table, columns, within(first, last))

    def read_days(self, table: Table, days: pl.Series, columns: Sequence[str] = ()) -> pl.DataFrame:
        """A table's rows on some days, in no particular order."""
        return self._select(table, columns, f"WHERE {among(days)}")

    def fetch(
        self, table: Table, days: pl.Series, axes: Sequence[Axis], columns: Sequence[str]
    ) -> Callable[[], Floats]:
        """Read a table's columns on some days, which are one of the axes.

        The task needs no database, and gives (columns, *axes), with NaN where there is no row.
        """
        if not table.packed:
            return self._fetch_plain(table, days, [as_frame(axis) for axis in axes], columns)
        names = ", ".join(map(identifier, [*packing.ROW, "layout", *columns]))
        lists = self.query(f"SELECT {names} FROM {packing.lists_sql(table)} WHERE {_near(days)}")
        cells = self.query(f"FROM {packing.cells_name(table)}")
        return partial(packing.unpack, packing.Packed(lists, cells), axes, columns)

    def _fetch_plain(
        self, table: Table, days: pl.Series, axes: Sequence[pl.DataFrame], columns: Sequence[str]
    ) -> Callable[[], Floats]:
        """Text would be most of what is fetched, so DuckDB gives each label's number instead."""
        fetched = {name: identifier(name) for name in columns}
        tests, texts, numbered = [_near(days)], [], []
        for axis in axes:
            labels = {}
            for own in axis:
                fetched[own.name], labels[own.name] = identifier(own.name), own
                if own.dtype in (pl.String, pl.Enum):
                    numbers = {text: n for n, text in enumerate(dict.fromkeys(own), start=1)}
                    texts.append(list(numbers))
                    listed = f"${len(texts)}::VARCHAR[]"
                    fetched[own.name] = f"list_position({listed}, {identifier(own.name)})"
                    labels[own.name] = pl.Series([numbers[text] for text in own], dtype=pl.Int32)
                    tests.append(f"{fetched[own.name]} IS NOT NULL")
                elif own.dtype.is_integer() and len(own):
                    tests.append(f"{identifier(own.name)} BETWEEN {own.min()!r} AND {own.max()!r}")
            numbered.append(pl.DataFrame(labels))
        names = ", ".join(f"{sql} AS {identifier(name)}" for name, sql in fetched.items())
        where = " AND ".join(tests)
        rows = self.query(f"SELECT {names} FROM {identifier(table.name)} WHERE {where}", texts)
        return partial(to_arrays, rows, numbered, columns)

    def _select(self, table: Table, columns: Sequence[str], where: str) -> pl.DataFrame:
        names = ", ".join(map(identifier, columns or table.names))
        return self.query(f"SELECT {names} FROM {identifier(table.name)} {where}")

    def stored_columns(self) -> dict[str, dict[str, bool]]:
        """Each stored table's and view's columns, and whether they allow NULL."""
        found: dict[str, dict[str, bool]] = {}
        for table, column, nullable in self.query(
            "SELECT table_name, column_name, is_nullable FROM duckdb_columns() "
            "WHERE database_name = current_database() AND schema_name = 'main'"
        ).iter_rows():
            found.setdefault(table, {})[column] = nullable
        return found

    def meta(self, key: str) -> str | None:
        value: str | None = self.value("SELECT value FROM meta WHERE key = ?", [key])
        return value


def within(first: date | None, last: date | None) -> str:
    """A WHERE clause for a range of dates, either end of which may be open."""
    limits = [f"date {op} DATE '{day}'" for op, day in ((">=", first), ("<=", last)) if day]
    return f"WHERE {' AND '.join(limits)}" if limits else ""


def among(days: pl.Series) -> str:
    """A condition for one or more days. Its range lets DuckDB skip the rest of a table."""
    listed = ",".join(days.cast(pl.String))
    return f"{_between(days)} AND date IN (SELECT unnest(string_split('{listed}', ','))::DATE)"


def _near(days: pl.Series) -> str:
    """For a reader that drops other days itself: where they are few, the range alone is quicker."""
    return _between(days) if np.ptp(days.to_physical().to_numpy()) < 2 * len(days) else among(days)


def _between(days: pl.Series) -> str:
    return f"date BETWEEN DATE '{days.min()!s}' AND DATE '{days.max()!s}'"


@contextmanager
def open_read_only(path: Path) -> Iterator[Database]:
    """Open a warehouse so that neither it nor any other file can be changed or read through it."""
    if not path.exists():
        raise UserError(f"{path} does not exist. Make it with `srm run`, or name a --project.")
    with tempfile.TemporaryDirectory(prefix="srm-") as scratch, _explaining_damage(path):
        try:
            connection = _attach(path.resolve(), scratch)
        except duckdb.IOException as error:
            if is_damage(error):
                raise
            if "set lock" not in str(error):
                raise UserError(f"{path} cannot be opened as a warehouse: {error}") from None
            # Someone opened the snapshot for writing, which shuts out all readers. Read a copy.
            connection = _attach(Path(shutil.copyfile(path, Path(scratch) / path.name)), scratch)
        with connection:
            connection.execute("SET enable_external_access = false; SET lock_configuration = true")
            stored_format(connection, path)
            yield Database(connection)


def is_damage(error: BaseException) -> bool:
    """Whether the error comes from a file's content. DuckDB tells that only in words."""
    return isinstance(error, duckdb.SerializationException) or bool(_DAMAGE.search(str(error)))


@contextmanager
def _explaining_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not is_damage(error):
            raise
        raise DamageError(
            f"{path} is damaged. `srm run` publishes a sound warehouse. ({error})"
        ) from None


def attach(path: Path, config: Config, options: str) -> duckdb.DuckDBPyConnection:
    """Connect to a file under the name `warehouse`, in an instance of its own."""
    connection = duckdb.connect(config=OFFLINE | config)

    try:
        connection.execute(f"ATTACH {literal(str(path))} AS warehouse (TYPE duckdb, {options})")
        connection.execute("USE warehouse; SET enable_progress_bar = false")
    except BaseException:
        connection.close()
        raise
    return connection


def _attach(path: Path, scratch: str) -> duckdb.DuckDBPyConnection:
    return attach(path, {"temp_directory": str(Path(scratch) / "spill")}, "READ_ONLY")
