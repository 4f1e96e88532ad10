"""An analyst's query, run so that it can change nothing."""

import json
import re
from collections.abc import Container, Iterator
from contextlib import suppress
from typing import Any

import duckdb
import polars as pl

from warehouse.database import Database
from warehouse.errors import UserError
from warehouse.storage import catalog, contents

# Types that Polars cannot take from Arrow, or would misread, travel as text.
_AS_TEXT = {"interval", "uuid", "union", "bit", "bignum", "blob", "time with time zone", "variant"}
_QUERY = re.compile(r"[\s(]*(PIVOT|SELECT|FROM|WITH)\b", re.IGNORECASE)
_EXPLAIN = re.compile(r"\s*EXPLAIN\s+(ANALY[SZ]E\s+)?", re.IGNORECASE)


def run_query(database: Database, sql: str) -> pl.DataFrame:
    """The result of the last statement in `sql`. The database must be open read-only."""
    try:
        if not _only_reads(database, sql):
            raise UserError("`srm sql` only reads. Give it a SELECT, DESCRIBE or the like.")
        relation = database.connection.sql(sql)
        columns = [
            f"#{place}::VARCHAR" if kind.id in _AS_TEXT else f"#{place}"
            for place, kind in enumerate(relation.types, start=1)
        ]
        selected = ", ".join(f"{column} AS c{i}" for i, column in enumerate(columns))
        frame = pl.DataFrame(relation.project(selected))
    except (duckdb.Error, pl.exceptions.ComputeError) as error:
        raise UserError(f"The query failed. {error}") from None
    frame.columns = _distinct(relation.columns)
    return frame


def read_catalogue(database: Database, names: Container[str] | None = None) -> pl.DataFrame:
    """The rows of `catalogue`, or those of `names`. An earlier release's warehouse has no view."""
    entries = catalog.contents()
    wanted = [name for name in entries if names is None or name in names]
    stored = set(database.query("SHOW TABLES")["name"])
    rows = database.query(contents.query(contents.of_the_same_studies(entries, wanted), stored))
    return rows.filter(pl.col("name").is_in(wanted))


def unfilled(database: Database, sql: str) -> list[str]:
    """How to fill each table or view that a query reads, and that is yet to be filled."""
    if not (names := tables_read(database, sql) & catalog.contents().keys()):
        return []
    rows = read_catalogue(database, names).drop_nulls("how_to_fill")
    return [f"{name} is empty. {advice}" for name, advice in rows["name", "how_to_fill"].rows()]


def tables_read(database: Database, sql: str) -> set[str]:
    """The tables and views that a query names, in lower case."""
    parsed = None
    with suppress(duckdb.Error, RecursionError, ValueError):
        parsed = json.loads(database.value("SELECT json_serialize_sql(?)", [sql]))
    if not parsed or parsed["error"]:  # A PIVOT has no such form, and a long sum is too deep.
        return contents.named_after_from(sql)
    nodes = list(_nodes(parsed))
    named = {node["table_name"].lower() for node in nodes if node.get("type") == "BASE_TABLE"}
    own = (entry["key"] for node in nodes for entry in node.get("cte_map", {}).get("map", ()))
    return named - {name.lower() for name in own}


def _nodes(tree: object) -> Iterator[dict[str, Any]]:
    pending = [tree]
    while pending:
        if isinstance(part := pending.pop(), dict):
            yield part
            pending += part.values()
        elif isinstance(part, list):
            pending += part


def _only_reads(database: Database, sql: str) -> bool:
    # A read-only database still lets COPY overwrite its file, and EXPLAIN ANALYZE run a COPY.
    kinds = [statement.type for statement in database.connection.extract_statements(sql)]
    if kinds == [duckdb.StatementType.EXPLAIN]:
        explained = _EXPLAIN.match(sql)
        return explained is not None and _only_reads(database, sql[explained.end() :])
    if kinds == [duckdb.StatementType.MULTI]:  # Any statement that has a PIVOT in it.
        return _QUERY.match(sql) is not None
    return set(kinds) == {duckdb.StatementType.SELECT}


def _distinct(names: list[str]) -> list[str]:
    result: list[str] = []
    for name in names:
        candidate, number = name, 0
        while candidate in result:
            number += 1
            candidate = f"{name}_{number}"
        result.append(candidate)
    return result
