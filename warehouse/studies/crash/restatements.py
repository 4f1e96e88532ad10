"""Why two publications differ on the same day: restated data, a setting or a new method."""

import json
from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from warehouse.database import Database
from warehouse.records import audit
from warehouse.report.formats import counted, in_words, listed
from warehouse.tables.inputs import INPUT_TABLES

_SHOWN_AS = {"crash_shortfalls": "recommended_srisk"}  # Users know the table by its view.

_METHODS = """
SELECT table_name, method_version, settings FROM lineage JOIN run_tables USING (run_id, table_name)
WHERE date = ? ORDER BY table_name
"""
_CODE = "SELECT code_version FROM runs WHERE status = 'succeeded' ORDER BY run_id DESC"


def restatements(earlier: Database, later: Database, day: date) -> list[str]:
    """A sentence for each thing that results up to `day` rest on, and that has changed."""
    found = [*_restated_data(earlier, later, day), *_settings_and_methods(earlier, later, day)]
    found = found or [f"No data up to {in_words(day)}, setting or method has changed."]
    old, new = earlier.value(_CODE), later.value(_CODE)
    return found + [f"The code was {old}, and is now {new}."] * (old != new)


def _restated_data(earlier: Database, later: Database, day: date) -> Iterator[str]:
    """From the inputs themselves, since a restore may have cut the audit trail between them."""
    old, new = audit.stored_inputs(earlier), audit.stored_inputs(later)
    for name, table in INPUT_TABLES.items():
        if name not in new:
            continue
        known = pl.col("date") <= day if table.dated else True
        before, after = old.get(name, new[name].clear()).filter(known), new[name].filter(known)
        if before.equals(after):
            continue
        rows = audit.input_changes(table, before, after).sort("date", "name", "field")
        kinds = rows["change"].value_counts().sort("change").rows()
        counts = [f"{counted(number, 'value')} {kind}" for kind, number in kinds]
        whose = listed(rows["name"].drop_nulls().unique().sort().to_list(), 4)
        if counts:
            yield (
                f"Restated data in {name}{f' for {whose}' * bool(whose)}: {listed(counts)}. "
                f"The first: {_restated_value(rows.row(0, named=True))}."
            )


def _restated_value(row: dict[str, Any]) -> str:
    old, new = (
        row[f"{side}_text"] or "nothing" if (x := row[f"{side}_value"]) is None else f"{x:,.12g}"
        for side in ("old", "new")
    )
    whose = f" of {row['name']}" if row["name"] else ""
    when = f" on {in_words(row['date'])}" if row["date"] else ""
    return f"{row['field']}{whose}{when} went from {old} to {new}"


def _settings_and_methods(earlier: Database, later: Database, day: date) -> Iterator[str]:
    both = earlier.query(_METHODS, [day]).join(
        later.query(_METHODS, [day]), "table_name", maintain_order="left"
    )
    affected: dict[str, list[str]] = {}
    for table, old_version, old_settings, new_version, new_settings in both.rows():
        old, new = (dict(_flat(json.loads(text))) for text in (old_settings, new_settings))
        changes = [
            f"A setting: {key} went from {old[key]} to {new[key]}."
            for key in old
            if new.get(key, old[key]) != old[key]
        ]
        if old_version != new_version:
            changes.append(f"A new method: version {old_version} became {new_version}.")
        for change in changes:
            affected.setdefault(change, []).append(_SHOWN_AS.get(table, table))
    for change, tables in affected.items():
        first_srisk = sorted(tables, key=lambda name: name != "recommended_srisk")
        yield f"{change} It bears on {listed(first_srisk, 4)}."


def _flat(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, json.dumps(value, ensure_ascii=False)
