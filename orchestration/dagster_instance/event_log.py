"""Dagster's SQLite event log, made fit for histories of thousands of days.

The stock storage opens two transactions for each asset and day, which takes a quarter of an hour
for twenty years. This one keeps one event for each partition, and writes a range as copies of one.
It builds on the stock storage's private parts. Where they are not as expected, that is used.
"""

import inspect
import json
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl
import sqlalchemy as db
from dagster import AssetKey, DagsterEventType, EventLogEntry
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationPlanned,
)
from dagster._core.storage.event_log.schema import (
    AssetEventTagsTable,
    AssetKeyTable,
    SqlEventLogStorageTable,
)
from dagster._core.storage.event_log.sqlite.sqlite_event_log import (
    INDEX_SHARD_NAME,
    SqliteEventLogStorage,
)

from orchestration.dagster_instance.sqlite_files import copy_tables, is_set_up, lasting_engine

_EVENTS = SqlEventLogStorageTable.c
_MATERIALIZATION = DagsterEventType.ASSET_MATERIALIZATION
_OF_ASSETS = (_MATERIALIZATION, DagsterEventType.ASSET_OBSERVATION)
_RUNLESS = ""
_OPEN_SHARDS = 8
_PRIVATE = {
    "_connect": ["shard"],
    "_initdb": ["engine"],
    "_event_to_row": ["event"],
    "conn_string_for_shard": ["shard_name"],
    "path_for_shard": ["run_id"],
    "index_transaction": [],
    "has_table": ["table_name"],
}
"""The methods of the stock storage that are used or replaced, with their required arguments."""


