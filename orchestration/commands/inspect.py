"""`srm inspect`: how a file is understood."""

import io
import sys
from pathlib import Path
from typing import Literal

from orchestration.console.terminal import say, show_table, warn
from orchestration.settings_file import load_settings
from warehouse.intake.inspection import coverage, data_folder_of, inspect_file, span
from warehouse.intake.kinds import SERIES
from warehouse.intake.series import Part
from warehouse.intake.settings import InputSettings
from warehouse.layout import Layout

_PREVIEW_ROWS = 10


def inspect(file: Path, settings: InputSettings, format: Literal["table", "csv"]) -> None:
    """Describe a file and its coverage, or print the values read from it as CSV."""
    if settings == InputSettings() and (data := data_folder_of(file)):
        # A file in another project is read as that project would read it.
        settings = load_settings(Layout(data.parent).settings).input
    inspection = inspect_file(file, settings)
    if format == "csv":
        if isinstance(sys.stdout, io.TextIOWrapper):
            # Whatever the locale, so that no name is lost.
            sys.stdout.reconfigure(encoding="utf-8")
        sys.stdout.write(inspection.values().write_csv())
    else:
        for part in inspection.parts:
            _describe(part)
    for warning in inspection.warnings:
        warn(warning)


def _describe(part: Part) -> None:
    notes = {"Input": part.kind} | part.notes
    if part.kind in SERIES:
        notes["Covers"] = span(part)
        if currencies := sorted(part.rows["currency"].drop_nulls().unique()):
            notes["Currency"] = ", ".join(currencies)
        shown = coverage(part).rename({"name": SERIES[part.kind].subject, "longest_gap": "max gap"})
    else:
        notes["Rows"] = f"{part.rows.height:,}"
        shown = part.rows.drop("line", strict=False).head(_PREVIEW_ROWS)
    say(part.label, "bold")
    for topic, text in notes.items():
        say(f"  {topic:<9} {text}")
    say()
    show_table(shown.columns, ([_cell(value) for value in row] for row in shown.iter_rows()))
    say()
    say("# It was read by this declaration. To keep or change it, paste it into srm.toml.", "dim")
    say(part.context.declared.toml())
    say()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}" if abs(value) < 1e6 else f"{value:.3g}"
    return "" if value is None else str(value)
