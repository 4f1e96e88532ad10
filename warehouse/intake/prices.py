"""The two prices of each day, from closes, adjusted closes or returns."""

from datetime import date, timedelta

import polars as pl

from srm_core.market import cleaning
from warehouse.errors import UserError
from warehouse.intake.arrays import dated, names_in, price_rows
from warehouse.intake.dates import frequency
from warehouse.intake.inputs import name_some
from warehouse.intake.meaning import IS_QUOTE
from warehouse.intake.pool import Pool
from warehouse.intake.series import Part
from warehouse.intake.sheet import Context

_KEY = ["date", "name"]
# Daily returns are typically near 0.01; in percent they are near 1.
LARGEST_TYPICAL_RETURN = 0.15
# A previous close within this share of the close before it is the same price.
_ROUNDING = 0.002


def adjusted_closes(
    series: dict[str, pl.DataFrame], pool: Pool, context: Context
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The closes, and the adjusted closes: as given, or else by factors, or else by returns."""
    value = pl.col("value")
    close, found = (series[q].select(*_KEY, "value") for q in ("price", "adj_close"))

    def lacking(rows: pl.DataFrame, *having: pl.DataFrame) -> pl.DataFrame:
        names = {name for other in having for name in other["name"].unique()}
        return rows.filter(pl.col("name").is_in(list(names - set(found["name"].unique()))))

    divisors, factors = (series[q].filter(value > 0) for q in ("divide_by", "multiply_by"))
    if divisors.height or factors.height:
        rows = lacking(close, divisors, factors)
        for name, given in (("divisor", divisors), ("factor", factors)):
            rows = rows.join(given.select(*_KEY, value.alias(name)), on=_KEY, how="left")
        # A factor for dividends holds until the next. A day without its divisor may be a split's.
        factor = pl.col("factor").forward_fill().backward_fill().over("name").fill_null(1)
        divisor = pl.when(pl.col("divisor").count().over("name") > 0).then("divisor").otherwise(1)
        rows = rows.sort(_KEY).select(*_KEY, value / divisor * factor)
        found = pl.concat([found, rows.drop_nulls()])
    returns = pool.series("return", of_returns=False)
    if (before := series["previous_close"]).height:
        unadjusted = lacking(before, before).join(returns, on="name", how="anti")
        found = pl.concat([found, _ex_rights(close, unadjusted, pool, context)])
    if returns.is_empty() or frequency(returns["date"]) != "daily":
        return close, found
    _check_returns(returns, 1 + value, pool)
    growth = lacking(returns, returns).select(*_KEY, growth=1 + value)
    rows = lacking(close, returns).join(growth, on=_KEY, how="full", coalesce=True).sort(_KEY)
    # From the first close on, so that a later day changes no earlier one.
    step = pl.coalesce("growth", value / value.forward_fill().shift()).fill_nan(0)
    chained = pl.when(pl.int_range(pl.len()) == 0).then(value).otherwise(step).cum_prod()
    rows = rows.filter(value.cum_count().over("name") > 0).with_columns(total=chained.over("name"))
    # A return without a price, as on delisting, moves the close too.
    implied = pl.col("total") * (value / pl.col("total")).forward_fill().over("name").fill_nan(0)
    unquoted = rows.with_columns(implied=implied).filter(value.is_null())
    close = pl.concat([close, unquoted.select(*_KEY, value="implied")])
    return close, pl.concat([found, rows.select(*_KEY, value="total")])


def _ex_rights(
    close: pl.DataFrame, before: pl.DataFrame, pool: Pool, context: Context
) -> pl.DataFrame:
    """Adjusted closes, where an exchange lowers the previous close for an issue or a dividend.

    A day that the file lacks looks the same, so only a declaration or a layout applies it.
    """
    value = pl.col("value")
    rows = close.join(before.rename({"value": "before"}), on=_KEY, how="left").sort(_KEY)
    rows = rows.with_columns(step=value.shift().over("name") / pl.col("before"))
    differs = pl.col("step").log().abs().is_between(_ROUNDING, 10)
    parts = [i for i, part in enumerate(pool.parts) if part.context.declared.ex_rights]
    declared = pl.col("part").is_in(parts)
    for applied, outcome in (
        (declared, "Returns were taken from it"),
        (~declared, "It was not applied. If it is an ex-rights price, declare ex_rights = true"),
    ):
        if (days := rows.filter(differs, applied)).height:
            first = days.row(0, named=True)
            context.warn(
                f"{pool.place(first)}: the previous close of {first['name']} on {first['date']} "
                f"differs from the close before it ({days.height:,} in all do). {outcome}."
            )
    step = pl.when(differs & declared).then("step").otherwise(1)
    rows = rows.filter((differs & declared).any().over("name"))
    return rows.select(*_KEY, value * step.cum_prod().over("name"))


def with_delisting_returns(prices: pl.DataFrame, losses: pl.DataFrame) -> pl.DataFrame:
    """Each is compounded with its day's return. A day without a quote starts from the last."""
    if losses.is_empty():
        return prices
    losses = losses.select(*_KEY, growth=(1 + pl.col("value")).clip(0))
    rows = prices.join(losses, on=_KEY, how="full", coalesce=True).sort(_KEY)
    last = pl.col("price", "close").forward_fill().over("name")
    return rows.select(*_KEY, last * pl.col("growth").fill_null(1)).drop_nulls()


def join_prices(close: pl.DataFrame, adjusted: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Date, name, `price` for returns and `close` for market caps."""
    if adjusted.is_empty():
        return close.select(*_KEY, price="value", close="value")
    names = names_in(close, adjusted)
    paired = cleaning.pair_closes(dated(adjusted, "value", names), dated(close, "value", names))
    for noun, columns in paired.too_sparse.items():
        if len(columns):
            context.warn(
                f"{name_some(names[columns].to_list())}: the {noun} is too sparse to use, being "
                "given on fewer than half of the days. The other price serves both returns and "
                "market caps."
            )
    if len(days := paired.left_out.date):
        context.warn(
            f"{name_some(sorted({*names[paired.left_out.column]}))}: {len(days):,} days with only "
            f"one of close and adjusted close were left out, the first being {days[0]}."
        )
    return price_rows(paired.price, paired.close, names)


def with_exits(prices: pl.DataFrame, sizes: pl.DataFrame, context: Context) -> pl.DataFrame:
    """With a price of 0 where a market cap of 0 marks an exit."""
    if not (sizes["value"] == 0).any():
        return prices
    names = names_in(prices)
    price, close = dated(prices, "price", names), dated(prices, "close", names)
    endings = cleaning.market_cap_endings(price, dated(sizes, "value", names))
    for column, since, day in endings:
        kept = (
            "but its price moves, so it keeps its last share count. If it left the market, give "
            "its date as delisted"
        )
        outcome = kept if day is None else "which was read as an exit"
        context.warn(f"{names[column]}: its market cap is 0 from {since} on, {outcome}.")
    ended = cleaning.ended(price, endings), cleaning.ended(close, endings)
    return price_rows(*ended, names).sort(_KEY)


def _check_returns(returns: pl.DataFrame, growth: pl.Expr, pool: Pool) -> None:
    value = pl.col("value")
    typical = returns.select(value.filter(value != 0).abs().median()).item() or 0
    if typical > LARGEST_TYPICAL_RETURN:
        raise UserError(
            f"{pool.parts[returns['part'][0]].label}: the typical return is {typical:.0%} a day. "
            "If the figures are percentages, set returns_in_percent = true under [input] in "
            "srm.toml, or declare a scale of 0.01; if they are prices, name the file prices."
        )
    if (impossible := returns.filter(growth < 0)).height:
        row = impossible.row(0, named=True)
        raise UserError(
            f"{pool.place(row)}: the return of {row['name']} on {row['date']} is below -100% "
            f"({row['value']:.15g}). Correct it, or leave it blank."
        )


def cumulate(returns: pl.DataFrame, pool: Pool, context: Context) -> pl.DataFrame:
    """Prices that start at 100 on the day before each institution's first return."""
    growth = pl.col("value").exp() if context.settings.returns == "log" else 1 + pl.col("value")
    _check_returns(returns, growth, pool)
    days = returns["date"].unique().sort()
    before = days.shift(fill_value=_weekday_before(days[0]))
    starts = returns.group_by("name").agg(pl.col("date").min())
    starts = starts.select(pl.col("date").replace_strict(days, before), "name", price=100.0)
    prices = returns.select(*_KEY, price=100 * growth.cum_prod().over("name"))
    return pl.concat([starts, prices]).with_columns(close="price").sort(_KEY)


def require_daily(parts: list[Part]) -> None:
    """Refuse a file of weekly or monthly prices, unless it only adds days to daily ones."""
    parts = [part for part in parts if part.kind in ("prices", "returns")]
    quotes = [part.rows.filter(IS_QUOTE).select(_KEY) for part in parts]
    for part, own in zip(parts, quotes, strict=True):
        found = frequency(own["date"])
        if found == "daily":
            continue
        related = pl.concat(quotes).filter(pl.col("name").is_in(own["name"].unique().implode()))
        if frequency(related["date"]) != "daily":
            first, second = own["date"].unique().sort().head(2)
            raise UserError(
                f"{part.label}: the {part.kind} are {found} ({first}, {second}, ...), but every "
                "window and measure counts trading days. Export daily data."
            )


def _weekday_before(day: date) -> date:
    return day - timedelta({0: 3, 6: 2}.get(day.weekday(), 1))
