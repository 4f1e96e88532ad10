"""`srm report`."""

from datetime import date
from pathlib import Path

from orchestration.console.terminal import say
from warehouse.layout import Layout
from warehouse.report.writing import write_report, write_report_workbook


def report(
    root: Path,
    day: date | None,
    workbook: Path | None = None,
    snapshot: str | None = None,
    model: str | None = None,
) -> None:
    if workbook:
        say(str(write_report_workbook(Layout(root), workbook, day, snapshot, model)))
    say(str(write_report(Layout(root), day, snapshot, model)))
