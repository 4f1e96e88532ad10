"""The report: one HTML file, made from the published warehouse alone."""

from datetime import date
from pathlib import Path

from warehouse.errors import UserError
from warehouse.export import write_workbook
from warehouse.files import replace_file
from warehouse.layout import Layout
from warehouse.publishing.tags import open_snapshot
from warehouse.report.page import render
from warehouse.report.subject import as_of
from warehouse.report.workbook import sheets
from warehouse.studies.capital import report as capital


def write_report(layout: Layout, day: date | None = None, snapshot: str | None = None) -> Path:
    """Replace the project's report with that of `day`, by default the last day with results."""
    with open_snapshot(layout, snapshot) as db:
        page = render(db, day)
    replace_file(layout.report, page.encode())
    return layout.report


def write_capital_workbook(
    layout: Layout, path: Path, day: date | None = None, snapshot: str | None = None
) -> Path:
    """Write the section on capital as a workbook."""
    if path.suffix.lower() != ".xlsx":
        raise UserError(f"{path}: a workbook's name must end in .xlsx.")
    with open_snapshot(layout, snapshot) as db:
        section = capital.section(db, as_of(db, day).day)
        simulated = db.meta("data") == "simulated"
    if section is None:
        raise UserError(
            "The study capital has no results up to that day. `srm run --study capital` computes "
            "them for month ends."
        )
    write_workbook(sheets(section, simulated), path)
    return path
