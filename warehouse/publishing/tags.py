"""Tags: publications that are kept for good, each as a file of its own under a name.

A snapshot holds the settings, inputs and code version that it was made from, so a copy is enough.
"""

import filecmp
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from warehouse.database import Database, open_read_only
from warehouse.errors import DamageError, RunError, UserError
from warehouse.files import copy_file
from warehouse.layout import Layout
from warehouse.publishing.publish import freeze, snapshot_of
from warehouse.publishing.soundness import damage
from warehouse.store import remove_database

NAME = re.compile(r"(?!\d+$)[A-Za-z0-9][\w.-]*", re.ASCII)
"""Safe as a file's name, and never a run's number."""
_LONGEST_NAME = 100


def tags(layout: Layout) -> dict[str, Path]:
    files = sorted(layout.tags.glob("*.duckdb"))
    return {path.stem: path for path in files if NAME.fullmatch(path.stem)}


def find_tag(layout: Layout, name: str) -> Path | None:
    """Letter case does not count, as on many file systems."""
    return next((path for own, path in tags(layout).items() if own.lower() == name.lower()), None)


def snapshot_path(layout: Layout, snapshot: str | None) -> Path:
    """The file of a tag or of a run's number; by default the published warehouse."""
    if snapshot is None:
        return layout.published
    if re.fullmatch(r"\d{1,18}", snapshot):
        return snapshot_of(layout, int(snapshot))
    return _existing_tag(layout, snapshot)


@contextmanager
def open_snapshot(layout: Layout, snapshot: str | None) -> Iterator[Database]:
    path = snapshot_path(layout, snapshot)
    try:
        with open_read_only(path) as database:
            yield database
    except DamageError:
        if path.parent != layout.tags or not (fault := damage(path)):
            raise
        raise DamageError(
            f"{path} is damaged ({fault}). `srm restore FILE` brings a tag back from a backup."
        ) from None


def add_tag(layout: Layout, name: str, snapshot: str | None) -> None:
    """The caller holds the run lock."""
    if not NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise UserError(
            f'"{name}" cannot name a tag. Use up to {_LONGEST_NAME} of A-Z, a-z, 0-9, "-", "_" '
            'and ".", as in 2011Q4. Begin with a letter or digit, and do not use digits alone, '
            "which name a run."
        )
    if taken := find_tag(layout, name):
        raise UserError(
            f"The tag {taken.stem} exists, and is never overwritten. Choose another name, or "
            f"first use `srm tag --remove {taken.stem}`."
        )
    source = snapshot_path(layout, snapshot)
    if not source.exists():
        raise UserError(f"{source} does not exist, so there is nothing to tag. Use `srm run`.")
    with draft_tag(layout) as draft:
        copy_file(source, draft)
        if fault := damage(draft):
            raise RunError(f"{source} is damaged ({fault}), so no tag was made.")
        freeze(draft, layout.tags / f"{name}.duckdb")


def remove_tag(layout: Layout, name: str) -> None:
    remove_database(_existing_tag(layout, name))


@contextmanager
def draft_tag(layout: Layout) -> Iterator[Path]:
    """Where a tag is written before it gets its name. The caller holds the run lock."""
    if layout.tags.is_file():
        raise UserError(f"{layout.tags} is a file, but tags need it as their folder. Rename it.")
    layout.tags.mkdir(exist_ok=True)
    draft = layout.tags / ".draft.duckdb"
    remove_database(draft)
    try:
        yield draft
    finally:
        remove_database(draft)


def adopt_tag(layout: Layout, name: str, draft: Path) -> str:
    """Keep a backup's tag, and return its name: another, if a different sound tag has `name`."""
    for number in count(1):
        free = name if number == 1 else f"{name}.{number}"
        held = find_tag(layout, free)
        if held and filecmp.cmp(held, draft, shallow=False):
            break
        if not held or (damage(held) and not damage(draft)):
            freeze(draft, held or layout.tags / f"{free}.duckdb")
            break
    return free


def _existing_tag(layout: Layout, name: str) -> Path:
    if path := find_tag(layout, name):
        return path
    raise UserError(f'There is no tag "{name}". Tags: {", ".join(tags(layout)) or "none"}.')
