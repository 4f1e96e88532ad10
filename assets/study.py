"""How a study declares itself, and how the folders of `assets.studies` are found.

Reading the settings imports each study's `settings.py`, but must not import its assets: they are
slow to load, and they import the settings. So a study's `__init__.py` imports none of its modules.
"""

import pkgutil
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

from assets.sizes import Counts, Size
from warehouse.options import Section

_PACKAGE = "assets.studies"


@dataclass(frozen=True, kw_only=True)
class Study:
    """What a study's `settings.py` declares as `STUDY`."""

    section: type[Section] | None = None
    """Its section of `srm.toml`, which is named like its folder."""
    on_by_default: bool = False
    """Whether it runs in a project that does not set `studies`."""
    size: Callable[[Counts], Size] | None = None
    """What makes it large. Without this, its variants are all combinations of its lists."""


@cache
def studies() -> dict[str, Study]:
    """Every study, in order of name."""
    return {name: import_module(f"{_PACKAGE}.{name}.settings").STUDY for name in _within(_PACKAGE)}


def modules_of(study: str) -> list[ModuleType]:
    """Import every module in the study's folder."""
    package = f"{_PACKAGE}.{study}"
    return [import_module(f"{package}.{name}") for name in _within(package)]


def import_on_use(study: str, assets: Collection[str]) -> Callable[[str], Any]:
    """A `__getattr__` with which a study's package offers assets without importing them early."""

    def find(name: str) -> Any:
        if name not in assets:
            raise AttributeError(f"module '{_PACKAGE}.{study}' has no attribute {name!r}")
        return next(vars(module)[name] for module in modules_of(study) if name in vars(module))

    return find


def _within(package: str) -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(import_module(package).__path__))
