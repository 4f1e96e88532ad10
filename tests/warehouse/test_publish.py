"""A published file is never written again, and a failed publication costs no snapshot."""

import errno
import fcntl
import os
import shutil

import pytest

from warehouse.database import open_read_only
from warehouse.errors import RunError
from warehouse.files import copy_file
from warehouse.layout import Layout
from warehouse.publishing import publish
from warehouse.store import Store
from warehouse.tables.audit import META


@pytest.fixture
def layout(tmp_path):
    return Layout(tmp_path)


@pytest.fixture
def run(layout):
    """A function that publishes a run of a tiny store, keeping one earlier snapshot."""
    layout.state.mkdir()
    store = Store(layout.working)
    runs = "run_id INTEGER, status VARCHAR, finished_at TIMESTAMP, message VARCHAR"
    store.connection.execute(f"{META.ddl}; CREATE TABLE runs ({runs})")
    store.set_meta("format_version", "1")

    def run(run_id):
        store.connection.execute("INSERT INTO runs (run_id, status) VALUES (?, 'failed')", [run_id])
        store.set_meta("news", f"of run {run_id}")
        snapshot = publish.publish(store, layout, run_id, {}, 1)
        store.connection.execute("UPDATE runs SET status = 'succeeded' WHERE run_id = ?", [run_id])
        return snapshot

    yield run
    store.close()


def test_a_reader_that_no_lease_shows_keeps_its_bytes(layout, run):
    # A descriptor of this kind holds the file without opening it, as a shared folder's reader does.
    oldest = run(1)
    before, hidden = oldest.read_bytes(), os.open(oldest, os.O_PATH)
    for run_id in (2, 3, 4):
        run(run_id)
    with open(f"/proc/self/fd/{hidden}", "rb") as reader:  # noqa: PTH123
        assert reader.read() == before
    os.close(hidden)
    assert list(layout.kept_snapshots()) == [3, 4]
    with open_read_only(layout.published) as published:
        assert published.meta("news") == "of run 4"


@pytest.mark.parametrize("step", ["copy_file", "_finish", "seal", "point_to"])
def test_a_failed_publication_costs_no_rollback_target(layout, run, monkeypatch, step):
    def fail(*_):
        raise RunError("The disk failed.")

    before = {path: path.read_bytes() for path in (run(1), run(2))}
    with monkeypatch.context() as patch, pytest.raises(RunError):
        patch.setattr(publish, step, fail)
        run(3)
    assert {path: path.read_bytes() for path in before} == before
    assert publish.published_run(layout) == 2
    run(4)
    assert list(layout.kept_snapshots()) == [2, 4]


@pytest.mark.parametrize("has_clones", [True, False])
def test_bytes_are_copied_only_where_the_file_system_has_no_clones(
    tmp_path, monkeypatch, has_clones
):
    def file_system(clone, _request, original):
        if not has_clones:
            raise OSError(errno.EOPNOTSUPP, os.strerror(errno.EOPNOTSUPP))
        clone.write(os.read(original, 100))

    monkeypatch.setattr(fcntl, "ioctl", file_system)
    if has_clones:
        monkeypatch.delattr(shutil, "copyfile")
    (tmp_path / "source").write_bytes(b"content")
    copy_file(tmp_path / "source", tmp_path / "target")
    assert (tmp_path / "target").read_bytes() == b"content"
