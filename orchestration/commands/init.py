"""`srm init`."""

import shutil
from contextlib import suppress
from pathlib import Path

from orchestration.console.terminal import say, warn
from orchestration.new_project import NEW_PROJECT
from orchestration.settings_file import load_settings, template
from warehouse.errors import UserError
from warehouse.fetch.universes import UNIVERSES, set_up_universe
from warehouse.intake import Inputs, InputSettings, read_inputs
from warehouse.intake.advice import first_and_last
from warehouse.intake.inputs import name_some
from warehouse.intake.inspection import inspect_file
from warehouse.intake.placing import Placement, place_files
from warehouse.layout import Layout
from warehouse.options import as_toml
from warehouse.studies.crash.words import UNUSED_INDEX
from warehouse.tables.inputs import INPUT_TABLES

_LEAST_INDEX_COVERAGE = 0.9


def init(root: Path, files: list[Path], universe: str | None) -> None:
    """Make a project, with each file where it is read. Nothing that exists is overwritten."""
    layout = Layout(root)
    if layout.settings.exists():
        raise UserError(f"{layout.settings} exists already. Copy further files into {layout.data}.")
    if root.exists() and not root.is_dir():
        raise UserError(f"{root} is a file. Name a folder.")
    if universe is not None and universe not in UNIVERSES:
        raise UserError(f"--universe {universe}: no such list. There is {', '.join(UNIVERSES)}.")
    for file in files:
        if not file.exists():
            raise UserError(f"{file} does not exist.")
        if file.is_dir() and file.resolve() in layout.data.resolve().parents:
            raise UserError(f"{file} contains the project. Name the files in it.")
    placements = place_files(files, layout.data)
    targets: dict[Path, Path] = {}
    for placed in placements:
        if (target := layout.data / placed.target).resolve() != placed.source.resolve():
            if target.exists() or target in targets:
                raise UserError(f"{placed.source} would overwrite {target}. Rename one of them.")
            targets[target] = placed.source
    layout.data.mkdir(parents=True, exist_ok=True)
    for target, file in targets.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        # Contents only, so that the copy of a read-only file can be updated.
        shutil.copyfile(file, target)
    chosen = dict(NEW_PROJECT)
    if universe:
        chosen["fetch.tickers"] = set_up_universe(universe, layout.data)
    for placed in placements:
        chosen = {f"input.{key}": value for key, value in placed.settings.items()} | chosen
    entries = "".join(f"\n{entry.toml()}\n" for placed in placements for entry in placed.entries)
    layout.settings.write_text(template(chosen) + entries, encoding="utf-8")
    options = load_settings(layout.settings).input
    say(f"Made the project {root}.")
    for placed in placements:
        _show(placed, layout.data, options)
    for key in dict.fromkeys(key for placed in placements for key in placed.settings):
        say(f"Set {key} = {as_toml(chosen[f'input.{key}'])} under [input]. Check that it is so.")
    if universe:
        return say(f"Next: srm fetch --project {root}, and then srm run --project {root}")
    try:
        inputs = read_inputs(layout.data, options)
    except UserError as refusal:
        warn(f"the project does not run yet. {refusal}")
        return say(f"Next: put that right, and srm run --project {root}")
    held = {name for name, frame in inputs.frames.items() if frame.height}
    _describe(inputs, held)
    if "prices" in held and not held & {"shares", "market_caps"}:
        chosen["index.weights"] = "equal"
        say(
            'Missing: share counts or market caps, so the index has weights = "equal". To weight '
            f"banks by size, add {layout.data / 'shares.csv'} and remove that line from srm.toml."
        )
    if {"prices", "index"} <= held:
        chosen |= _index_choice(inputs)
    layout.settings.write_text(template(chosen) + entries, encoding="utf-8")
    if "prices" in held and "liabilities" not in held:
        say("Missing: liabilities, which only SRISK needs.")
    wanted = "prices.csv" if held & {"shares", "market_caps"} else "prices.csv and shares.csv"
    first = "" if "prices" in held else f"put {wanted} in {layout.data}, and "
    return say(f"Next: {first}srm run --project {root}")


def _index_choice(inputs: Inputs) -> dict[str, object]:
    """A supplied index is the market, unless its gaps would leave too many days without figures."""
    days = inputs.frames["prices"]["date"].unique()
    covered = days.is_in(inputs.frames["index"]["date"].implode()).sum() / len(days)
    named: dict[str, object] = {"input.index_name": inputs.index_name} if inputs.index_name else {}
    if covered < _LEAST_INDEX_COVERAGE:
        say(f"The index has a level on only {covered:.0%} of the trading days. {UNUSED_INDEX}")
        return named
    say(f'Risk is measured against {inputs.source("index")}: source = "external" under [index].')
    return named | {"index.source": "external"}


def _show(placed: Placement, data: Path, options: InputSettings) -> None:
    """What a file was taken for, with a few values by which the user can tell."""
    kinds = ", ".join(placed.kinds) or "not an input that is recognised"
    doubt = ", to judge by its values" if placed.guessed else ""
    say(f"  {placed.source} is now {data / placed.target}: {kinds}{doubt}")
    if placed.kinds:
        with suppress(UserError):  # Told when the project is read.
            for line in first_and_last(inspect_file(data / placed.target, options).frames):
                say(f"    {line}")


def _describe(inputs: Inputs, held: set[str]) -> None:
    for name, frame in inputs.frames.items():
        facts = [f"{frame.height:,} row{'s' * (frame.height != 1)}"]
        if name in held and name in INPUT_TABLES:
            if "institution" in frame.columns:
                facts.append(f"of {name_some(sorted(frame['institution'].unique()))}")
            if "date" in frame.columns:
                facts.append(f"from {frame['date'][0]} to {frame['date'][-1]}")
        if name in held:
            say(f"Read {name}: {' '.join(facts)}.")
    for warning in inputs.warnings:
        warn(warning)
    priced, *sized = (
        set(inputs.frames[name]["institution"]) for name in ("prices", "shares", "market_caps")
    )
    if any(sized) and (unsized := sorted(priced.difference(*sized))):
        say(f"Missing: share counts or market caps for {name_some(unsized)}, under these names.")
