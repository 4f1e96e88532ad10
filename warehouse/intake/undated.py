"""Tables whose dates are not one column: they come in parts, run across, or are absent."""

from dataclasses import replace
from datetime import date
from itertools import chain

import polars as pl

from warehouse.intake.cells import WORDS
from warehouse.intake.date_forms import is_date
from warehouse.intake.headings import heading, is_one_of, key_of
from warehouse.intake.kinds import DATE_PARTS
from warehouse.intake.numbers import is_number
from warehouse.intake.sheet import Context, Sheet, quote
from warehouse.intake.table import Table, dates_across, has_dates, heading_row
from warehouse.intake.vendors import meanings_of

_ALWAYS = date(1900, 1, 1)
_PARTS = {key_of(w): part for part, words in WORDS["date_parts"].items() for w in words.split()}


def with_joined_dates(sheet: Sheet, context: Context) -> Sheet:
    """Beside a year, a column of days, months or quarters becomes the column of dates."""
    table = Table.under(sheet, heading_row(sheet, context))
    if not (columns := _date_parts(table, context)):
        return sheet
    year, last = columns["year"], columns["date"]
    gap = "-Q" if _PARTS.get(key_of(table.headings[last])) == "quarter" else "-"
    pieces = [pl.nth(c).str.replace(r"^[QT](\d)$", "$1") for c in columns.values()]
    is_dated = pl.nth(year).str.contains(r"^\d{4}$")
    joined = pl.when(is_dated).then(pl.concat_str(pieces, separator=gap)).otherwise(pl.nth(last))
    named = {key: table.refer(c) for key, c in columns.items()}
    context.settle(heading_row=sheet.lines[table.main], columns=named | context.given.columns)
    return replace(sheet, text=sheet.text.with_columns(joined.alias(sheet.text.columns[last])))


def _date_parts(table: Table, context: Context) -> dict[str, int]:
    """The columns of the year, of the month if there are days, and of the finest part as `date`."""
    given = context.given.columns
    if given.keys() >= {"year", "date"}:
        keys = (key for key in (*DATE_PARTS, "date") if key in given)
        return {key: table.require(given[key], context)[0] for key in keys}
    found = {_PARTS[key]: c for c, key in enumerate(map(key_of, table.headings)) if key in _PARTS}
    roles = (
        heading(title).role for c, title in enumerate(table.headings) if c not in found.values()
    )
    if (
        "year" not in found
        or "date" in roles
        or any(map(is_date, chain(*table.body.text[:1].rows())))
    ):
        return {}
    for finest, coarser, pattern in (
        ("day", DATE_PARTS, r"^\d\d?$"),
        ("month", ("year",), r"^(?:\d\d?|\p{L}{3,9})$"),
        ("quarter", ("year",), r"^[QT]?[1-4]$"),
    ):
        if finest in found:
            is_part = table.body.column(found[finest]).head(20).str.contains(pattern).any()
            is_meant = table.find(*given.get("date", ())) in ([], [found[finest]])
            if is_part and is_meant and found.keys() >= set(coarser):
                return {part: found[part] for part in coarser} | {"date": found[finest]}
            break
    return {}


def without_undated_rows(sheet: Sheet, context: Context) -> Sheet:
    """A row of dates dates its own block and those below, but none under other dates.

    A value above it, such as today's market cap, only happens to stand over the first date.
    """
    if (top := dates_across(sheet)) is None:
        return sheet
    rows, undated = sheet.text.rows(), []
    latest = dates = rows[top]
    for r, row in enumerate(rows):
        if r > top and row[0] == dates[0] and any(map(is_date, row)):
            latest = row
        figures = sum(map(is_number, row[1:]))
        is_apart = figures == 1 or sheet.lines[top] - sheet.lines[r] > top - r
        undated.append(latest != dates or (r < top and figures > 0 and is_apart))
    if not any(undated):
        return sheet
    r = undated.index(True)
    context.warn(
        f"{sheet.place(r)}: {quote(rows[r][0])} is not under the dates of {sheet.unit} "
        f"{sheet.lines[top]}, and was left out, as is any other such {sheet.unit}."
    )
    kept = pl.when(~pl.Series(undated)).then(pl.all())
    native = None if sheet.native is None else sheet.native.select(kept)
    return replace(sheet, text=sheet.text.select(kept), native=native)


def with_constant_date(sheet: Sheet, kind: str, context: Context) -> Sheet:
    """A table without dates gets a column of its `as_of`. Share counts may simply have none."""
    given = context.given
    if not given.as_of and (
        kind != "shares" or "date" in context.declared.columns or has_dates(sheet)
    ):
        return sheet
    main = heading_row(sheet, context)
    if not given.as_of:
        roles = {meaning.role for meaning in meanings_of(sheet.text.row(main))}
        one_row = sheet.text.height == main + 2
        if "date" in roles or not (one_row or given.columns or roles & {"shares", "value"}):
            return sheet
        context.warn(
            f"{sheet.label}: it has no dates, so each share count is taken as constant. Market "
            "caps are then wrong wherever shares were issued or bought back."
        )
    context.settle(as_of=given.as_of or _ALWAYS, heading_row=sheet.lines[main])
    cells = [
        str(context.declared.as_of)
        if r > main and any(map(is_number, row)) and not is_one_of("totals", row[0])
        else None
        for r, row in enumerate(sheet.text.iter_rows())
    ]
    cells[main] = "as_of"
    context.settle(columns=given.columns | {"date": ("as_of",)})
    native = sheet.native if sheet.native is None else sheet.native.with_columns(as_of=None)
    return replace(sheet, text=sheet.text.with_columns(as_of=pl.Series(cells)), native=native)
