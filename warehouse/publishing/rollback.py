"""Publishing an earlier snapshot again, and remembering what was withdrawn."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from warehouse.database import open_read_only
from warehouse.errors import UserError
from warehouse.files import replace_file
from warehouse.intake.inputs import INPUT_NAMES, Inputs, empty_frame
from warehouse.judging import endings
from warehouse.layout import Layout
from warehouse.publishing.publish import point_to, published_run, snapshot_of
from warehouse.publishing.soundness import damage
from warehouse.records import audit
from warehouse.store import open_store


@dataclass(frozen=True)
class Rollback:
    to: int
    """The run whose snapshot was published again."""
    withdrawn: list[int]
    """The runs whose snapshots this or an earlier rollback withdrew."""
    sources: list[str]
    """What they were made from: the hash of the inputs and, where those were not what differed,
    that of the settings. Empty once a run has been accepted."""

    def later_snapshots(self, layout: Layout) -> list[Path]:
        """While the rollback is in force, only these tell which values must not come back."""
        return [path for run, path in layout.kept_snapshots().items() if run > self.to]

    def forbids_inputs(self, source: str) -> bool:
        return source.split()[0] in self.sources

    def forbids_settings(self, source: str) -> bool:
        return any(blamed.split()[1:] == source.split()[1:] for blamed in self.sources)


def rollback_in_force(layout: Layout) -> Rollback | None:
    """The last rollback, until something later is published."""
    last = _last(layout)
    return last if last and (published_run(layout) or 0) <= last.to else None


def withdrawn_runs(layout: Layout) -> list[int]:
    last = _last(layout)
    return last.withdrawn if last else []


def roll_back(layout: Layout, run_id: int | None, present: str | None, **details: str) -> int:
    """Publish the run's snapshot, by default the one before the current, and return that run.

    Its inputs become the accepted delivery. `present` is the source that the project's files give
    now, for a snapshot that does not tell its own. The caller holds the run lock.
    """
    earlier, current = withdrawn_runs(layout), published_run(layout)
    target = _previous(layout, current, earlier) if run_id is None else run_id
    snapshot = snapshot_of(layout, target)
    if target == current:
        raise UserError(f"The snapshot of run {target} is the one that is published.")
    if fault := damage(snapshot):
        raise UserError(f"The snapshot of run {target} is damaged ({fault}). Name another run.")
    with open_read_only(snapshot) as database:
        frames = {name: empty_frame(name) for name in INPUT_NAMES} | audit.stored_inputs(database)
        settings, own = json.dumps(audit.last_settings(database)), database.meta("source")
        terminated = endings.terminated(database)
    later = {run: path for run, path in layout.kept_snapshots().items() if run > target}
    sources = {_source(path) or present for path in later.values()} - {own}
    # After an upgrade or a study, the same source gave other results, and would again.
    shown = later.get(current or 0)
    if shown and _source(shown) == own and _meta(shown, "content") != _meta(snapshot, "content"):
        sources.add(own)
    withdrawn = sorted({*earlier, *later} - {target})
    record = Rollback(target, withdrawn, sorted(_blamed(s, own) for s in sources if s))
    store = open_store(layout)
    try:
        _write(layout, record)
        own_id = audit.begin_run(
            store, layout, Inputs(frames), None, None, stored=None, settings=settings, **details
        )
        endings.remember(store, terminated)
        point_to(snapshot, layout)
        audit.end_run(store, own_id, "rolled_back", f"From run {current} to run {target}.")
    finally:
        store.close()
    return target


def allow(layout: Layout) -> None:
    """Let what a rollback withdrew be published again."""
    if last := rollback_in_force(layout):
        _write(layout, replace(last, sources=[]))


def _write(layout: Layout, rollback: Rollback) -> None:
    replace_file(layout.rollback, json.dumps(asdict(rollback)).encode())


def _last(layout: Layout) -> Rollback | None:
    try:
        return Rollback(**json.loads(layout.rollback.read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _previous(layout: Layout, current: int | None, withdrawn: list[int]) -> int:
    kept = layout.kept_snapshots()
    for run_id, path in reversed(kept.items()):
        if run_id < (current or max(kept)) and run_id not in withdrawn and not damage(path):
            return run_id
    runs = ", ".join(map(str, kept)) or "none"
    raise UserError(
        f"There is no earlier snapshot to go back to. Runs with a snapshot: {runs}. "
        "[retention] snapshots says how many are kept."
    )


def _source(snapshot: Path) -> str | None:
    return _meta(snapshot, "source")


def _meta(snapshot: Path, key: str) -> str | None:
    with suppress(UserError), open_read_only(snapshot) as database:
        return database.meta(key)
    return None


def _blamed(source: str, restored: str | None) -> str:
    """If the inputs were not those of the restored snapshot, no setting makes them right."""
    inputs = source.partition(" ")[0]
    return source if restored is None or restored.startswith(inputs) else inputs
