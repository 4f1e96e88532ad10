"""A table block as HTML. A cell holds its unrounded value too, for sorting and downloading."""

import json
from html import escape
from typing import Any
from urllib.parse import quote

import polars as pl

from warehouse.report.blocks import Between, Shaded, Span, Style, Table
from warehouse.report.choices import places
from warehouse.report.formats import COUNT, MISSING, PRECISE, written
from warehouse.report.money import MoneyUnit
from warehouse.report.names import BankNames

BANK_COLUMNS = ("institution", "next_below")
_KINDS = {Shaded: "shaded", Span: "span", Between: "number range", type(None): "text"}
_SHORT = 22  # A column of no longer texts is not wrapped.
_NAMING = ("institution", "model", "name")


def styles(table: Table) -> dict[str, tuple[str, Style | None]]:
    """Each column's heading and style. Text has no style."""

    def default(column: str) -> Style | None:
        kind = table.frame.schema[column]
        if column == "confidence" or not kind.is_numeric():
            return None
        return COUNT if kind.is_integer() else PRECISE

    return {c: (e, default(c)) if isinstance(e, str) else e for c, e in table.columns.items()}


def exported(column: str, heading: str, style: Style | None) -> dict[str, str]:
    """The frame's columns that a download has for one column of a table, with their headings."""
    number = style.format if isinstance(style, Between) else style
    unit = f", {number.unit}" if isinstance(number, MoneyUnit) else ""
    if isinstance(style, Between):
        return {column: f"{heading}, from{unit}", style.high: f"{heading}, to{unit}"}
    return {} if isinstance(style, Span) else {column: heading + unit}


def head(table: Table) -> str:
    cells = (
        f'<th scope="col" class="{_classes(table, column, style)}" '
        f'data-csv="{escape(json.dumps([*exported(column, text, style).values()]))}">'
        f'<button type="button">{escape(text)}</button></th>'
        for column, (text, style) in styles(table).items()
    )
    return f"<tr>{''.join(cells)}</tr>"


def bodies(table: Table, names: BankNames) -> dict[str, str]:
    """The rows for each choice that the reader can make. Each of the `names` is a link."""
    found, shown = {}, styles(table)
    data = table.frame.to_dict(as_series=False)
    classes = {column: _classes(table, column, style) for column, (_, style) in shown.items()}
    for key, rows in places(table.frame, table.by).items():
        columns = []
        for column, (_, style) in shown.items():
            repeats = _repeats(table, data, rows, column)
            cells = _cells(data, rows, column, style, names)
            tags = [f'<td class="{classes[column]}{" repeat" * repeat}"' for repeat in repeats]
            columns.append([f"{tag}{cell}</td>" for tag, cell in zip(tags, cells, strict=True)])
        found[key] = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    return found


def _classes(table: Table, column: str, style: Style | None) -> str:
    """The column that names a row stays in view while a wide table scrolls."""
    naming = next((c for c in table.columns if c in _NAMING), next(iter(table.columns)))
    kind = _KINDS.get(type(style), "number")
    if column == naming and table.frame.schema[column] != pl.Date:
        return f"{kind} names"
    texts = table.frame[column].cast(pl.String)
    return kind + " short" * (style is None and (texts.str.len_chars() <= _SHORT).all())


def _repeats(table: Table, data: dict[str, list[Any]], rows: list[int], column: str) -> list[bool]:
    """Whether each row is in the group of the row above, up to this column."""
    if column not in table.groups:
        return [False] * len(rows)
    outer = table.groups[: table.groups.index(column) + 1]
    groups = [[data[name][row] for name in outer] for row in rows]
    return [group == above for group, above in zip(groups, [None, *groups], strict=False)]


def _cells(
    data: dict[str, list[Any]], rows: list[int], column: str, style: Style | None, names: BankNames
) -> list[str]:
    """Each cell from the end of its classes on: further attributes, `>` and the content."""

    def values(name: str) -> list[Any]:
        return [data[name][row] for row in rows] if name in data else [None] * len(rows)

    match style:
        case None if column in BANK_COLUMNS:
            banks = zip(values(column), values("caveat"), strict=True)
            return [_bank(code, names, caveat) for code, caveat in banks]
        case None:
            return [f">{escape(written(column, value))}" for value in values(column)]
        case Between(high, number):
            ends = zip(values(column), values(high), strict=True)
            return [
                f">{MISSING}"
                if None in pair
                else f"{_value(*pair)}>{escape(number.between(*pair))}"
                for pair in ends
            ]
        case Shaded(number, top):
            return [
                ">" if v is None else f'{_value(v)} style="--shade:{100 * v / top:.0f}">{number(v)}'
                for v in values(column)
            ]
        case Span(low, high):
            return _spans(list(zip(values(low), values(column), values(high), strict=True)))
    return [f"{_value(value)}>{escape(style(value))}" for value in values(column)]


def _value(*numbers: float | None) -> str:
    if None in numbers:
        return ""
    return f' data-value="{",".join(f"{number:.7g}" for number in numbers)}"'


def _bank(code: str | None, names: BankNames, caveat: str | None) -> str:
    if code is None or code not in names:
        return f">{escape(code or MISSING)}"
    mark = f'<sup title="{escape(caveat)}">*</sup>' if caveat else ""
    return f'><a href="#bank/{quote(code, safe="")}">{escape(names[code])}</a>{mark}'


def _spans(ends: list[tuple[Any, Any, Any]]) -> list[str]:
    """A dot on a bar for each row, all on one scale that includes 0."""
    known = [0.0, *(end for row in ends for end in row if end is not None)]
    start, width = min(known), max(known) - min(known) or 1

    def drawn(row: tuple[float, float, float]) -> str:
        points = zip(("low", "dot", "high", "zero"), (*row, 0), strict=True)
        style = ";".join(f"--{name}:{(value - start) / width:.1%}" for name, value in points)
        return f'{_value(row[1])}><i style="{style}"></i>'

    return [">" if None in row else drawn(row) for row in ends]
