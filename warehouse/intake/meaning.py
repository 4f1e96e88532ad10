"""Asks whether what was read can be what it is taken for, whoever exported it.

What is certain is put right, with a warning that says so. What is not is refused or warned of.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import chain, compress, permutations

import numpy as np
import polars as pl
from numpy.typing import NDArray

from srm_core.market import cleaning
from warehouse.errors import UserError
from warehouse.intake.arrays import dated, names_in
from warehouse.intake.columns import SeriesColumn
from warehouse.intake.dates import frequency, read_dates
from warehouse.intake.headings import fits, heading
from warehouse.intake.inputs import name_some
from warehouse.intake.kinds import SERIES
from warehouse.intake.numbers import read_numbers
from warehouse.intake.sheet import Context, quote
from warehouse.intake.table import Table, likely_closes
from warehouse.intake.vendors import vendors_of

_QUOTES = {"price": cleaning.CLOSE, "adj_close": cleaning.ADJUSTED_CLOSE, "return": cleaning.RETURN}
IS_QUOTE = pl.col("quantity").is_in(list(_QUOTES))
_ADJUSTMENTS = {"adj_close", "return", "divide_by", "multiply_by"}
_SAMPLE_ROWS = 200
_SATURDAY = 6


def check_columns(table: Table, columns: list[SeriesColumn], context: Context) -> None:
    """Refuse one bank's quotes taken for several banks, and a price outside the day's range."""
    declared = context.declared
    if declared.holds not in ("prices", "index"):
        return None
    field = SERIES[declared.holds].fields[0]
    guessed = field not in context.given.columns
    if (
        (guessed or context.on_trial)
        and declared.columns.get(field) == ("*",)
        and 2 <= len(columns) <= 12
    ):
        _refuse_one_bank(table, [column.position for column in columns], field, context)
    own = {column.field: column.position for column in columns if column.name == columns[0].name}
    has_range = own.keys() >= {"price", "low", "high"}
    is_long = "price" in own and "institution" in declared.columns
    if not (has_range or (context.on_trial and is_long)):
        return None
    price, *bounds = (own[key if has_range else "price"] for key in ("price", "low", "high"))
    title = table.headings[price]
    others = [c for c, cell in enumerate(table.headings) if not heading(cell).role]

    def within_range() -> list[int]:
        fitting = (in_range(table, [c, *bounds], context).sum() > inside.size / 2 for c in others)
        return [c for c in compress(others, fitting) if c not in bounds]

    if (inside := in_range(table, [price, *bounds], context)).sum() >= inside.size / 2:
        is_unknown = context.on_trial and price in others
        if is_unknown and (close := _close(table, [*within_range(), price], context)) != price:
            guess = declared.columns | {"price": table.refer(close)}
            raise context.refusal(f"{table.place}: {quote(title)} is the open.", columns=guess)
        return None
    fault = f"{table.place}: {quote(title)} is mostly outside the day's low and high"
    if not guessed or heading(title).role != "value":
        return context.doubt(f"{fault}. Check that it is the close, and whether it is adjusted.")
    closes = within_range() or [price]
    guess = declared.columns | {"price": table.refer(_close(table, closes, context))}
    raise context.refusal(f"{fault}, so it is no price. Head the close 'close'.", columns=guess)


def _close(table: Table, columns: list[int], context: Context) -> int:
    """By its heading; else the column where the next day's open clearly starts; else the last."""
    named = [c for c in columns if heading(table.headings[c]).role == "price"]
    if named := named or likely_closes(table, columns):
        return named[0]
    if naming := context.declared.columns.get("institution"):
        names = table.body.column(table.require(naming, context)[0])
        table = replace(table, body=table.body.take(names.eq_missing(names[0])))
    dates = read_dates(table.body, table.date_columns, context)[0].drop_nulls()
    values = _sample(table, columns, context)[:, :: -1 if dates.first() != dates.min() else 1]
    gaps = np.nansum(np.abs(values[:, None, :-1] - values[None, :, 1:]), axis=2)
    is_clear = gaps < 0.6 * gaps.T
    return columns[np.where(is_clear, gaps, np.inf).min(axis=1).argmin() if is_clear.any() else -1]


def in_range(table: Table, columns: list[int], context: Context) -> NDArray[np.bool_]:
    """Whether a price lies between a low and a high, on the first days that have all three."""
    values = np.abs(_sample(table, columns, context))
    price, low, high = values[:, (values > 0).all(axis=0)]
    # A closing auction may end a little outside the range of continuous trading.
    inside: NDArray[np.bool_] = (price >= 0.98 * low) & (price <= 1.02 * high)
    return inside


