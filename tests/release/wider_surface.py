"""What `surface.py` records, with warnings, inherited attributes and a notebook's results.

`python -m tests.release.wider_surface` prints it for a checkout.
"""

import importlib
import inspect
import json
from pathlib import Path

import srm_core
from tests.release import surface
from tests.support import simulated_prices

TABLES = (
    "recommended",
    "estimates",
    "parameters",
    "model_risk",
    "attribution",
    "buckets",
    "bucket_shares",
    "agreement",
    "exclusions",
    "market_index",
    "constituents",
)
STUDIES = ("srisk", "quantile_covar", "score")
CHARTS = ("ranking", "history", "attribution", "buckets")


def public_paths():
    """Every name in a package's `__all__`, and the import paths that the manual shows."""
    root, modules = Path(srm_core.__file__).parents[1], dict(surface.DOCUMENTED)
    for package in surface.PACKAGES:
        for path in sorted((root / package).rglob("__init__.py")):
            module = ".".join(path.parent.relative_to(root).parts)
            if exported := getattr(importlib.import_module(module), "__all__", None):
                modules[module] = exported
    return [f"{module}.{name}" for module, names in modules.items() for name in names]


def describe(path):
    value = surface.find(path)
    if path == "srm_core.Analysis":
        return {}  # Only `analyse` makes one, so `notebook` describes it.
    if inspect.isclass(value) and issubclass(value, BaseException):
        return {"is_a": {base.__name__: True for base in value.__mro__}}
    described = surface.describe(value)
    if "attributes" in described:
        for base in value.__mro__[1:]:
            if base.__module__.partition(".")[0] in surface.PACKAGES:
                inherited = {
                    name: surface.describe(member)
                    for name, member in vars(base).items()
                    if not name.startswith("_")
                }
                described["attributes"] = inherited | described["attributes"]
    return described


def notebook():
    """The columns of a result's tables, and the arguments of its studies and charts."""
    prices = simulated_prices(days=520)
    result = srm_core.analyse(
        prices,
        shares=dict.fromkeys("ABCD", 1e6),
        grid=srm_core.Grid(periods=(20, 40)),
        simulation=srm_core.SimulationOptions(draws=2000),
        progress=False,
    )
    liabilities = prices[:1].with_columns(**dict.fromkeys("ABCD", 5e8))
    frames = {name: getattr(result, name) for name in TABLES} | {
        "srisk": result.srisk(liabilities, simulate=False),
        "quantile_covar": result.quantile_covar(),
        "score": result.score(dates=prices["date"][-3:].to_list()),
    }
    found = {name: {"columns": _columns(frame)} for name, frame in frames.items()}
    for name in STUDIES:
        found[name]["arguments"] = _named_arguments(getattr(result, name))
    for name in CHARTS:
        found[f"plot.{name}"] = {"arguments": _named_arguments(getattr(result.plot, name))}
    return found


def _columns(frame):
    return {name: [place, str(kind)] for place, (name, kind) in enumerate(frame.schema.items())}


def _named_arguments(method):
    return {name: how for name, how in surface.arguments(method).items() if name != "options"}


if __name__ == "__main__":
    recorded = {
        "names": {path: describe(path) for path in public_paths()},
        "settings": dict(surface.settings(surface.Settings, "")),
        "commands": surface.commands(),
        "relations": surface.relations(),
        "notebook": notebook(),
    }
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for part, entries in recorded.items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
