"""Reads a project's `data/` folder."""

import difflib
import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

from warehouse.errors import UserError
from warehouse.intake.advice import advising
from warehouse.intake.assemble import assemble, inputs_fed
from warehouse.intake.book import read_book
from warehouse.intake.currencies import check_currencies
from warehouse.intake.declaration import FileDeclaration, matches
from warehouse.intake.formats import (
    FORMATS,
    SUFFIXES,
    WORKBOOK_SUFFIXES,
    is_ignored,
    load,
    open_book,
    stem_of,
)
from warehouse.intake.inputs import InputFile, Inputs
from warehouse.intake.kinds import KIND_NAMES, kind_named
from warehouse.intake.prices import require_daily
from warehouse.intake.series import Part
from warehouse.intake.settings import InputSettings
from warehouse.intake.sheet import Context


@advising()
def read_inputs(data_folder: Path, settings: InputSettings) -> Inputs:
    """Read and check every input. An absent one is an empty frame; a faulty one a `UserError`."""
    context = Context(settings)
    parts: list[Part] = []
    files: list[InputFile] = []
    for path, kind, given in _find_files(data_folder, context):
        within = path.relative_to(data_folder).as_posix()
        label = f"{data_folder.name}/{within}"
        data = load(path, label, context)
        book = open_book(data, label, stem_of(path), context.about(given[0]) if given else context)
        found = read_book(book, within, kind, given, context)
        if not found and not given:
            context.warn(_unrecognised(path, label))
        found = [part for part in found if _is_wanted(part, context)]
        digest = hashlib.sha256(data).hexdigest()
        fed = sorted({name for part in found for name in inputs_fed(part)})
        files += [InputFile(name, label, digest, len(data)) for name in fed]
        parts += found
    named = [part.rows["name"][0] for part in parts if part.kind == "index" and len(part.rows)]
    index_name = next((name for name in named if not kind_named(name)), "")
    inputs = Inputs(assemble(parts, context), files, context.warnings, index_name)
    require_daily(parts)
    check_currencies(inputs, parts, context)
    return inputs


def declarations_of(path: str, settings: InputSettings) -> list[FileDeclaration]:
    """Those that cover a path in `data/`. One that names the file overrules patterns."""
    found = [entry for entry in settings.files if entry.covers(path)]
    own = [entry for entry in found if entry.path.casefold() == path.casefold()]
    # `srm fetch` writes base currency per unit, whatever `fx_quote` says of a user's rates.
    if not found and (pair := re.fullmatch(r"(?i)fx/yahoo/(?:[a-z]{3}([a-z]{3})\.csv|.*)", path)):
        return [FileDeclaration(path=path, fx_quote="in_base", currency=pair[1])]
    return own or found


def _find_files(
    data_folder: Path, context: Context
) -> Iterator[tuple[Path, str | None, list[FileDeclaration]]]:
    """Each file with the input it is named for. A workbook may name inputs by its sheets."""
    entries = {entry: files_below(entry) for entry in _entries(data_folder)}
    within = {p: p.relative_to(data_folder).as_posix() for paths in entries.values() for p in paths}
    for unused in (e for e in context.settings.files if not any(map(e.covers, within.values()))):
        close = difflib.get_close_matches(unused.path, within.values(), n=1)
        message = f"srm.toml, [[input.files]]: there is no file {data_folder.name}/{unused.path}."
        message += f" Did you mean {close[0]}?" if close else ""
        # A misspelt path would leave the file to be read without its declaration.
        if unused.holds != "nothing" and not {"*", "?"} & set(unused.path):
            raise UserError(message)
        context.warn(message)
    for entry, paths in entries.items():
        kind = kind_named(stem_of(entry))
        declared = {path: declarations_of(within[path], context.settings) for path in paths}
        if not kind and entry.is_dir() and not any(declared.values()):
            context.warn(_unrecognised(entry, f"{data_folder.name}/{entry.name}"))
            continue
        for path, given in declared.items():
            label = f"{data_folder.name}/{within[path]}"
            if given and all((e.holds, e.sheet) == ("nothing", None) for e in given):
                continue
            # A file that is declared by its name or its ending may have any extension.
            named = any(matches(within[path], e.path) and e.path[-1] != "*" for e in given)
            if named or path.suffix.lower() in (SUFFIXES if kind or given else WORKBOOK_SUFFIXES):
                if path != entry and not given and kind_named(stem_of(path)) not in (None, kind):
                    context.warn(
                        f"{label}: it was read as {kind}, after its folder. If it holds "
                        f"{path.stem}, move it up into data/."
                    )
                yield path, kind, given
            elif not path.name.lower().startswith(("readme", "license", "licence")):
                context.warn(_unrecognised(path, label))


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not is_ignored(path))
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise UserError(f"{folder}: it cannot be read ({error.strerror}).") from None


def files_below(path: Path, ancestors: tuple[Path, ...] = ()) -> list[Path]:
    """A file itself, or the files in a folder and its subfolders."""
    if not path.is_dir():
        return [path]
    if path.resolve() in ancestors:
        return []
    inside = (*ancestors, path.resolve())
    return [file for entry in _entries(path) for file in files_below(entry, inside)]


def _is_wanted(part: Part, context: Context) -> bool:
    if part.kind == "returns" and context.settings.returns == "off":
        context.warn(
            f"{part.label}: it was not read. To use returns in place of prices, set returns = "
            '"simple" or "log" under [input] in srm.toml.'
        )
        return False
    return True


def _unrecognised(path: Path, label: str) -> str:
    if not path.is_dir() and path.suffix.lower() not in SUFFIXES:
        return f"{label}: it was not read. Inputs are {FORMATS}."
    close = difflib.get_close_matches(path.stem.lower(), KIND_NAMES, n=1)
    advice = (
        f"If it holds {close[0]}, name it {close[0]}{path.suffix} or move it into data/{close[0]}/"
        if close
        else "If it holds prices, move it into data/prices/"
    )
    return (
        f"{label}: it was not read, as it is not named for an input. {advice}, or paste into "
        "srm.toml the declaration that `srm inspect` prints for it."
    )
