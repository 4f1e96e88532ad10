"""Finding the folders of `warehouse.studies`, so that no list of studies is kept."""

import pkgutil
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

_PACKAGE = "warehouse.studies"


def study_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(import_module(_PACKAGE).__path__))


def study_modules(study: str, *parts: str) -> list[ModuleType]:
    """Those of these modules that the study has, such as "tables" and "views"."""
    paths = [f"{_PACKAGE}.{study}.{part}" for part in parts]
    return [import_module(path) for path in paths if find_spec(path)]
