"""The project's Dagster instance, in `.srm/dagster`."""

import json
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import dagster as dg

from assets.settings import Settings
from orchestration.dagster_instance.sqlite_files import is_damaged, remove, require_room
from warehouse.errors import UserError, disk_is_full
from warehouse.intake.inputs import name_some
from warehouse.layout import Layout

if TYPE_CHECKING:
    from orchestration.dagster_instance.event_log import BatchedEventLog

ENVIRONMENT = {
    "DAGSTER_EVENT_BATCH_SIZE": "2000",
    "DAGSTER_EMIT_PARTITION_SUBSET_IN_PLANNED_EVENTS": "1",
    "DAGSTER_DISABLE_TELEMETRY": "1",
}
"""The first two make a range of partitions cost a few events' worth of time, not one per day."""


def dagster_home(layout: Layout, settings: Settings) -> Path:
    """The instance's folder. The project's own is set up anew, in case the project has moved."""
    if settings.compute.dagster_home:
        return layout.root / Path(settings.compute.dagster_home).expanduser()
    home = layout.dagster_home
    config = {
        "telemetry": {"enabled": False},
        "nux": {"enabled": False},
        "event_log_storage": _event_log_storage(home),
        "compute_logs": {
            "module": "dagster._core.storage.noop_compute_log_manager",
            "class": "NoOpComputeLogManager",
        },
        "python_logs": {"python_log_level": "INFO"},  # Else a line for each asset and day.
        "concurrency": {"runs": {"max_concurrent_runs": 1}},
        "run_monitoring": {"enabled": True},  # Fails a run whose process never started.
        "retention": {kind: {"purge_after_days": 7} for kind in ("schedule", "sensor")},
    }
    text, path = json.dumps(config, indent=2), home / "dagster.yaml"  # JSON is YAML.
    if not path.exists() or path.read_bytes() != text.encode():
        if home.is_file():
            home.unlink()
        home.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(text.encode())
        draft.replace(path)
    return home


def open_instance(
    layout: Layout, settings: Settings, warn: Callable[[str], None] = lambda _: None
) -> dg.DagsterInstance:
    """The instance. The project's own is started anew if it cannot be opened."""
    os.environ.update(ENVIRONMENT)
    home = dagster_home(layout, settings)
    try:
        return dg.DagsterInstance.from_config(str(home))
    except Exception as error:  # The user's storage class may raise any kind.
        if settings.compute.dagster_home:
            fault = f"{home / 'dagster.yaml'}: Dagster cannot open this instance. {_cause(error)}"
            raise UserError(" ".join(fault.split())) from error
        if disk_is_full(error) or not (repaired := repair(layout, settings)):
            raise
    warn(repaired)
    return dg.DagsterInstance.from_config(str(home))


def repair(layout: Layout, settings: Settings) -> str | None:
    """Remove the damaged databases of the project's own instance, and say so if there were any.

    They hold nothing that the warehouse does not, but for logs and switches. On a disk without
    room nothing is removed, and the system's error is raised.
    """
    databases = sorted(layout.dagster_home.rglob("*.db"))
    if settings.compute.dagster_home or not databases:
        return None
    require_room(layout.dagster_home)
    damaged = [path for path in databases if is_damaged(path)]
    for path in damaged:
        remove(path)
    if not damaged:
        return None
    names = name_some([str(path.relative_to(layout.root)) for path in damaged])
    return (
        f"Dagster's records in {names} were damaged, and start anew. The warehouse and its audit "
        "trail are not affected. If `srm ui` is up, restart it, and check its schedule's switch."
    )


@cache
def batched_log() -> "type[BatchedEventLog] | None":
    """Our event log, unless this Dagster's private parts are not those that it was written for."""
    try:
        from orchestration.dagster_instance.event_log import BatchedEventLog
    except ImportError:
        return None
    return BatchedEventLog if BatchedEventLog.fits() else None


def own_log(instance: dg.DagsterInstance) -> "BatchedEventLog | None":
    log, kind = instance.event_log_storage, batched_log()
    return log if kind and isinstance(log, kind) else None


def _event_log_storage(home: Path) -> dict[str, object]:
    module, name = "dagster._core.storage.event_log", "SqliteEventLogStorage"
    if own := batched_log():
        module, name = own.__module__, own.__name__
    return {"module": module, "class": name, "config": {"base_dir": str(home / "events")}}


def _cause(error: Exception) -> str:
    if isinstance(error, dg.DagsterInvalidConfigError):  # Its own text lists the whole schema.
        return " ".join(fault.message.partition("Stack Trace")[0] for fault in error.errors)
    return str(error.__cause__ or error)
