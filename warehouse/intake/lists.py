"""Inputs that are lists rather than series: institutions, episodes, counterparties,
forecasts, and the free-form tables."""

from collections import Counter
from dataclasses import replace

import polars as pl

from warehouse.errors import UserError
from warehouse.intake.cells import CURRENCY_CODES, SHARED_SIGNS, SIGNS, WORDS, blank_missing
from warehouse.intake.columns import no_heading
from warehouse.intake.date_forms import first_day
from warehouse.intake.dates import read_dates
from warehouse.intake.headings import heading, is_one_of, key_of
from warehouse.intake.inputs import empty_frame, name_some
from warehouse.intake.numbers import is_number, read_numbers, share_of_numbers
from warehouse.intake.series import Part, read_currencies, read_names
from warehouse.intake.sheet import Context, Row, Sheet, quote
from warehouse.intake.table import (
    HEAD_ROWS,
    Table,
    check_widths,
    declared_row,
    drop_asides,
    heading_row,
)
from warehouse.tables.inputs import INPUT_TABLES


def read_list(sheet: Sheet, kind: str, context: Context) -> Part:
    """Read institutions, episodes, counterparties or forecasts."""
    schema = empty_frame(kind).schema
    key, *others = schema.names()
    if (main := declared_row(sheet, context)) is None:
        rows = sheet.text.head(HEAD_ROWS).rows()
        main = max(range(len(rows)), key=lambda r: len(_match(rows[r], kind)))
    table = Table.under(sheet, main)
    headings = table.headings
    given = {name: table.require(t, context)[0] for name, t in context.given.columns.items()}
    aside = {*given.values(), *table.find(*context.given.skip)}
    found = {name: c for name, c in _match(headings, kind).items() if c not in aside} | given
    columns = {name: table.refer(c) for name, c in found.items()}
    context.settle(heading_row=sheet.lines[main], columns=columns)
    required = [column.name for column in INPUT_TABLES[kind].columns if not column.nullable]
    if absent := [name for name in required if name not in found]:
        spare = [table.refer(c) for c in range(len(headings)) if c not in found.values()]
        raise context.refusal(
            f"{table.place}: there is no column '{absent[0]}' among "
            f"{', '.join(quote(cell) for cell in headings[:8] if cell)}. "
            f"The columns of {kind} are {', '.join(schema)}.",
            columns=columns | dict(zip(absent, spare, strict=False)),
        )
    table = _without_surroundings(table, found[key], context)
    body = table.body
    values = {key: read_names(body.column(found[key]))}
    dated = [name for name in found if schema[name] == pl.Date]
    numeric = [name for name in found if schema[name] == pl.Float64]
    height = body.text.height
    if dated and height:
        dates, _ = read_dates(body, [found[name] for name in dated], context)
        values |= {name: dates.slice(i * height, height) for i, name in enumerate(dated)}
    if "start" in values:
        starts = zip(body.column(found["start"]), values["start"], strict=True)
        values["start"] = pl.Series([day and first_day(cell, day) for cell, day in starts])
    if numeric and height:
        missing = {
            found[name]: codes for name, codes in context.given.missing.items() if name in numeric
        }
        numbers = read_numbers(body, [found[name] for name in numeric], context, numeric, missing)
        for i, name in enumerate(numeric):
            values[name] = numbers.values.slice(i * height, height)
            if name in context.given.scale:
                values[name] *= context.given.scale[name]
            elif name in ("pd", "capital_ratio", "lrmes") and "%" in (headings[found[name]] or ""):
                signed = numbers.units.slice(i * height, height).eq_missing("%")
                values[name] = values[name].zip_with(signed, values[name] / 100)
    if "confidence" in values:
        # Rounded, so that 99.9 and 0.999 are one key.
        level = values["confidence"]
        values["confidence"] = level.zip_with(level <= 1, level / 100).round(12)
    if "currency" in found:
        usual = {sign: codes[0] for sign, codes in SHARED_SIGNS.items()}
        values["currency"] = read_currencies(body, found["currency"]).replace(usual)
    values |= {name: read_names(body.column(c)) for name, c in found.items() if name not in values}
    frame = pl.DataFrame(values).with_columns(
        pl.lit(None).alias(name) for name in others if name not in values
    )
    frame = frame.select(schema.names()).cast(schema).with_columns(line=body.lines)
    _check(frame, kind, required, body)
    notes = {"Format": sheet.form}
    if unused := [cell for c, cell in enumerate(headings) if cell and c not in found.values()]:
        notes["Not read"] = ", ".join(unused)
        if kind == "forecasts":
            known = ", ".join(INPUT_TABLES[kind].names)
            context.warn(f"{sheet.label}: not read: {name_some(unused)}. Its columns are {known}.")
    return Part(kind, table, context, frame, notes)


