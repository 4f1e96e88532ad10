"""Errors that the libraries really raise are told apart by their types and codes."""

import errno
import os
import sqlite3
from contextlib import closing

import duckdb
import polars as pl
import pytest

from warehouse.errors import disk_is_full, in_words, is_interrupt, is_storage_fault

NO_SPACE = os.strerror(errno.ENOSPC)


def raised(action, *arguments):
    with pytest.raises(Exception) as caught:
        action(*arguments)
    return caught.value


def test_sqlite_s_full_database_is_a_full_disk():
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("PRAGMA max_page_count = 2")
        assert disk_is_full(raised(database.execute, "CREATE TABLE t AS SELECT zeroblob(99999)"))


def test_sqlite_s_disk_error_is_told_with_its_code_and_is_no_full_disk(tmp_path):
    with closing(sqlite3.connect(tmp_path / "a.db")) as database:
        database.execute("CREATE TABLE t (a)")
        (tmp_path / "a.db-journal").mkdir()
        error = raised(database.execute, "SELECT * FROM t")
    assert (disk_is_full(error), is_storage_fault(error)) == (False, True)
    assert "(SQLITE_IOERR_READ: disk I/O error)" in in_words(error)


def test_a_full_disk_is_known_from_python_and_polars():
    with open("/dev/full", "wb", buffering=0) as full:  # noqa: PTH123
        assert disk_is_full(raised(full.write, b"x"))
        assert disk_is_full(raised(pl.DataFrame({"a": [1]}).write_csv, full))


def test_words_in_a_name_or_a_message_decide_nothing(tmp_path):
    class InterruptedTradingError(Exception):
        pass

    for error in (
        raised((tmp_path / NO_SPACE).read_text),
        raised(duckdb.connect().execute, f'FROM "{NO_SPACE}"'),
        ValueError("The disk is full"),
        ValueError("Query interrupted"),
        InterruptedTradingError(),
    ):
        assert not (is_interrupt(error) or is_storage_fault(error))
