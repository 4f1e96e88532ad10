"""The columns of values that a declaration names, each with its series and its unit."""

import re
from dataclasses import dataclass, replace
from typing import Any

from warehouse.errors import UserError
from warehouse.intake.cells import CURRENCY_CODES, WORDS, currency_of, is_missing
from warehouse.intake.headings import (
    Heading,
    fits,
    heading,
    is_one_of,
    key_of,
    split_unit,
    unit_of,
)
from warehouse.intake.kinds import Kind, kind_with_unit
from warehouse.intake.numbers import is_number
from warehouse.intake.sheet import Context, Row, quote
from warehouse.intake.table import Table, declared_row


@dataclass(frozen=True)
class SeriesColumn:
    """A column of values. `name` is None in a long table, whose rows name themselves."""

    position: int
    name: str | None
    field: str
    title: str
    scale: float = 1.0
    currency: str | None = None

    def in_unit(self, unit: Heading | None) -> "SeriesColumn":
        """With as much of a unit as it lacks."""
        if unit is None or (unit.scale == 1 and unit.currency is None):
            return self
        scale = unit.scale if self.scale == 1 else self.scale
        return replace(self, scale=scale, currency=self.currency or unit.currency)


def is_pattern(table: Table, title: str) -> bool:
    """Whether the * in a title stands for a series' name, as it does not in Yahoo's "Close*"."""
    return title == "*" or ("*" in title and title not in table.headings)


def value_columns(table: Table, kind: Kind, context: Context) -> list[SeriesColumn]:
    """Of a field's titles, each series takes the first that it has."""
    declared = context.declared
    wanted = {k: v for k, v in declared.columns.items() if k in (*kind.fields, *kind.stated)}
    others = [t for k, titles in declared.columns.items() if k not in wanted for t in titles]
    taken = set(table.find(*declared.skip, *others))
    row = declared_row(table.sheet, context, "name_row")
    found: list[tuple[int, SeriesColumn]] = []
    # The longest pattern first, so that "* Close" leaves "A Adj Close" to "* Adj Close".
    titles = [(t, field, rank) for field, ts in wanted.items() for rank, t in enumerate(ts)]
    for title, field, rank in sorted(titles, key=lambda t: (is_pattern(table, t[0]), -len(t[0]))):
        units = {}
        if is_pattern(table, title):
            names = _fitting(table, title, taken, context)
            if title == "*" and kind.subject != "variable":
                units = {c: split_unit(name)[1] for c, name in names.items()}
                names = {c: split_unit(name)[0] for c, name in names.items()}
        else:
            names = {c: _whose(table, row, c, kind, context) for c in table.find(title)}
        taken |= set(names)
        for c, name in names.items():
            column = SeriesColumn(c, name or None, field, table.headings[c] or name or title)
            column = column.in_unit(units.get(c, heading(title.replace("*", ""))))
            for line in title.splitlines()[1:]:
                column = column.in_unit(unit_of(line))
            found.append((rank, column))
    for field in wanted.keys() - {column.field for _, column in found}:
        table.require([title.replace("*", "<name>") for title in wanted[field]], context)
    first: dict[tuple[str | None, str], int] = {}
    for rank, column in sorted(found, key=lambda pair: pair[0]):
        first.setdefault((column.name, column.field), rank)
    chosen = [column for rank, column in found if rank == first[column.name, column.field]]
    return _with_units(sorted(chosen, key=lambda column: column.position), table, row, context)


def _fitting(table: Table, pattern: str, taken: set[int], context: Context) -> dict[int, str]:
    """The columns that a pattern fits, with what its * stands for."""
    before, _, after = map(re.escape, pattern.partition("*"))
    fitted, names = re.compile(f"(?s){before}(.+){after}").fullmatch, {}
    for c, title in enumerate(table.headings):
        if c in taken:
            continue
        if title is None and pattern == "*" and not all(map(is_missing, table.body.column(c))):
            own_dates = len(table.date_columns) > 1 and c - 1 in table.date_columns
            if not own_dates or (title := name_above(table, table.headings, c)) is None:
                raise no_heading(table, c, context)
        if match := fitted(title or ""):
            names[c] = match[1].strip()
    return names


def _whose(table: Table, row: int | None, c: int, kind: Kind, context: Context) -> str:
    if kind.subject in context.declared.columns:
        return ""
    if row is None:
        return context.declared.name or table.headings[c] or table.letter(c)
    if (name := name_above(table, table.head[row], c)) is None:
        raise no_heading(table, c, context)
    return name


def name_above(table: Table, row: Row, c: int) -> str | None:
    """A name holds for the columns to its right, as a merged cell does, up to the next dates."""
    start = max((d for d in table.date_columns if d < c), default=0)
    for cell in reversed(row[start : c + 1]):
        if cell and not is_one_of("tickers", cell) and heading(cell).role != "date":
            return cell
    return None


def no_heading(table: Table, c: int, context: Context, **guess: Any) -> UserError:
    cells = table.body.column(c)
    row = cells.is_not_null().arg_max() or 0
    comma = ", or put quotes around numbers with commas" if table.body.delimiter == "," else ""
    return context.refusal(
        f"{table.body.place(row)}: {quote(cells[row])} is in {table.letter(c)}, which has no "
        f"heading. Give it one{comma}.",
        **guess,
        skip=(*context.declared.skip, table.letter(c)),
    )


def _with_units(
    columns: list[SeriesColumn], table: Table, name_row: int | None, context: Context
) -> list[SeriesColumn]:
    """A unit is the one declared, or else in the heading, a row of units or the sheet's name.

    A title's is not applied, as it may not hold for every column.
    """
    declared = context.declared
    codes = WORDS["datastream"]["currencies"] if is_one_of("corner", table.headings[0]) else {}
    for r, row in enumerate([*table.head, table.body.text.row(0)]):  # A column may give the unit.
        if r == table.main:
            continue
        cells = [row[column.position] or "" for column in columns]
        below, labelled = r > table.main, heading(row[0]).role == "currency"
        if labelled and not below and not any(row[2:]) and row[1] in CURRENCY_CODES:
            cells = [row[1] or ""] * len(cells)
        units = [
            Heading(currency=codes.get(cell) or currency_of(cell)) if labelled else unit_of(cell)
            for cell in cells
        ]
        is_names = r == name_row or key_of(row[0]) in ("code", "ticker")
        # Above the headings, only a row of currencies is told from a title.
        known = all(unit and (unit.currency or "").upper() in CURRENCY_CODES for unit in units)
        if (
            any(cells)
            and all(units)
            and not is_names
            and (below or known or (labelled and len(set(cells)) > 1))
        ):
            columns = [column.in_unit(unit) for column, unit in zip(columns, units, strict=True)]
        elif not declared.scale and (
            said := [c for c in row if fits("scale", c) and not is_number(c)]
        ):
            context.warn(
                f"{table.sheet.place(r)}: {quote(said[0])} was not applied, and the figures were "
                "read as written. Market caps and liabilities must come out in the same unit: "
                "declare their scale."
            )
    named = [kind_with_unit(name) for name in (table.sheet.title, table.sheet.name)]
    for unit in (unit for kind, unit in named if kind == declared.holds):
        first = min(columns, key=lambda c: list(declared.columns).index(c.field)).field
        columns = [column.in_unit(unit) if column.field == first else column for column in columns]
    if declared.scale or declared.currency:
        columns = [
            replace(
                c,
                scale=declared.scale.get(c.field, c.scale),
                currency=declared.currency or c.currency,
            )
            for c in columns
        ]
    return columns
