"""`srm report`."""

from datetime import date
from pathlib import Path

from orchestration.console.terminal import say
from warehouse.layout import Layout
from warehouse.report import write_capital_workbook, write_report


def report(
    root: Path, day: date | None, workbook: Path | None = None, snapshot: str | None = None
) -> None:
    if workbook:
        say(str(write_capital_workbook(Layout(root), workbook, day, snapshot)))
    say(str(write_report(Layout(root), day, snapshot)))
