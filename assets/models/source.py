"""Which files a user's model consists of, found without importing or running any of them."""

import ast
import hashlib
import re
import sys
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from assets.settings.models import ModelSettings
from warehouse.layout import files_in

_CODE = (".py", ".so", ".pyd")


def source_digest(model: ModelSettings, folder: Path) -> str:
    """A hash of the model's files, and of which of the packages that it imports are missing.

    Its files are its module or package, and the code in `folder` that they import, if only by
    name. So editing a helper, or installing a missing package, changes the hash. Other files do
    not count, since a model may write a log or a cache beside its code.
    """
    package = model.module.partition(".")[0]
    files = {} if _entries(folder, {package}) else _installed_files(package)
    imported, named = {package}, set(re.findall(r"\w+", repr(model.options)))
    seen: set[Path] = set()
    while entries := _entries(folder, imported | named) - seen:
        seen |= entries
        for path in (file for entry in entries for file in _code_files(entry)):
            content = files[path.relative_to(folder).as_posix()] = _content(path)
            if path.suffix == ".py":
                _add_references(content, imported, named)
    missing = [name for name in imported if not _entries(folder, {name}) and not _locations(name)]
    hashes = [(name, hashlib.sha256(files[name]).hexdigest()) for name in sorted(files)]
    return hashlib.sha256(repr((hashes, sorted(missing))).encode()).hexdigest()


def code_roots(model: ModelSettings, folder: Path) -> list[Path]:
    """The files and folders that hold the user's own code, as against that of libraries."""
    return [folder, *_locations(model.module.partition(".")[0])]


def _entries(folder: Path, names: set[str]) -> set[Path]:
    """The folder's files and folders that have one of these names, less any extension."""
    return {path for path in folder.glob("[!.]*") if path.name.partition(".")[0] in names}


def _locations(package: str) -> list[Path]:
    """Where a top-level package or module is installed. Looking it up does not import it."""
    if package in sys.stdlib_module_names or package == "__main__":
        return [Path(package)]
    spec = find_spec(package)
    places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
    return [Path(place) for place in places if place]


def _installed_files(package: str) -> dict[str, bytes]:
    return {
        path.relative_to(root.parent).as_posix(): _content(path)
        for root in _locations(package)
        for path in _code_files(root)
    }


def _code_files(path: Path) -> list[Path]:
    return [file for file in files_in(path) if file.suffix in _CODE]


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:  # The model will fail on it, and say so.
        return b""


def _add_references(source: bytes, imported: set[str], named: set[str]) -> None:
    try:
        nodes: Iterable[ast.AST] = ast.walk(ast.parse(source))
    except (SyntaxError, ValueError):
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            imported.update(alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            imported.add(node.module.partition(".")[0])
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            named.add(node.value.partition(".")[0])
