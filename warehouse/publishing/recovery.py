"""Going on after the working database or a snapshot has been damaged or lost."""

from contextlib import suppress
from pathlib import Path

import duckdb

from warehouse.database import open_read_only
from warehouse.errors import UserError
from warehouse.layout import Layout
from warehouse.publishing.publish import point_to, published_run, snapshots
from warehouse.publishing.rollback import withdrawn_runs
from warehouse.publishing.soundness import damage
from warehouse.store import Store, create_working, open_store, remove_database
from warehouse.tables.audit import CHECKS, INPUT_CHANGES, RUN_FILES, RUN_TABLES, RUNS

_TRAIL = (RUNS, RUN_FILES, RUN_TABLES, CHECKS, INPUT_CHANGES)


def history_is_lost(layout: Layout) -> str | None:
    """What to say if the project has published before, and nothing of that is left."""
    if not layout.published.is_symlink() or layout.published.exists():
        return None
    if layout.working.exists() or snapshots(layout):
        return None
    return (
        f"{layout.published.name} points into {layout.state.name}/, which has been deleted or "
        "emptied. The audit trail and the last accepted delivery were in it, so both start anew. "
        "`srm restore FILE` brings them back from a backup."
    )


def recover(layout: Layout) -> str | None:
    """Leave a sound working database, and say how if that took a repair. Needs the run lock."""
    fault = damage(layout.working)
    if layout.working.exists() and not fault:
        return None
    if lost := history_is_lost(layout):
        return lost
    copies = _copies(layout)
    if not fault and not copies:
        return None
    source = next((path for path in copies if not damage(path)), None)
    wreck = layout.state / "damaged.duckdb"
    if fault:
        remove_database(wreck)
        layout.working.replace(wreck)
    create_working(layout, source)
    store = open_store(layout)
    try:
        others = [*snapshots(layout).values(), *[wreck] * bool(fault), layout.published]
        last = _salvage_trail(store, [p for p in others if p.exists() and p.resolve() != source])
    finally:
        store.close()
    whole = last >= max(snapshots(layout), default=1)
    if whole:
        remove_database(wreck)
    if not fault and source == layout.published.resolve():
        return None  # A copy of a project may well come without its private state.
    cause = f"was damaged ({fault})" if fault else "was missing"
    cure = f"goes on from {source.name}" if source else "starts anew, as no sound copy is left"
    trail = "" if whole else f" The audit trail after run {last} could not be read, and is lost."
    return f"The working database {cause}. It {cure}, and what it lacks is computed again.{trail}"


def published_fault(layout: Layout) -> str | None:
    """Why analysts cannot rely on the published file, if there has been one."""
    if layout.published.is_symlink() and not layout.published.exists():
        return f"{layout.published.name} points to a snapshot that is gone."
    fault = damage(layout.published)
    return fault and f"{layout.published.name} is damaged ({fault})."


def fall_back(layout: Layout) -> str | None:
    """While nothing new can be published, replace a damaged publication by an earlier one."""
    if not (fault := published_fault(layout)):
        return None
    current, withdrawn = published_run(layout), withdrawn_runs(layout)
    for run_id, path in reversed(snapshots(layout).items()):
        if (current is None or run_id <= current) and run_id not in withdrawn and not damage(path):
            point_to(path, layout)
            return f"{fault} The snapshot of run {run_id} is published in its place."
    return f"{fault} No earlier snapshot is sound. The next run that publishes replaces it."


def _copies(layout: Layout) -> list[Path]:
    """The published file, the snapshots before it from the newest, and any that were withdrawn."""
    kept, current, withdrawn = snapshots(layout), published_run(layout) or 0, withdrawn_runs(layout)
    order = sorted(kept, key=lambda run_id: (run_id > current or run_id in withdrawn, -run_id))
    paths = [layout.published, *(kept[run_id] for run_id in order)]
    return list(dict.fromkeys(path.resolve() for path in paths if path.exists()))


def _salvage_trail(store: Store, files: list[Path]) -> int:
    """Copy the records of later runs from files that may be damaged elsewhere.

    Returns the last run that the trail then reaches.
    """
    last = "SELECT coalesce(max(run_id), 0) FROM runs"
    for path in files:
        known = store.value(last)
        with suppress(duckdb.Error, UserError), open_read_only(path) as other, store.transaction():
            for table in _TRAIL:
                rows = other.query(f"FROM {table.name} WHERE run_id > ?", [known])
                absent = dict.fromkeys(set(table.names) - set(rows.columns))
                store.insert(table, rows.with_columns(**absent))
    return int(store.value(last))
