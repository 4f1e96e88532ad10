"""Errors that a user can put right, and others in words."""

import errno
import os
import sqlite3
from collections.abc import Iterator


class UserError(Exception):
    """The user's mistake. The message says where, what, and what to do; `srm` exits with 2."""


class HeldError(UserError):
    """The last publication stays in place until the inputs are put right or accepted."""


class DamageError(UserError):
    """A database file is corrupt or cut short."""


class RunError(Exception):
    """A failure that needs no traceback to be understood; `srm` exits with 1."""


INTERRUPTED = "Interrupted. What was finished is kept, and the next run goes on from there."

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_FAILING_DISK = (errno.EIO, errno.EROFS, errno.ESTALE)
_INTERRUPTS = ("InterruptException", "DagsterExecutionInterruptedError")
"""DuckDB's and Dagster's classes, by name, as importing either would slow every command."""


def is_interrupt(error: BaseException) -> bool:
    """DuckDB and Dagster each turn a signal into an error of their own."""
    return any(
        isinstance(link, KeyboardInterrupt)
        or type(link).__name__ in _INTERRUPTS
        # For a signal during a query, DuckDB has only these words.
        or (type(link) is RuntimeError and str(link) == "Query interrupted")
        for link in _chain(error)
    )


def disk_is_full(error: BaseException) -> bool:
    """Whether a write found no room: on the disk, in a quota, or under a limit on file sizes."""
    return any(map(_means_no_room, _chain(error)))


def is_storage_fault(error: BaseException) -> bool:
    """Whether a file could not be read or written, of which a traceback would tell no more."""
    import duckdb

    return disk_is_full(error) or any(
        isinstance(link, duckdb.IOException | sqlite3.OperationalError)
        or (isinstance(link, OSError) and link.errno in _FAILING_DISK)
        for link in _chain(error)
    )


def in_words(error: BaseException) -> str:
    """What to tell the user of an error that ended a run."""
    if isinstance(error, UserError | RunError):
        return str(error)
    if is_interrupt(error):
        return INTERRUPTED
    cause = str(error).partition("\n")[0]
    if disk_is_full(error):
        return f"The disk is full ({cause}). Free some space and run again. Nothing is lost."
    if isinstance(error, PermissionError):
        return f"{error.filename}: {error.strerror}."
    for link in _chain(error):
        if isinstance(link, sqlite3.OperationalError):
            code = getattr(link, "sqlite_errorname", "SQLite")
            return (
                f"Dagster's records cannot be read or written ({code}: {link}). Check the disk "
                "and the files in .srm/dagster, and run again. The warehouse is not affected."
            )
    return f"{type(error).__name__}: {cause}"


def _means_no_room(error: BaseException) -> bool:
    import duckdb

    if isinstance(error, sqlite3.Error):
        return getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
    if isinstance(error, OSError) and error.errno:
        return error.errno in _NO_ROOM
    # DuckDB, and Polars in an OSError without a number, give the system's reason only as text.
    kinds = (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException, OSError)
    return isinstance(error, kinds) and any(os.strerror(code) in str(error) for code in _NO_ROOM)


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__