def _sample(table: Table, columns: list[int], context: Context) -> NDArray[np.float64]:
    """The first rows as (columns, rows). What is no number is NaN here, and refused later."""
    body = table.body.take(slice(_SAMPLE_ROWS))
    with suppress(UserError):
        quiet = Context(context.settings).about(context.given)
        values = read_numbers(body, columns, quiet, [""] * len(columns)).values
        return values.to_numpy().reshape(len(columns), -1)
    if len(columns) == 1:
        return np.full((1, body.text.height), np.nan)
    return np.vstack([_sample(table, [c], context) for c in columns])


def _refuse_one_bank(table: Table, columns: list[int], field: str, context: Context) -> None:
    """A day's high and low enclose the open and the close, and lie about a day's move apart.

    Banks can keep one order too, so the columns must also touch or cross, or have a volume
    beside them. In a short table they can do the first by chance.
    """
    values = _sample(table, columns, context)
    values = values[:, np.isfinite(values).sum(axis=0) >= min(3, len(columns))]
    if (days := values.shape[1]) < 5:
        return
    level = np.nan_to_num(np.abs(values))
    moves, levels = np.median(np.abs(np.diff(level)), axis=1), np.median(level, axis=1)
    has_volume = (moves > 0.1 * levels).any()
    for top, bottom in permutations(range(len(columns)), 2):
        high, low = values[top], values[bottom]
        spread = np.median(level[top] - level[bottom])
        if not 0 < spread <= min(5 * moves[top], 0.15 * levels[top]):
            continue
        inside = ((values >= low) & (values <= high)).mean(axis=1) >= 0.95
        inner = [i for i in np.flatnonzero(inside) if i not in (top, bottom)]
        touch = ((values[inner] == high) | (values[inner] == low)).any()
        cross = len({tuple(order) for order in np.argsort(values[inner], axis=0).T}) > 1
        if inner and (has_volume or (days >= 20 and (touch or cross))):
            names = [table.headings[columns[i]] for i in (top, bottom)]
            close = _close(
                table, likely_closes(table, columns) or [columns[i] for i in inner], context
            )
            raise context.refusal(
                f"{table.place}: the columns look like one bank's quotes, not several banks, as "
                f"{quote(names[0])} is always the highest and {quote(names[1])} the lowest. Which "
                f"is the close? Head it 'close'. If they are banks, declare {field} = \"*\".",
                name=table.sheet.name,
                columns=context.declared.columns | {field: table.refer(close)},
            )
    for i in np.flatnonzero((moves > 0.2 * levels) & (levels >= 1000)):
        if (level[i] % 1 == 0).all() and (moves < 0.05 * levels).any():
            context.doubt(
                f"{table.place}: {quote(table.headings[columns[i]])} was read as a price, but "
                "jumps like a volume. If the columns are one bank's, declare which is its close."
            )


def checked(rows: pl.DataFrame, table: Table, context: Context) -> pl.DataFrame:
    """The observations, without days that were only filled in."""
    holds, label = context.declared.holds, table.sheet.label
    if "shares" in context.declared.columns and look_like_volumes(rows.filter(quantity="shares")):
        rows = _without_volumes(rows, label, context)
    if holds not in ("prices", "returns"):
        return rows
    if holds == "prices":
        _check_not_returns(rows, label, context)
        if context.on_trial and look_like_volumes(rows.filter(quantity="price")):
            raise UserError(f"{label}: the prices would jump from day to day like volumes.")
        _warn_of_passing_zeros(rows, label, context)
    days = rows["date"].unique().to_numpy()
    if cleaning.frequency(days) != "daily":
        return rows
    _warn_of_ignored_factors(table, context)
    if context.declared.weekends == "drop":
        return rows.filter((pl.col("date").dt.weekday() < _SATURDAY) | ~IS_QUOTE)
    if context.declared.weekends == "keep" or not cleaning.has_weekends(days):
        return rows
    if lost := cleaning.weekday_lost_to_saturdays(days):
        context.warn(
            f"{label}: it has Saturdays but no {lost}, so its dates are probably shifted. "
            'Declare its time_zone or epoch or, if they are right, weekends = "keep".'
        )
    return _without_filled_days(rows, label, context)


def look_like_volumes(rows: pl.DataFrame) -> bool:
    """Whole numbers that typically change by a tenth from one day to the next."""
    if rows.height < 10 or (rows["value"] % 1 != 0).any() or frequency(rows["date"]) != "daily":
        return False
    moves = pl.col("value").log().diff().over("name").abs().fill_nan(None)
    return bool(rows.sort("date").select((moves.median() > 0.1) & (moves.count() >= 9)).item())