class BatchedEventLog(SqliteEventLogStorage):
    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, db.Engine] = {}
        self._ready_shards: set[str] = set()
        self._connecting = threading.Lock()
        super().__init__(base_dir, inst_data)  # Last, as it may connect.

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "BatchedEventLog":
        return cls(inst_data=inst_data, **config_value)

    @staticmethod
    def fits() -> bool:
        """Whether the stock storage has the parts that this class builds on."""
        for name, expected in _PRIVATE.items():
            if not callable(method := getattr(SqliteEventLogStorage, name, None)):
                return False
            given = inspect.signature(method).parameters.values()
            if [p.name for p in given if p.default is p.empty] != ["self", *expected]:
                return False
        return True

    def store_event(self, event: EventLogEntry) -> None:
        """A partition's materialization replaces its earlier ones."""
        super().store_event(_without_check_partitions(event))
        # The UI follows a run by watching this file, and a commit changes only its log.
        with suppress(OSError):
            os.utime(self.path_for_shard(event.run_id))
        if (facts := event.asset_materialization) and facts.partition:
            which = _materializations(facts.asset_key, _EVENTS.partition == facts.partition)
            with self.index_transaction() as connection:
                latest = connection.scalar(db.select(db.func.max(_EVENTS.id)).where(which))
                _delete(connection, which & (_EVENTS.id < latest))

    def store_copies(self, event: EventLogEntry, partitions: Sequence[str]) -> None:
        """Store a partition's materialization for each of `partitions`, in place of the earlier.

        SQLite makes the rows from one serialised event. They stay out of the run's own log, which
        would be too long to read, and out of the asset's record, so an ordinary event must follow.
        Their tags are not indexed: Dagster reads a partition's data version from its event.
        """
        facts, row = event.asset_materialization, self._event_to_row(event)
        assert facts
        compact = json.dumps(json.loads(row["event"]), separators=(",", ":"))
        head, tail = compact.split(f'"partition":"{facts.partition}"')
        day = _listed(partitions).c.value
        values: dict[str, Any] = {
            name: db.literal(v, _EVENTS[name].type) for name, v in row.items()
        }
        values |= {"partition": day, "event": f'{head}"partition":"' + day + f'"{tail}'}
        insert = SqlEventLogStorageTable.insert().from_select(
            [*values], db.select(*values.values())
        )
        with self.index_transaction() as connection:
            last = connection.execute(insert).lastrowid or 0
            is_earlier = _EVENTS.id <= last - len(partitions)
            _delete(connection, _materializations(facts.asset_key, _among(partitions)) & is_earlier)

    def partition_events(
        self, key: AssetKey, kind: DagsterEventType
    ) -> tuple[pl.Series, pl.Series]:
        """The partition and the id of each such event. Fetching row by row is ten times slower."""
        both = db.select(db.func.group_concat(_EVENTS.partition), db.func.group_concat(_EVENTS.id))
        which = (_EVENTS.asset_key == key.to_string()) & (_EVENTS.dagster_event_type == kind.value)
        with self.index_connection() as connection:
            texts = connection.execute(both.where(which, _EVENTS.partition.is_not(None))).one()
        days, ids = (
            pl.Series([text], dtype=pl.String).str.split(",").explode(empty_as_null=False)
            for text in texts
        )
        return days.drop_nulls(), ids.drop_nulls().cast(pl.Int64)

    def forget_partitions(self, key: AssetKey, partitions: Sequence[str]) -> None:
        """Make these partitions count as missing, which the stock storage cannot."""
        with self.index_transaction() as connection:
            _delete(connection, _materializations(key, _among(partitions)))
        self.wipe_asset_cached_status(key)

    def forget_plans(self, run_id: str) -> None:
        """Take back what a run planned and never began, which would otherwise count as failed."""
        planned = _EVENTS.dagster_event_type == DagsterEventType.ASSET_MATERIALIZATION_PLANNED.value
        assets = AssetKeyTable.update().where(AssetKeyTable.c.last_run_id == run_id)
        checks = db.table(
            "asset_check_executions", db.column("run_id"), db.column("execution_status")
        )
        never_run = (checks.c.run_id == run_id) & (checks.c.execution_status == "PLANNED")
        with self.index_transaction() as connection:
            _delete(connection, planned & (_EVENTS.run_id == run_id))
            connection.execute(assets.values(last_run_id=None, cached_status_data=None))
            connection.execute(checks.delete().where(never_run))

    def has_table(self, table_name: str) -> bool:
        # The stock method opens a second connection, even in the middle of a transaction.
        return table_name in self._index_tables

    def forget_runs(self, run_ids: Sequence[str]) -> None:
        """Delete these runs' logs, but keep observations and the latest materializations.

        Each condition has an index, so that no night reads the events of all partitions.
        """
        is_old = _EVENTS.run_id.not_in(set(self.get_all_run_ids()) - set(run_ids))
        passing = [kind.value for kind in DagsterEventType if kind not in _OF_ASSETS]
        whole = db.and_(
            _EVENTS.asset_key.in_(db.select(AssetKeyTable.c.asset_key)),
            _EVENTS.dagster_event_type == _MATERIALIZATION.value,
            _EVENTS.partition.is_(None),
        )
        latest = db.select(db.func.max(_EVENTS.id)).where(whole).group_by(_EVENTS.asset_key)
        with self.run_connection(_RUNLESS) as connection:  # Nothing reads this copy.
            connection.execute(SqlEventLogStorageTable.delete())
        with self.index_transaction() as connection:
            _delete(connection, _EVENTS.dagster_event_type.in_(passing) & is_old)
            _delete(connection, whole & is_old & _EVENTS.id.not_in(latest))
            checks = db.table("asset_check_executions", db.column("run_id"))
            connection.execute(checks.delete().where(checks.c.run_id.in_(run_ids)))
        for run_id in run_ids:
            self._close(run_id)
            for suffix in ("", "-wal", "-shm"):
                with suppress(FileNotFoundError, PermissionError):  # On Windows, if the UI has it.
                    Path(self.path_for_shard(run_id) + suffix).unlink()

    def dispose(self) -> None:
        super().dispose()
        for shard in list(self._engines):
            self._close(shard)

    @cached_property
    def _index_tables(self) -> set[str]:
        return set(db.inspect(self._engine(INDEX_SHARD_NAME)).get_table_names())

    def _engine(self, shard: str) -> db.Engine:
        if shard not in self._engines:
            if len(self._engines) >= _OPEN_SHARDS:
                self._close(next(name for name in self._engines if name != INDEX_SHARD_NAME))
            self._engines[shard] = lasting_engine(self.conn_string_for_shard(shard))
        return self._engines[shard]

    def _close(self, shard: str) -> None:
        self._ready_shards.discard(shard)
        if engine := self._engines.pop(shard, None):
            engine.dispose()

    def _set_up(self, shard: str) -> None:
        path, index = (Path(self.path_for_shard(name)) for name in (shard, INDEX_SHARD_NAME))
        if not path.exists() and is_set_up(index):
            copy_tables(index, path)
        if not is_set_up(path):
            self._initdb(self._engine(shard))
        self._ready_shards.add(shard)

    @contextmanager
    def _connect(self, shard: str) -> Iterator[db.Connection]:
        with self._connecting:
            if shard not in self._ready_shards:
                self._set_up(shard)
            with self._engine(shard).begin() as connection:
                yield connection


def _without_check_partitions(event: EventLogEntry) -> EventLogEntry:
    """Our checks have no partitions.

    Dagster plans them for every day of the run all the same, if the last of its assets in the
    alphabet has partitions. That would be a row for each check and day, never to be evaluated.
    """
    if event.dagster_event_type != DagsterEventType.ASSET_CHECK_EVALUATION_PLANNED:
        return event
    told = event.get_dagster_event()
    check = told.asset_check_planned_data
    whole = AssetCheckEvaluationPlanned(asset_key=check.asset_key, check_name=check.check_name)
    return event._replace(dagster_event=told._replace(event_specific_data=whole))


def _listed(partitions: Sequence[str]) -> db.TableValuedAlias:
    return db.func.json_each(json.dumps(list(partitions))).table_valued(db.column("value", db.Text))


def _among(partitions: Sequence[str]) -> db.ColumnElement[bool]:
    return _EVENTS.partition.in_(db.select(_listed(partitions).c.value))


def _materializations(key: AssetKey, partition: db.ColumnElement[bool]) -> db.ColumnElement[bool]:
    is_own = _EVENTS.asset_key == key.to_string()
    return is_own & (_EVENTS.dagster_event_type == _MATERIALIZATION.value) & partition


def _delete(connection: db.Connection, which: db.ColumnElement[bool]) -> None:
    ids = db.select(_EVENTS.id).where(which)
    connection.execute(AssetEventTagsTable.delete().where(AssetEventTagsTable.c.event_id.in_(ids)))
    connection.execute(SqlEventLogStorageTable.delete().where(which))
