"""Publishing: an immutable snapshot, and a link to it that is swapped in one step.

In DuckDB any reader of a file shuts out its writer. So readers get a copy that nothing will write
again, and keep it for as long as they have it open.
"""

import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from warehouse.database import open_read_only
from warehouse.errors import DamageError, RunError, UserError
from warehouse.files import copy_file
from warehouse.layout import SNAPSHOT_NAME, Layout
from warehouse.publishing.soundness import damage
from warehouse.records import audit, ledger
from warehouse.schema import Table, literal
from warehouse.store import STORAGE, Store, remove_database


def publish(
    store: Store, layout: Layout, run_id: int, withheld: Mapping[Table, pl.Series], keep: int
) -> Path:
    """Publish the store without the `withheld` days, keeping `keep` earlier snapshots.

    No snapshot is removed until the new one is published, so a failure costs no way back.
    """
    layout.snapshots.mkdir(exist_ok=True)
    draft, leftovers = layout.snapshots / "draft.duckdb", _never_published(store, layout)
    try:
        _compact(store)
        remove_database(draft)
        with store.closed():
            copy_file(store.path, draft)
        _finish(draft, run_id, withheld)
        if fault := damage(draft):
            raise RunError(
                f"Nothing was published, as the new snapshot is damaged ({fault}). "
                "The next run repairs the working database. Check the disk."
            )
        snapshot = seal(draft, layout, run_id)
    finally:
        remove_database(draft)
    point_to(snapshot, layout)
    earlier = [path for path in snapshots(layout).values() if path not in (snapshot, *leftovers)]
    expired = earlier[: max(len(earlier) - keep, 0)]
    for path in {*expired, *leftovers} - {snapshot}:
        with suppress(OSError):  # Windows keeps a file that a reader has open; try again next time.
            remove_database(path)
    return snapshot


def seal(draft: Path, layout: Layout, run_id: int) -> Path:
    """Turn a finished file into the run's snapshot."""
    snapshot = layout.snapshots / f"run-{run_id}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.duckdb"
    return freeze(draft, snapshot)


def freeze(draft: Path, target: Path) -> Path:
    """Give a finished file its name, read-only and safely on disk."""
    _flush(draft)
    draft.chmod(draft.stat().st_mode & 0o555)
    return draft.replace(target)


def published_run(layout: Layout) -> int | None:
    """The run whose snapshot is published, if that can be told."""
    link = layout.published
    if link.is_symlink() and (match := SNAPSHOT_NAME.fullmatch(link.readlink().name)):
        return int(match[1])
    with suppress(DamageError):
        if layout.published.exists():
            with open_read_only(layout.published) as published:
                run_id: int | None = published.value("SELECT max(run_id) FROM runs")
                return run_id
    return None


def snapshots(layout: Layout) -> dict[int, Path]:
    return layout.kept_snapshots()


def snapshot_of(layout: Layout, run_id: int) -> Path:
    kept = snapshots(layout)
    if run_id not in kept:
        runs = ", ".join(map(str, kept)) or "none"
        raise UserError(
            f"No snapshot of run {run_id} is kept. Runs with a snapshot: {runs}. "
            "`srm tag NAME` keeps a publication for good."
        )
    return kept[run_id]


def _never_published(store: Store, layout: Layout) -> list[Path]:
    """The snapshots of runs that failed between sealing theirs and moving the link."""
    current = published_run(layout) or 0
    failed = store.query("SELECT run_id FROM runs WHERE status <> 'succeeded'")["run_id"]
    return [path for run, path in snapshots(layout).items() if run > current and run in failed]


def _finish(path: Path, run_id: int, withheld: Mapping[Table, pl.Series]) -> None:
    """In the copy alone the run has succeeded already: nobody sees it unless it does."""
    copy = Store(path)
    try:
        audit.end_run(copy, run_id, "succeeded")
        for table, dates in withheld.items():
            ledger.remove(copy, [table], dates)
        copy.connection.execute("CHECKPOINT")
    finally:
        copy.close()


def _compact(store: Store) -> None:
    """Rewrite the file once a fifth of it is free space, as it is after a full recomputation."""
    store.connection.execute("CHECKPOINT")
    [(free, total)] = store.connection.sql(
        "SELECT free_blocks * block_size, total_blocks * block_size FROM pragma_database_size() "
        "WHERE database_name = 'warehouse'"
    ).fetchall()
    if free < max(total / 5, 16e6):
        return
    draft = store.path.with_suffix(".draft")
    remove_database(draft)
    try:
        store.connection.execute(f"ATTACH {literal(str(draft))} AS compact ({STORAGE})")
        store.connection.execute("COPY FROM DATABASE warehouse TO compact; DETACH compact")
        with store.closed():
            draft.replace(store.path)
    finally:
        remove_database(draft)


def point_to(snapshot: Path, layout: Layout) -> None:
    """Publish a snapshot, in one step."""
    link = layout.state / "link.draft"
    link.unlink(missing_ok=True)
    try:
        link.symlink_to(snapshot.relative_to(layout.root))
    except (OSError, NotImplementedError):  # Some systems allow no symbolic links.
        copy_file(snapshot, link)
        _flush(link)
    layout.published.with_name(f"{layout.published.name}.wal").unlink(missing_ok=True)
    link.replace(layout.published)


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
