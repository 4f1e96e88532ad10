"""Whether a delivery still has the values that a rollback withdrew.

A rollback does not say which value was wrong. A withdrawn change to an existing value stands
until it is itself corrected. Withdrawn new values, such as a day's closes, are mostly right, so
they stand until one of them is corrected.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from warehouse.database import open_read_only
from warehouse.errors import UserError
from warehouse.intake.inputs import FREE_FORM, Inputs, empty_frame
from warehouse.judging.deliveries import Frames, Suspicion
from warehouse.ordering import common_rows
from warehouse.records import audit
from warehouse.tables.inputs import INPUT_TABLES

_SAME_CHANGE = ["input", "date", "name", "field", "new_value", "new_text"]
_IS_ADDED = pl.col("change") == "added"


@dataclass(frozen=True)
class Remains:
    """What a delivery still has of the withdrawn values."""

    uncorrected: list[Suspicion]
    beside_a_correction: list[Suspicion]


def remains(restored: Path, withdrawn: Sequence[Path], delivered: Inputs) -> Remains:
    """Compare a delivery with the snapshots that were restored and withdrawn, oldest first."""
    earlier, later = _read(restored), [found for path in withdrawn if (found := _read(path))]
    if earlier is None or not later:
        return Remains([], [])
    changes = [_changes(earlier.frames, snapshot.frames) for snapshot in later]
    present = _changes(earlier.frames, delivered.frames)

    def still_there(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.join(present, on=_SAME_CHANGE, how="semi", nulls_equal=True)

    restated = pl.concat(changes).filter(~_IS_ADDED).unique()
    added = changes[-1].filter(_IS_ADDED)
    files = {digest for snapshot in later for digest in snapshot.file_hashes} - earlier.file_hashes
    whole = [
        Suspicion(file.input, "it is the file that was withdrawn.")
        for file in delivered.files
        if file.input in FREE_FORM and file.sha256 in files  # Their values are not stored.
    ]
    if uncorrected := [*_in_words(still_there(restated)), *whole]:
        return Remains(uncorrected, [])
    kept = still_there(added)
    if len(kept) == len(added) and restated.is_empty():
        return Remains(list(_in_words(kept)), [])
    return Remains([], list(_in_words(kept)))


@dataclass(frozen=True)
class _Delivery:
    frames: Frames
    file_hashes: set[str]


def _read(snapshot: Path) -> _Delivery | None:
    """The inputs that a snapshot was made from, unless it is damaged."""
    with suppress(UserError), open_read_only(snapshot) as database:
        frames = {name: empty_frame(name) for name in INPUT_TABLES} | audit.stored_inputs(database)
        files = "SELECT sha256 FROM run_files WHERE run_id = (SELECT max(run_id) FROM run_files)"
        return _Delivery(frames, set(database.query(files)["sha256"]))
    return None


def _changes(old: Frames, new: Frames) -> pl.DataFrame:
    parts = []
    for name, table in INPUT_TABLES.items():
        same = common_rows(old[name], new[name])
        changes = audit.input_changes(table, old[name][same:], new[name][same:])
        parts.append(changes.with_columns(input=pl.lit(name)))
    return pl.concat(parts)


def _in_words(changes: pl.DataFrame) -> Iterator[Suspicion]:
    """For each input, its first value and how many more there are."""
    for (name,), rows in changes.sort(_SAME_CHANGE).group_by("input", maintain_order=True):
        first = rows.row(0, named=True)
        what = f"the {first['field']}"
        what += f" of {first['name']}" if first["name"] else ""
        what += f" on {first['date']}" if first["date"] else ""
        value = first["new_text"] if first["new_value"] is None else f"{first['new_value']:.10g}"
        more = f" (and {len(rows) - 1:,} more like it)" if len(rows) > 1 else ""
        state = "missing" if value is None else value
        yield Suspicion(str(name), f"{what} is {state}, as in the withdrawn delivery{more}.")