def read_free_form(sheet: Sheet, kind: str, context: Context) -> Part:
    """Read a table whose columns the settings name. Columns of numbers become floats."""
    main = heading_row(sheet, context)
    context.settle(heading_row=sheet.lines[main])
    table = _without_surroundings(Table.under(sheet, main), 0, context)
    body, skipped = table.body, table.find(*context.given.skip)
    names = {c: cell for c, cell in enumerate(table.headings) if cell and c not in skipped}
    if all(map(is_number, names.values())):
        raise UserError(f"{sheet.place(main)}: the table has no headings. Add a row of them.")
    if repeated := [name for name, n in Counter(names.values()).items() if n > 1]:
        raise UserError(
            f"{sheet.place(main)}: two columns are headed {quote(repeated[0])}. Rename one."
        )
    columns = {
        name: body.text.select(blank_missing(pl.nth(c))).to_series() for c, name in names.items()
    }
    # A stray word in a column of numbers is a slip to be refused, not a sign of categories.
    shares = {c: share_of_numbers(body.column(c)) for c in names}
    numeric = [c for c, share in shares.items() if share > 0.9]
    for c in (c for c, share in shares.items() if 0.5 < share <= 0.9):
        context.warn(
            f"{sheet.label}: {quote(names[c])} mixes numbers and words, and is kept as text."
        )
    height = body.text.height
    if numeric and height:
        values = read_numbers(body, numeric, context, [names[c] for c in numeric]).values
        columns |= {names[c]: values.slice(i * height, height) for i, c in enumerate(numeric)}
    notes = {"Format": sheet.form, "Numbers": ", ".join(names[c] for c in numeric)}
    return Part(kind, table, context, pl.DataFrame(columns), notes)


def _match(row: Row, kind: str) -> dict[str, int]:
    """The position of each of the input's columns that `row` has a heading for."""
    keys = [key_of(cell) for cell in row]
    found = {}
    for name in INPUT_TABLES[kind].names:
        if name not in ("date", "institution", "currency"):
            aliases = [key_of(name), *WORDS["lists"][kind].get(name, "").split()]
            ranked = [keys.index(alias) for alias in aliases if alias in keys]
        else:
            ranked = [c for c, cell in enumerate(row) if heading(cell).role == name]
            ranked.sort(key=lambda c: heading(row[c]).rank)
        if ranked:
            found[name] = ranked[0]
    return found


def _without_surroundings(table: Table, key_column: int, context: Context) -> Table:
    """The rows below the headings, without a row of units or closing totals and remarks."""
    headings = table.headings
    body = drop_asides(table.body, headings, key_column)
    if body.text.height and all(map(_is_unit, filter(None, body.text.row(0)))):
        context.warn(f"{body.place(0)}: it was left out as a row of units, which are not applied.")
        body = body.take(slice(1, None))
    end = body.text.height
    while end and sum(cell is not None for cell in headings) > 1:
        first, *rest = body.text.row(end - 1)
        set_apart = end > 1 and body.lines[end - 1] > body.lines[end - 2] + 1
        remark = first is not None and (":" in first or len(first.split()) > 3 or set_apart)
        if not is_one_of("totals", first) and (any(rest) or not remark or is_number(first)):
            break
        context.warn(f"{body.place(end - 1)}: {quote(first)} was left out as a footer.")
        end -= 1
    body = body.take(slice(end))
    check_widths(table.sheet, table.main, body, context)
    table = replace(table, body=body)
    named = [*context.given.skip, *(t for titles in context.given.columns.values() for t in titles)]
    for c in range(1, len(headings)):
        if headings[c] is None and body.column(c).count() and table.letter(c) not in named:
            raise no_heading(table, c, context)
    return table.filtered(context)


def _is_unit(cell: str) -> bool:
    return cell in ("%", "-", *SIGNS, *CURRENCY_CODES) or (
        cell[0] + cell[-1] in ("()", "[]") and not is_number(cell)
    )


def _check(frame: pl.DataFrame, kind: str, required: list[str], body: Sheet) -> None:
    faults = {f"'{name}' is blank. Fill it in": pl.col(name).is_null() for name in required}
    if kind == "episodes":
        backwards = pl.col("end") < pl.col("start")
        faults["the episode ends before it starts. Swap its dates"] = backwards
    if kind == "counterparties":
        faults["pd must lie between 0 and 1. Write 0.5% as 0.005"] = ~pl.col("pd").is_between(0, 1)
        faults["lgd is negative. Give the loss as a positive amount"] = pl.col("lgd") < 0
    if kind == "institutions":
        is_share = pl.col("capital_ratio").is_between(0, 1, closed="none")
        faults["capital_ratio must lie between 0 and 1. Write 5.5% as 0.055"] = ~is_share
    if kind == "forecasts":
        one_day = pl.col("mes", "var", "covar", "market_var")
        faults["'confidence' is blank or absent. Only lrmes needs none, so fill it in"] = (
            pl.any_horizontal(one_day.is_not_null()) & pl.col("confidence").is_null()
        )
        faults["lrmes is above 1. Write a loss of 45% of equity as 0.45"] = pl.col("lrmes") > 1
        level = pl.col("confidence").is_between(0.5, 1, closed="none")
        faults["the confidence must lie between 0.5 and 1. Write 0.95, 95 or 95%"] = ~level
        measures = [column.name for column in INPUT_TABLES[kind].values]
        faults[f"it has none of {', '.join(measures)}. Give one, or remove the {body.unit}"] = (
            pl.all_horizontal(pl.col(measures).is_null())
        )
    for fault, faulty in faults.items():
        if (rows := frame.select(faulty).to_series().arg_true()).len():
            raise UserError(f"{body.place(rows[0])}: {fault}.")
