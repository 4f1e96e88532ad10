"""`srm tag`."""

from pathlib import Path

from assets.engine.session import run_lock
from orchestration.console.terminal import note, say, show_table
from orchestration.projects import project_layout
from warehouse.database import open_read_only
from warehouse.errors import UserError
from warehouse.publishing import tags

_FACTS = """
SELECT (SELECT max(date) FROM prices)::VARCHAR, run_id::VARCHAR,
    strftime(finished_at, '%Y-%m-%d %H:%M'), code_version
FROM runs ORDER BY run_id DESC LIMIT 1
"""


def tag(root: Path, name: str | None, snapshot: str | None, remove: bool, listing: bool) -> None:
    layout = project_layout(root)
    if name is None and not remove and snapshot is None:
        _show(tags.tags(layout))
        return
    if name is None or listing or (remove and snapshot is not None):
        raise UserError("Use `srm tag NAME`, `srm tag --remove NAME` or `srm tag --list`.")
    with run_lock(layout, lambda: note("A run is in progress. Waiting for what it publishes.")):
        if remove:
            tags.remove_tag(layout, name)
            say(f"Removed the tag {name}.")
            return
        tags.add_tag(layout, name, snapshot)
    _show({name: tags.snapshot_path(layout, name)})
    say(f"Kept for good. `srm sql`, `report`, `stress` and `changes` take --snapshot {name}.")


def _show(files: dict[str, Path]) -> None:
    if not files:
        say("There are no tags. `srm tag NAME` keeps the current publication for good.")
        return
    rows = [
        [name, *_facts(path), f"{path.stat().st_size / 1e6:,.1f}"] for name, path in files.items()
    ]
    show_table(["Tag", "Last day", "Run", "Published (UTC)", "Code", "MB"], rows)


def _facts(path: Path) -> list[str]:
    try:
        with open_read_only(path) as database:
            return [fact or "" for fact in database.query(_FACTS).row(0)]
    except UserError:
        return ["cannot be read", "", "", ""]
