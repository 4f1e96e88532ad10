"""Reads a dated table as its declaration says, into one row per observation."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from warehouse.errors import UserError
from warehouse.intake import meaning
from warehouse.intake.cells import blank_missing, currency_of, tidy_name
from warehouse.intake.columns import SeriesColumn, value_columns
from warehouse.intake.date_forms import order_in_day
from warehouse.intake.dates import read_dates
from warehouse.intake.detect import detect
from warehouse.intake.kinds import MONEY, QUANTITIES, RANGE, SERIES, Kind
from warehouse.intake.numbers import read_numbers
from warehouse.intake.rates import in_base
from warehouse.intake.sheet import Context, Sheet, quote, stack
from warehouse.intake.table import Table, find_table
from warehouse.intake.undated import with_constant_date, with_joined_dates
from warehouse.intake.vendors import vendors_of
from warehouse.ordering import distinct


@dataclass(frozen=True)
class Part:
    """What one sheet holds."""

    kind: str
    table: Table
    context: Context
    """Its `declared` is the declaration by which the sheet was read."""
    rows: pl.DataFrame
    """Series: date, name, quantity, value, currency and line. Lists: their columns, and line."""
    notes: dict[str, str]
    """How the sheet was understood, by topic."""

    @property
    def label(self) -> str:
        return self.table.sheet.label

    @cached_property
    def quantities(self) -> list[str]:
        """Those that a part of series holds."""
        return distinct(self.rows["quantity"]).to_list()


def read_series(sheet: Sheet, kind: str, context: Context) -> Part:
    """Complete the declaration, read by it, and check what the values mean."""
    sheet = with_constant_date(with_joined_dates(sheet, context), kind, context)
    table = find_table(sheet, context)
    detect(table, SERIES[kind], context)
    if sheet.lines[table.main] != context.declared.heading_row:
        table = find_table(sheet, context)
    whole, table = table, table.filtered(context)
    columns = value_columns(table, SERIES[kind], context)
    meaning.check_columns(table, columns, context)
    read = [column for column in columns if column.field not in RANGE]
    rows, forms = _read(table, read, SERIES[kind], context)
    rows = in_base(rows, sheet, context) if kind == "fx" else meaning.checked(rows, table, context)
    notes = _notes(table, columns, context) | forms
    if left_out := whole.body.text.height - table.body.text.height:
        notes["Data"] += f", but for {left_out:,} that `where` leaves out"
    if "time" in context.declared.columns:
        notes["Data"] += ", which are intraday: each day's last bar"
    return Part(kind, table, context, rows, notes)


def read_names(cells: pl.Series) -> pl.Series:
    """Names stay text. Even "NA" is a name: it is the National Bank of Canada's ticker."""
    changes = {n: tidy for n in cells.drop_nulls().unique() if (tidy := tidy_name(n)) != n}
    return cells.replace(changes) if changes else cells


def read_currencies(sheet: Sheet, column: int) -> pl.Series:
    """A column of currency codes or signs."""
    cells = stack(sheet.text, [column]).to_frame().select(blank_missing(pl.first())).to_series()
    codes = {cell: currency_of(cell) for cell in cells.drop_nulls().unique(maintain_order=True)}
    if bad := next((cell for cell, code in codes.items() if code is None), None):
        raise UserError(
            f"{sheet.place(cells.index_of(bad) or 0, column)}: {quote(bad)} is not a currency. "
            "Use a three-letter code such as EUR, or GBp for pence."
        )
    return cells.replace(codes) if codes else cells


