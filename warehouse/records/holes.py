"""Holes: results that were published once, and that a run over a part of the history left out."""

import json
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from warehouse.database import Database
from warehouse.intake.inputs import name_some
from warehouse.store import Store

_KEY = "holes"


class Hole(NamedTuple):
    """Consecutive days of a table. A table that is computed as a whole has no dates."""

    table: str
    first: date | None
    last: date | None


def read_holes(database: Database) -> list[Hole]:
    """The holes in a published warehouse."""
    return [
        Hole(table, *(day and date.fromisoformat(day) for day in days))
        for table, *days in json.loads(database.meta(_KEY) or "[]")
    ]


def record_holes(store: Store, holes: Sequence[Hole]) -> None:
    store.set_meta(_KEY, json.dumps(holes, default=str))


def describe_holes(holes: Sequence[Hole]) -> str | None:
    """In words, for the terminal, a monitor and the report; None if there are none."""
    if not holes:
        return None
    tables: dict[str, list[str]] = {}
    for table, first, last in holes:
        days = f"{first} to {last}" if first != last else str(first or "all")
        tables.setdefault(days, []).append(table)
    parts = [f"{days} of {name_some(names)}" for days, names in tables.items()]
    return (
        f"Results that were published before are missing: {'; '.join(parts)}. They became "
        "outdated, and lay outside the range or the studies of a later run. `srm run` without "
        "--from and --to computes them; give --study for a study that srm.toml does not list."
    )
