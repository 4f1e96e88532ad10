"""Sections of the report as a workbook: their text on one sheet, then a sheet for each figure."""

import re
from collections.abc import Iterable, Mapping

import polars as pl

from warehouse.export import Worksheet
from warehouse.report.blocks import (
    Between,
    Chart,
    Figure,
    Finding,
    Heading,
    Section,
    Sentences,
    Table,
    Text,
)
from warehouse.report.formats import Format, in_words
from warehouse.report.money import MoneyUnit
from warehouse.report.names import BankNames
from warehouse.report.subject import Subject
from warehouse.report.tables import exported, styles

_LONGEST_NAME = 31


def sheets(subject: Subject, parts: Mapping[str, Iterable[Section | None]]) -> list[Worksheet]:
    """`parts` has the sections whose text goes on each sheet."""
    simulated = subject.db.meta("data") == "simulated"
    label = ("Simulated data: no figure here is real.",) if simulated else ()
    found = []
    for name, sections in parts.items():
        lines, figures = [], []
        for section in filter(None, sections):
            lines.append(section.title)
            for block in section.blocks:
                if not isinstance(block, Figure):
                    lines += _lines(block)
                elif len(block.frame):
                    figures.append(_sheet(block, subject.names, label))
        if lines := [line for line in lines if line]:
            text = pl.DataFrame({f"{name}, {in_words(subject.day)}": lines})
            found += [Worksheet(name, text, label), *figures]
    return _named_apart(found)


def _lines(block: Heading | Text | Sentences | Finding) -> list[str]:
    if isinstance(block, Sentences):
        return [block.write(row) or "" for row in block.frame.to_dicts()]
    if isinstance(block, Finding):
        return [" ".join([block.title, *block.write(row)]) for row in block.frame.to_dicts()]
    return [block.text]


def _sheet(figure: Figure, names: BankNames, label: tuple[str, ...]) -> Worksheet:
    rows = figure.frame
    formats: dict[str, str] = {}
    if isinstance(figure, Table):
        headings = {column: column.capitalize() for column in figure.by}
        for column, (heading, style) in styles(figure).items():
            headings |= (own := exported(column, heading, style))
            number = style.format if isinstance(style, Between) else style
            if isinstance(number, Format | MoneyUnit):
                formats |= dict.fromkeys(own.values(), _number_format(number))
            if column == "institution" and any(code != name for code, name in names.items()):
                rows = rows.with_columns(full_name=pl.col(column).replace(names))
                headings["full_name"] = "Name"
        if "caveat" in rows.columns:
            headings["caveat"] = "* Doubt about its data"
        rows = rows.select(*headings).rename(headings)
    units = (figure.axis.title,) if isinstance(figure, Chart) else ()
    preface = tuple(filter(None, (figure.title, *units, figure.note, *label)))
    name = re.split(r"[,:\\/?*\[\]]| if ", figure.title)[0][:_LONGEST_NAME].strip("' ")
    return Worksheet(name, rows, preface, formats)


def _named_apart(found: list[Worksheet]) -> list[Worksheet]:
    names = [sheet.name.lower() for sheet in found]
    earlier = [names[:place].count(name) for place, name in enumerate(names)]
    return [
        sheet._replace(name=f"{sheet.name[: _LONGEST_NAME - 3]} {n + 1}") if n else sheet
        for sheet, n in zip(found, earlier, strict=True)
    ]


def _number_format(style: Format | MoneyUnit) -> str:
    if isinstance(style, MoneyUnit):
        return "#,##0"
    digits = int(style.spec.partition(".")[2][0])
    decimals = f".{'0' * digits}" if digits else ""
    return f"#,##0{decimals}{'%' if style.spec.endswith('%') else ''}"
