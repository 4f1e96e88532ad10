"""Names in the `dagster.yaml` of earlier releases, which Dagster's own commands may still read."""

from dagster._core.storage.runs import SqliteRunStorage
from dagster._core.storage.schedules import SqliteScheduleStorage

RunStorage = SqliteRunStorage
ScheduleStorage = SqliteScheduleStorage