def _read(
    table: Table, columns: list[SeriesColumn], kind: Kind, context: Context
) -> tuple[pl.DataFrame, dict[str, str]]:
    body, declared = table.body, context.declared
    dates, date_form = read_dates(body, table.date_columns, context)
    missing = {
        c.position: declared.missing[c.field] for c in columns if c.field in declared.missing
    }
    titles = [column.title for column in columns]
    naming = declared.columns.get(kind.subject)
    names = read_names(body.column(table.require(naming, context)[0])) if naming else None
    numbers = read_numbers(body, [c.position for c in columns], context, titles, missing, names)
    height = body.text.height
    about = pl.DataFrame(
        {
            "name": [column.name and tidy_name(column.name) for column in columns],
            "quantity": [column.field for column in columns],
            "scale": [float(column.scale) for column in columns],
            "currency": [column.currency for column in columns],
            "block": [max(sum(d < c.position for d in table.date_columns) - 1, 0) for c in columns],
        },
        schema_overrides={"name": pl.String, "currency": pl.String},
    )
    cells = numbers.values.is_not_null().arg_true()
    row = cells % height
    rows = about[cells // height].with_columns(
        row=row, value=numbers.values[cells], unit=numbers.units[cells], line=body.lines[row]
    )
    rows = rows.with_columns(date=dates[rows["block"] * height + row])
    if names is not None:
        rows = rows.with_columns(name=pl.coalesce("name", names[row]))
    if kind.subject != "currency" and (money := declared.columns.get("currency")):
        stated = read_currencies(body, table.require(money, context)[0])[row]
        rows = rows.with_columns(currency=pl.coalesce(stated, "currency"))
    if rows.is_empty():
        fault = f"it has dates but no values for {quote(titles[0])}"
        raise UserError(f"{body.label}: {fault}. Fill it, or remove it.")
    _check_rows(rows, body, kind.subject)
    if timing := declared.columns.get("time"):
        times = body.column(table.require(timing, context)[0]).fill_null("")
        order = times.replace_strict({t: float(order_in_day(t)) for t in times.unique()})[row]
        latest = pl.col("order").max().over("date", "name", "quantity")
        rows = rows.with_columns(order=order).filter(pl.col("order") == latest)
    # The ECB's file keeps a column for each currency that the euro has replaced.
    if len(named := set(about["name"].drop_nulls())) > 1 and kind.subject != "currency":
        for name in sorted(named - set(distinct(rows["name"]))):
            context.warn(f"{body.label}: {name} has no values, and was left out.")
    return _in_units(rows, context), {"Dates": date_form, "Numbers": numbers.form}


def _check_rows(rows: pl.DataFrame, body: Sheet, subject: str) -> None:
    if rows["date"].count() == rows["name"].count() == rows["unit"].null_count() == rows.height:
        return
    is_amount = pl.col("quantity").is_in([*MONEY, "shares"])
    for faulty, fault in (
        (pl.col("date").is_null(), "has no date. Add it"),
        (pl.col("name").is_null(), f"has no {subject}. Add it"),
        ((pl.col("unit") == "%") & is_amount, "is a percentage. Give the amount itself"),
    ):
        if (found := rows.filter(faulty)).height:
            first = found.sort("row").row(0, named=True)
            noun = QUANTITIES[first["quantity"]][1]
            raise UserError(
                f"{body.place(first['row'])}: the {noun} {fault}, or remove the {body.unit}."
            )


def _in_units(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    value, unit, quantity = pl.col("value"), pl.col("unit"), pl.col("quantity")
    declared = context.declared
    if declared.absolute_prices:
        value = pl.when(quantity == "price").then(value.abs()).otherwise(value)
    in_percent = context.settings.returns_in_percent and "return" not in declared.scale
    if in_percent and declared.holds == "returns":
        unsigned = (quantity == "return") & unit.ne_missing("%")
        value = pl.when(unsigned).then(value / 100).otherwise(value)
    signs = {sign: currency_of(sign) for sign in rows["unit"].drop_nulls().unique()}
    written = unit.replace_strict(signs, default=None, return_dtype=pl.String) if signs else unit
    # A sign that many currencies share, such as $, says less than a heading does.
    currency = pl.coalesce(pl.when(written.str.len_chars() == 3).then(written), "currency", written)
    return rows.select(
        "date",
        "name",
        "quantity",
        (value * pl.col("scale")).alias("value"),
        pl.when(quantity.is_in(list(MONEY))).then(currency).alias("currency"),
        "line",
    )


def _notes(table: Table, columns: list[SeriesColumn], context: Context) -> dict[str, str]:
    body, declared = table.body, context.declared
    own = [t for titles in declared.columns.values() for t in titles if "*" not in t]
    used = {column.position for column in columns} | set(table.find(*own))
    scaled = (f"{quote(c.title)} times {c.scale:,.15g}" for c in columns if c.scale != 1)
    notes = {
        "Format": body.form,
        "Layout": ", ".join(vendor.vendor for vendor in vendors_of(table.headings)),
        "Data": f"{body.unit}s {body.lines[0]:,} to {body.lines[-1]:,}",
        "Scaled": "; ".join(dict.fromkeys(scaled)),
        "Not read": ", ".join({t: 0 for c, t in enumerate(table.headings) if t and c not in used}),
    }
    return {topic: text for topic, text in notes.items() if text}
