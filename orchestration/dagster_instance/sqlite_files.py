"""The SQLite files of the project's own Dagster instance, opened cheaply.

Dagster makes a new engine for every statement, and loads all its migration scripts for every file
that it opens, only to see whether the file is new.
"""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

import sqlalchemy as db

_BUSY_SECONDS = 60
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_UNREADABLE = (sqlite3.SQLITE_IOERR_READ, sqlite3.SQLITE_IOERR_SHORT_READ)


def lasting_engine(address: str) -> db.Engine:
    """It keeps its connection and its compiled statements."""
    options = {"timeout": _BUSY_SECONDS, "check_same_thread": False}
    engine = db.create_engine(address, poolclass=db.QueuePool, connect_args=options)
    db.event.listen(engine, "connect", _sync_at_checkpoints)
    return engine


def is_set_up(path: Path) -> bool:
    """Whether Dagster has given the file its tables, which ends with a revision."""
    if not path.exists():
        return False
    with closing(_open(path)) as file:
        return "alembic_version" in _tables(file) and bool(_revisions(file))


def copy_tables(model: Path, path: Path) -> None:
    """Give a file that has no tables those of `model`, without rows, and its revision."""
    with closing(_open(model)) as source, closing(_open(path)) as file:
        statements = source.execute(
            "SELECT sql FROM sqlite_master WHERE name NOT LIKE 'sqlite%' ORDER BY rowid"
        ).fetchall()
        file.execute("PRAGMA journal_mode = WAL")
        file.execute("BEGIN IMMEDIATE")  # Another process may be doing the same.
        if not _tables(file):
            for (statement,) in statements:
                file.execute(statement)
            file.executemany("INSERT INTO alembic_version VALUES (?)", _revisions(source))
        file.commit()


def is_damaged(path: Path) -> bool:
    try:
        with closing(_open(path)) as file:
            return bool(file.execute("PRAGMA quick_check(1)").fetchone() != ("ok",))
    except sqlite3.DatabaseError as error:
        code = error.sqlite_errorcode  # Its lowest byte is the kind, and the rest the detail.
        return code & 0xFF in _DAMAGED or code in _UNREADABLE


def remove(path: Path) -> None:
    """Remove a database, with whatever has the name of one of its logs."""
    for suffix in ("-wal", "-shm", "-journal", ""):
        part = path.with_name(path.name + suffix)
        if part.is_dir():
            shutil.rmtree(part)
        else:
            part.unlink(missing_ok=True)


def require_room(folder: Path) -> None:
    """Raise the system's error if the largest file in the folder could not grow.

    SQLite calls a quota or a limit on file sizes a "disk I/O error", and keeps the reason from us.
    """
    with tempfile.TemporaryFile(dir=folder) as probe:
        probe.seek(max(path.stat().st_size for path in folder.rglob("*.db")))
        probe.write(bytes(2**16))
        probe.flush()
        os.fsync(probe.fileno())


def _open(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(path, timeout=_BUSY_SECONDS)


def _tables(file: sqlite3.Connection) -> list[str]:
    return [name for (name,) in file.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]


def _revisions(file: sqlite3.Connection) -> list[tuple[str]]:
    return file.execute("SELECT version_num FROM alembic_version").fetchall()


def _sync_at_checkpoints(connection: Any, _record: Any) -> None:
    """With a write-ahead log this risks the last events in a power cut, but never the file."""
    connection.execute("PRAGMA synchronous = NORMAL")
