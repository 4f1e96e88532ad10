"""The warning that figures rest on doubtful data."""

import polars as pl

from warehouse.report.blocks import Alert, Block, Section, Table
from warehouse.report.doubts import HOW_TO_CLEAR, data_doubts
from warehouse.report.subject import Subject


def section(subject: Subject) -> Section | None:
    doubts = data_doubts(subject.db, subject.day)
    blocks: list[Block] = [*map(Alert, doubts.warnings())]
    if doubts.marks:
        rows = [(name, " ".join(texts)) for name, texts in doubts.marks.items()]
        frame = pl.DataFrame(rows, ["institution", "marks"], orient="row")
        columns = {"institution": "Bank", "marks": "Its figures rest on"}
        blocks.append(Table("Marked banks", frame, {**columns}, note=HOW_TO_CLEAR))
    return Section("Doubtful data", blocks) if blocks else None
