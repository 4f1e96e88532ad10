"""The record of every attempt to run, kept outside the database, which may be what failed.

The latest has a file of fixed size that is overwritten in place, so that it can be written on a
full disk. Ended attempts are also appended to a log.
"""

import getpass
import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime

from warehouse.layout import Layout

_RESERVED = 4096
KILLED = "The run's process ended before the run did."


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def account() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return None


@dataclass
class Attempt:
    command: str = "run"
    status: str = "running"
    """Or `succeeded`, `held`, `refused`, `failed`, `interrupted`, `killed`, or `incomplete` if it
    published although a download failed."""
    started_at: str = field(default_factory=now)
    finished_at: str | None = None
    run_id: int | None = None
    """Its row in `runs`, if it began work."""
    dagster_run_id: str | None = None
    run_by: str | None = field(default_factory=account)
    message: str | None = None
    warnings: list[str] = field(default_factory=list)

    def as_killed(self) -> "Attempt":
        return replace(self, status="killed", message=KILLED)


def record(layout: Layout, attempt: Attempt) -> None:
    """Write what can be written. A project that has never run is left without state."""
    with suppress(OSError):
        descriptor = os.open(layout.last_attempt, os.O_WRONLY | os.O_CREAT, 0o666)
        with os.fdopen(descriptor, "wb") as file:
            file.write(_fitted(attempt))
    if attempt.status != "running":
        with suppress(OSError), layout.attempts.open("a", encoding="utf-8") as log:
            log.write(f"{json.dumps(asdict(attempt))}\n")


def latest(layout: Layout) -> Attempt | None:
    with suppress(OSError):
        if attempt := _parse(layout.last_attempt.read_bytes()):
            return attempt
    return next(reversed(history(layout)), None)


def history(layout: Layout) -> list[Attempt]:
    """The attempts that have ended, oldest first."""
    try:
        lines = layout.attempts.read_bytes().splitlines()
    except OSError:
        return []
    return [attempt for attempt in map(_parse, lines) if attempt]


def _parse(text: bytes) -> Attempt | None:
    """None for a record that a full disk cut short."""
    try:
        return Attempt(**json.loads(text))
    except (ValueError, TypeError):
        return None


def _fitted(attempt: Attempt) -> bytes:
    """The record in exactly the reserved size, its texts shortened if need be."""
    most = _RESERVED
    while True:
        short = replace(
            attempt,
            message=attempt.message and attempt.message[:most],
            warnings=[warning[:most] for warning in attempt.warnings[: most // 100]],
        )
        if len(text := json.dumps(asdict(short)).encode()) <= _RESERVED:
            return text.ljust(_RESERVED)
        most = most * 3 // 4
