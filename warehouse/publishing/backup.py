"""A backup: one ZIP file with the published warehouse, tags, settings, inputs and models."""

import os
import shutil
import zipfile
import zlib
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath

from warehouse.database import open_read_only
from warehouse.errors import RunError, UserError
from warehouse.intake.folder import files_below
from warehouse.layout import Layout, files_in
from warehouse.publishing import tags
from warehouse.publishing.publish import point_to, seal
from warehouse.publishing.rollback import rollback_in_force
from warehouse.publishing.soundness import damage
from warehouse.store import remove_database

_WAREHOUSE = "warehouse.duckdb"


def back_up(layout: Layout, file: Path) -> None:
    """Needs no lock: a snapshot never changes, and stays readable once it is open."""
    if not layout.published.exists():
        raise UserError(f"{layout.published} does not exist, so there is nothing to back up.")
    target = file.parent.resolve() / file.name
    folders = (layout.state, layout.data, layout.models, layout.tags)
    if target in (layout.published, layout.settings) or any(map(target.is_relative_to, folders)):
        raise UserError(f"{file} would be a part of the project that it backs up. Name another.")
    if target.is_dir() or not target.parent.is_dir():
        raise UserError(f"{file} cannot be written. Name a file in a folder that exists.")
    draft = target.with_name(f".{target.name}.{os.getpid()}.draft")
    try:
        with draft.open("wb") as stream:
            with zipfile.ZipFile(stream, "w", strict_timestamps=False) as archive:
                _add_warehouse(archive, layout)
                kept = [*tags.tags(layout).values(), *_withdrawn_snapshots(layout)]
                for path in [*_records(layout), *users_files(layout), *kept]:
                    if path.is_file():
                        name = path.relative_to(layout.root)
                        archive.write(path, name, zipfile.ZIP_DEFLATED, compresslevel=1)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def users_files(layout: Layout) -> list[Path]:
    """All that results are computed from: the settings, the inputs and the user's models."""
    return [layout.settings, *data_files(layout), *files_in(layout.models)]


def data_files(layout: Layout) -> list[Path]:
    """All that is in `data/`, and what a run reads through links to other folders."""
    return sorted({*layout.data.rglob("*"), *files_below(layout.data)})


def open_backup(file: Path) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(file)
    except OSError as error:
        raise UserError(f"{file} cannot be read: {error.strerror}.") from None
    except zipfile.BadZipFile:
        raise UserError(f"{file} is not a whole backup. `srm backup` makes one.") from None
    if _WAREHOUSE not in archive.namelist():
        archive.close()
        raise UserError(f"{file} holds no warehouse. `srm backup` makes a backup.")
    return archive


def restore(layout: Layout, archive: zipfile.ZipFile) -> tuple[int, Path | None]:
    """Publish the backup's warehouse, and go on from it. The caller holds the run lock.

    Returns its run, and the folder to which any state that it replaces was moved. Settings,
    inputs and models are restored only where the project has none.
    """
    layout.snapshots.mkdir(exist_ok=True)
    draft = layout.snapshots / "draft.duckdb"
    try:
        run_id = _unpack_warehouse(archive, draft)
        aside = layout.state / f"replaced-{datetime.now(UTC):%Y%m%dT%H%M%S%fZ}"
        log = layout.working.with_name(f"{layout.working.name}.wal")
        _move([log, layout.working, layout.rollback], aside)
        if layout.published.is_file() and not layout.published.is_symlink():
            aside.mkdir(exist_ok=True)
            shutil.copyfile(layout.published, aside / _WAREHOUSE)
        snapshot = seal(draft, layout, run_id)
    finally:
        remove_database(draft)
    point_to(snapshot, layout)
    _move([path for path in layout.snapshots.iterdir() if path != snapshot], aside)
    absent = [path for path in (*_records(layout), layout.settings) if not path.exists()]
    wanted = {path.relative_to(layout.root).as_posix() for path in absent}
    held = {layout.data.name: data_files(layout), layout.models.name: files_in(layout.models)}
    empty_folders = {name for name, paths in held.items() if not any(map(Path.is_file, paths))}
    for name in archive.namelist():
        is_snapshot = (layout.root / name).parent == layout.snapshots
        if name in wanted or is_snapshot or PurePosixPath(name).parts[0] in empty_folders:
            archive.extract(name, layout.root)
    return run_id, aside if aside.exists() else None


def restore_tags(layout: Layout, archive: zipfile.ZipFile) -> dict[str, str]:
    """Add the backup's tags to the project's. Returns the name that each has there."""
    names = {}
    for path in map(PurePosixPath, archive.namelist()):
        if str(path.parent) == layout.tags.name and tags.NAME.fullmatch(path.stem):
            with tags.draft_tag(layout) as draft:
                _unpack(archive, str(path), draft)
                names[path.stem] = tags.adopt_tag(layout, path.stem, draft)
    return names


def _unpack(archive: zipfile.ZipFile, name: str, target: Path) -> None:
    with archive.open(name) as member, target.open("wb") as file:
        shutil.copyfileobj(member, file, 2**20)


def _records(layout: Layout) -> list[Path]:
    return [layout.attempts, layout.rollback, layout.alerts]


def _withdrawn_snapshots(layout: Layout) -> list[Path]:
    rollback = rollback_in_force(layout)
    return rollback.later_snapshots(layout) if rollback else []


def _add_warehouse(archive: zipfile.ZipFile, layout: Layout) -> None:
    while True:  # A run may publish and prune between these steps; then take its snapshot.
        snapshot = layout.published.resolve()
        try:
            with snapshot.open("rb") as source:
                fault = damage(snapshot)
                if not snapshot.exists():
                    continue
                if fault:
                    raise RunError(
                        f"{layout.published} is damaged ({fault}), so no backup was made. "
                        "`srm run` publishes a sound warehouse."
                    )
                with archive.open(_WAREHOUSE, "w", force_zip64=True) as member:
                    shutil.copyfileobj(source, member, 2**20)
                return
        except FileNotFoundError:
            if layout.published.resolve() == snapshot:
                raise


def _unpack_warehouse(archive: zipfile.ZipFile, draft: Path) -> int:
    remove_database(draft)
    try:
        for name in set(archive.namelist()) - {_WAREHOUSE}:
            _unpack(archive, name, Path(os.devnull))  # Tests its checksum, before any change.
        _unpack(archive, _WAREHOUSE, draft)
        fault = damage(draft)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        fault = str(error)
    if fault:
        raise UserError(f"{archive.filename} is damaged ({fault}). Nothing was changed.")
    with open_read_only(draft) as database:
        return int(database.value("SELECT max(run_id) FROM runs"))


def _move(paths: list[Path], folder: Path) -> None:
    for path in paths:
        if path.exists():
            folder.mkdir(exist_ok=True)
            path.replace(folder / path.name)
