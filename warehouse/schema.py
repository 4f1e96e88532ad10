"""How a table or view is declared.

One declaration gives the DDL, the catalogue's comments, the schema in the Dagster UI and the docs.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

SqlType = Literal["DATE", "TIMESTAMP", "VARCHAR", "DOUBLE", "INTEGER", "BIGINT", "BOOLEAN"]


@dataclass(frozen=True)
class Column:
    """A column's name, type and meaning, and its unit if it has one."""

    name: str
    type: SqlType
    description: str
    unit: str = ""
    nullable: bool = False
    implied: str = ""
    """SQL that gives it from the other columns. A packed table shows that, and stores no list."""
    in_older_rows: str = "NULL"
    """SQL for its value in the rows of a plain table that were stored before it was declared."""
    added_later: bool = False
    """An input gained it after a release. While it is blank it enters no fingerprint, so that an
    upgrade outdates nothing."""

    @property
    def ddl(self) -> str:
        return f"{identifier(self.name)} {self.type}{'' if self.nullable else ' NOT NULL'}"

    @property
    def comment(self) -> str:
        return f"{self.description} Unit: {self.unit}." if self.unit else self.description


@dataclass(frozen=True)
class Table:
    """A stored table. `key` is its grain: the columns that identify a row."""

    name: str
    description: str
    key: tuple[Column, ...]
    values: tuple[Column, ...] = ()
    packed: bool = False
    """Store it as `warehouse.storage.packing` says. It needs `date`, `institution` and more in
    its key, and numbers for values, the first of which is never NULL."""
    single: bool = False
    """Its values, all DOUBLE, mostly have single precision. Packed, those take half the space."""

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.key + self.values

    @property
    def stored(self) -> list[Column]:
        """The values that take up space: all but a packed table's implied ones."""
        return [column for column in self.values if not (self.packed and column.implied)]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def dated(self) -> bool:
        return any(column.name == "date" for column in self.key)

    @property
    def comment(self) -> str:
        if not self.key:
            return self.description
        return f"{self.description} One row per {', '.join(c.name for c in self.key)}."

    def require_columns(self, names: Collection[str]) -> None:
        if set(names) != set(self.names):
            raise ValueError(f"{self.name} has the columns {self.names}, not {list(names)}")

    @property
    def ddl(self) -> str:
        # No primary key: its index would cost more than the data. A check guards the grain.
        columns = ", ".join(column.ddl for column in self.columns)
        return f"CREATE TABLE IF NOT EXISTS {identifier(self.name)} ({columns})"


@dataclass(frozen=True)
class View:
    """A stored query. `columns` gives the meaning of each of its columns, in order."""

    name: str
    description: str
    columns: dict[str, str]
    sql: str
    """Its definition, in terms of the public tables and views."""
    quick: str = ""
    """A query for the same rows that takes a short cut, as through the schema `srm_private`.

    Write one only if it saves two seconds. It must take its days from a public table, since a
    report on a past day hides the later rows of those alone.
    """
    macro: str = ""
    """A table macro that gives such rows for its arguments: `name(arguments) AS TABLE query`."""

    @property
    def ddl(self) -> str:
        return f"CREATE OR REPLACE VIEW {identifier(self.name)} AS {self.quick or self.sql}"

    @property
    def temporary_ddl(self) -> str:
        """SQL that covers the stored view with its definition, for an older warehouse."""
        return f"CREATE OR REPLACE TEMP VIEW {identifier(self.name)} AS {self.sql}"


def identifier(name: str) -> str:
    """Quote a name for SQL."""
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """Quote text for the few SQL statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"
