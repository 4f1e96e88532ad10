"""Dagster's SQLite storages of runs and of schedules, quicker to open and to ask."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import sqlalchemy as db
from dagster._core.storage.runs import SqliteRunStorage
from dagster._core.storage.schedules import SqliteScheduleStorage
from dagster._core.storage.sqlite import create_db_conn_string

from orchestration.dagster_instance.sqlite_files import is_set_up, lasting_engine


class RunStorage(SqliteRunStorage):
    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "RunStorage":
        storage: RunStorage = _open(cls, config_value["base_dir"], "runs", inst_data)
        return storage

    @staticmethod
    def fits() -> bool:
        """Whether the stock storage has the private part that this class builds on."""
        return "_conn_string" in SqliteRunStorage.__init__.__code__.co_names

    @contextmanager
    def connect(self) -> Iterator[db.Connection]:
        with self._engine.begin() as connection:
            yield connection

    def dispose(self) -> None:
        self._engine.dispose()

    @cached_property
    def _engine(self) -> db.Engine:
        return lasting_engine(self._conn_string)


class ScheduleStorage(SqliteScheduleStorage):
    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "ScheduleStorage":
        storage: ScheduleStorage = _open(cls, config_value["base_dir"], "schedules", inst_data)
        return storage


def _open(kind: Any, folder: str, name: str, inst_data: Any) -> Any:
    if is_set_up(Path(folder, f"{name}.db")):
        return kind(create_db_conn_string(folder, name), inst_data)
    return kind.from_local(folder, inst_data)
