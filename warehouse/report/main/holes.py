"""The warning that the warehouse lacks results which it once had."""

from warehouse.records.holes import describe_holes, read_holes
from warehouse.report.blocks import Alert, Section
from warehouse.report.subject import Subject


def section(subject: Subject) -> Section | None:
    text = describe_holes(read_holes(subject.db))
    return Section("Missing results", [Alert(text.replace("`", ""))]) if text else None
