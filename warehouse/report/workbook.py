"""A section of the report as a workbook: its text on the first sheet, then one per figure."""

import re

import polars as pl

from warehouse.export import Worksheet
from warehouse.report.blocks import (
    Chart,
    Figure,
    Finding,
    Heading,
    Section,
    Sentences,
    Span,
    Table,
    Text,
)
from warehouse.report.formats import Format


def sheets(section: Section, simulated: bool) -> list[Worksheet]:
    label = ("Simulated data: no figure here is real.",) if simulated else ()
    lines, found = [], []
    for block in section.blocks:
        if isinstance(block, Heading | Text):
            lines.append(block.text)
        elif isinstance(block, Sentences):
            lines += map(block.write, block.frame.to_dicts())
        elif isinstance(block, Finding):
            lines += (" ".join(block.write(row)) for row in block.frame.to_dicts())
        elif len(block.frame):
            found.append(_sheet(block, label))
    return [Worksheet("Summary", pl.DataFrame({section.title: lines}), label), *found]


def _sheet(figure: Figure, label: tuple[str, ...]) -> Worksheet:
    rows, formats = figure.frame, {}
    if isinstance(figure, Table):
        headings = {column: column.capitalize() for column in figure.by}
        for column, entry in figure.columns.items():
            heading, style = (entry, None) if isinstance(entry, str) else entry
            if not isinstance(style, Span):
                headings[column] = heading
            if isinstance(style, Format):
                formats[heading] = _number_format(style)
        rows = rows.select(*headings).rename(headings)
    units = (figure.axis.title,) if isinstance(figure, Chart) else ()
    preface = tuple(filter(None, (figure.title, *units, figure.note, *label)))
    return Worksheet(re.split(r"[,:\\/?*\[\]]", figure.title)[0][:31], rows, preface, formats)


def _number_format(style: Format) -> str:
    digits = int(style.spec.partition(".")[2][0])
    decimals = f".{'0' * digits}" if digits else ""
    return f"#,##0{decimals}{'%' if style.spec.endswith('%') else ''}"
