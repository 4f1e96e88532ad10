"""Writing the report's files."""

from datetime import date
from pathlib import Path
from urllib.parse import quote

from warehouse.errors import UserError
from warehouse.export import write_workbook
from warehouse.files import replace_file
from warehouse.layout import Layout
from warehouse.publishing.tags import open_snapshot
from warehouse.report import one_model
from warehouse.report.front import BRIEFING, banks
from warehouse.report.page import render, render_model
from warehouse.report.subject import as_of
from warehouse.report.workbook import sheets
from warehouse.studies.capital import report as capital


def write_report(
    layout: Layout, day: date | None = None, snapshot: str | None = None, model: str | None = None
) -> Path:
    """Write the report of `day`, by default the last with results. A model's has its own file."""
    with open_snapshot(layout, snapshot) as db:
        page = render(db, day) if model is None else render_model(db, model, day)
    path = layout.report
    if model is not None:
        path = path.with_stem(f"{path.stem}-{quote(model, safe='')[:200]}")
    replace_file(path, page.encode())
    return path


def write_report_workbook(
    layout: Layout,
    path: Path,
    day: date | None = None,
    snapshot: str | None = None,
    model: str | None = None,
) -> Path:
    """Write the briefing, all banks and the section on capital, or else one model's report."""
    if path.suffix.lower() != ".xlsx":
        raise UserError(f"{path}: a workbook's name must end in .xlsx.")
    with open_snapshot(layout, snapshot) as db:
        subject = as_of(db, day)
        if model is not None:
            found = sheets(subject, {"Verdict": one_model.sections(subject, model).values()})
        else:
            parts = {
                "Briefing": [make(subject) for make in BRIEFING.values()],
                "Banks": [banks.section(subject)],
                "Summary": [capital.section(db, subject.day)],
            }
            found = sheets(subject, parts)
    write_workbook(found, path)
    return path