def _without_volumes(rows: pl.DataFrame, label: str, context: Context) -> pl.DataFrame:
    """Exchanges head the shares traded "Shares" too. Declared counts are only warned of."""
    fault = f"{label}: the share counts jump from day to day like the numbers of shares traded"
    if context.declared.holds == "shares" or "shares" in context.given.columns:
        context.doubt(f"{fault}. Market caps need the shares outstanding.")
        return rows
    context.warn(f"{fault}, and were left out. To use them, declare them under columns.")
    context.settle(columns={k: v for k, v in context.declared.columns.items() if k != "shares"})
    return rows.filter(pl.col("quantity") != "shares")


def _check_not_returns(rows: pl.DataFrame, label: str, context: Context) -> None:
    if not (rows["value"] < 1).any():
        return
    prices = dated(rows.filter(quantity="price"), "value", names_in(rows))
    advice = (
        'name the file returns.csv, and set returns = "log" or "simple" under [input] in srm.toml'
    )
    if cleaning.look_like_returns(prices.value):
        columns = context.declared.columns
        raise context.refusal(
            f"{label}: the values look like returns, not prices, as they are small and often "
            f"negative. If they are, {advice}.",
            holds="returns",
            columns={k: v for k, v in columns.items() if k in ("date", "institution")}
            | {"return": columns["price"]},
        )
    if cleaning.look_like_gross_returns(prices):
        context.warn(
            f"{label}: the prices scatter around 1 like gross returns. If they are, subtract "
            f"1, {advice}."
        )


def _warn_of_passing_zeros(rows: pl.DataFrame, label: str, context: Context) -> None:
    """Some exports write 0 on a holiday or in a suspension."""
    if not (rows["value"] == 0).any():
        return
    names = names_in(rows)
    zeros = cleaning.passing_zeros(dated(rows.filter(quantity="price"), "value", names))
    if len(zeros.date):
        context.warn(
            f"{label}: {name_some(names[np.unique(zeros.column)].to_list())} has a price of 0 "
            f"between quotes, first on {zeros.date[0]}, which was read as an exit and a total "
            "loss. If it stands for no quote, declare missing = { price = 0 }."
        )


def _warn_of_ignored_factors(table: Table, context: Context) -> None:
    columns = context.declared.columns
    read = columns.get("price", ())
    aside = table.find(*context.given.skip, *chain(*columns.values()))
    unread = (
        [] if "*" in "".join(read) else [c for c in range(len(table.headings)) if c not in aside]
    )
    for c in unread:
        if heading(table.headings[c]).role == "delisting_return" and table.body.column(c).count():
            context.warn(
                f"{table.place}: {quote(table.headings[c])} was not applied, so the losses on "
                "delisting are missing. Declare it under columns as delisting_return."
            )
    if context.declared.holds != "prices" or _ADJUSTMENTS & columns.keys():
        return
    for c in unread:
        title = table.headings[c]
        adjusts = heading(title).role == "factor" or fits("adjusted", title)
        if adjusts and table.body.column(c).drop_nulls().n_unique() > 1:
            context.warn(
                f"{table.place}: {quote(title)} varies and was not applied, so the prices may jump "
                "at splits. Declare it under columns as adj_close, divide_by or multiply_by, or "
                "under skip."
            )
    for vendor in vendors_of(table.headings):
        if vendor.unadjusted and vendor.reads("price", read):
            context.warn(
                f"{table.sheet.label}: its prices are not adjusted for splits. {vendor.unadjusted}"
            )


def _without_filled_days(rows: pl.DataFrame, label: str, context: Context) -> pl.DataFrame:
    quotes = rows.with_row_index("place").filter(IS_QUOTE).drop_nulls("value")
    if quotes.is_empty():
        return rows
    kinds = quotes["quantity"].cast(pl.String).replace_strict(_QUOTES).to_numpy()
    gone = quotes.filter(cleaning.filled_weekends(dated(quotes, "value", names_in(quotes)), kinds))
    if gone.is_empty():
        return rows
    context.warn(
        f"{label}: {gone['date'].n_unique():,} weekend days from {gone['date'].sort()[0]} on only "
        f"repeat or interpolate the quotes of {name_some(names_in(gone).to_list())}, and were left "
        'out. To keep them, declare weekends = "keep".'
    )
    return rows.filter(~pl.int_range(pl.len()).is_in(gone["place"].implode()))
