"""Builds the canonical frames from what was read."""

from dataclasses import replace

import polars as pl

from warehouse.errors import UserError
from warehouse.intake.currencies import with_own_currencies, with_written_currencies
from warehouse.intake.headings import series_name
from warehouse.intake.inputs import FREE_FORM, INPUT_NAMES, PER_INSTITUTION, empty_frame, name_some
from warehouse.intake.kinds import LISTS, QUANTITIES, SERIES
from warehouse.intake.pool import Pool
from warehouse.intake.prices import (
    adjusted_closes,
    cumulate,
    join_prices,
    with_delisting_returns,
    with_exits,
)
from warehouse.intake.series import Part
from warehouse.intake.sheet import Context
from warehouse.ordering import distinct

_KEY = ["date", "name"]
_OF_INSTITUTIONS = {*SERIES, "institutions", "forecasts"} - {"index", "state_variables", "fx"}


def assemble(parts: list[Part], context: Context) -> dict[str, pl.DataFrame]:
    """Every input's frame, empty where nothing fed it."""
    pool = Pool(_match_letter_case(parts))
    # Beside returns, prices and share counts serve only to give market caps.
    apart = {"price": False, "shares": False, "return": True}
    series = {quantity: pool.series(quantity, apart.get(quantity)) for quantity in QUANTITIES}
    series["market_cap"] = _with_caps_beside_returns(series["market_cap"], pool)
    frames = {name: pool.listed(name) for name in LISTS}
    frames |= {name: pool.free_form(name) for name in FREE_FORM}
    institutions = with_written_currencies(frames["institutions"], series, pool)
    frames["institutions"] = _with_delistings(institutions, series["delisting_return"])
    values = {quantity: rows.select(*_KEY, "value") for quantity, rows in series.items()}
    prices = with_delisting_returns(_prices(series, pool, context), series["delisting_return"])
    dated = {name: values[quantity] for name, quantity in PER_INSTITUTION.items()} | {
        "prices": with_exits(prices, values["market_cap"], context),
        "market_caps": with_own_currencies(series["market_cap"], institutions),
        "liabilities": with_own_currencies(_liabilities(series, pool, context), institutions),
        "index": _index(series["level"], pool),
        "state_variables": values["value"],
        "fx": values["rate"],
    }
    for name in ("rwa", "separate_accounts"):
        dated[name] = with_own_currencies(series[name], institutions, dated["liabilities"])
    for name, frame in dated.items():
        frame.columns = empty_frame(name).columns
    return {name: (frames | dated)[name] for name in INPUT_NAMES}


def _with_delistings(institutions: pl.DataFrame, losses: pl.DataFrame) -> pl.DataFrame:
    """An institution is gone from the day after its delisting return, unless a date is stated."""
    gone = losses.group_by(institution="name").agg(delisted=pl.col("date").max().dt.offset_by("1d"))
    gone = gone.join(institutions.drop_nulls("delisted"), on="institution", how="anti")
    return institutions.update(gone, on="institution", how="full").sort("institution")


def inputs_fed(part: Part) -> list[str]:
    """The inputs that a part adds to."""
    if part.kind not in SERIES:
        return [part.kind]
    fed = {QUANTITIES[quantity][0] for quantity in part.quantities}
    return sorted({"market_caps" if (part.kind, n) == ("returns", "shares") else n for n in fed})


def _with_caps_beside_returns(caps: pl.DataFrame, pool: Pool) -> pl.DataFrame:
    counts = pool.series("shares", of_returns=True).select(*_KEY, count="value")
    if counts.is_empty():
        return caps
    found = pool.series("price", of_returns=True).join(counts, on=_KEY)
    found = found.with_columns(pl.col("value") * pl.col("count")).join(caps, on="name", how="anti")
    return pl.concat([caps, found.drop("count")]).sort(_KEY)


def _match_letter_case(parts: list[Part]) -> list[Part]:
    """Spell institutions as the prices do, where other inputs differ only in letter case, or
    keep the whole name of a download."""
    priced = {n for p in parts if p.kind in ("prices", "returns") for n in distinct(p.rows["name"])}
    spellings: dict[str, list[str]] = {}
    for name in priced:
        spellings.setdefault(series_name(name).casefold(), []).append(name)

    def respelt(part: Part) -> Part:
        if part.kind not in _OF_INSTITUTIONS:
            return part
        names = part.rows["name" if part.kind in SERIES else "institution"]
        options = {
            n: spellings.get(series_name(n).casefold(), []) for n in set(distinct(names)) - priced
        }
        matches = {name: found[0] for name, found in options.items() if len(found) == 1}
        return (
            replace(part, rows=part.rows.with_columns(names.replace(matches))) if matches else part
        )

    return [respelt(part) for part in parts]


def _prices(series: dict[str, pl.DataFrame], pool: Pool, context: Context) -> pl.DataFrame:
    prices = join_prices(*adjusted_closes(series, pool, context), context)
    names = {quantity: set(rows["name"].unique()) for quantity, rows in series.items()}
    needs_close = names["shares"] - names["market_cap"]
    if adjusted_only := sorted((names["adj_close"] - names["price"]) & needs_close):
        context.warn(
            f"{name_some(adjusted_only)}: market caps rest on adjusted prices, which understate "
            "or rescale past values. Add the plain close, or give market_caps."
        )
    returns = series["return"]
    if returns.is_empty():
        return prices
    label = pool.parts[returns["part"][0]].label
    if twice := sorted(names["return"] & set(prices["name"].unique())):
        raise UserError(
            f"{label}: there are prices for {name_some(twice)} too. Keep one of the two."
        )
    if unweighable := sorted(names["return"] & needs_close):
        raise UserError(
            f"{label}: returns and share counts give no market cap for {name_some(unweighable)}. "
            'Replace shares by market_caps, or remove it and set weights = "equal" under [index].'
        )
    return pl.concat([prices, cumulate(returns, pool, context)]).sort(_KEY)


def _adding_up(given: pl.DataFrame, sheets: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Without liabilities that equal assets: those are the whole side, with the equity in it."""
    both = given.join(sheets.select(*_KEY, "equity", assets="value"), _KEY).sort(_KEY)
    value, assets, equity = pl.col("value"), pl.col("assets"), pl.col("equity")
    is_whole = (value - assets).abs() <= 1e-4 * assets
    whole = both.filter(is_whole, (equity.abs() > 1e-3 * assets) & (equity < assets))
    # Minority interests and preferred shares may be in neither.
    gap = (assets - equity - value).abs() > 0.1 * assets
    unexplained = both.filter(gap.fill_null(is_whole | (value > 1.5 * assets)))
    for rows, fault in (
        (whole, "equal the assets, and so include the equity. Assets less equity were taken"),
        (unexplained.join(whole, _KEY, "anti"), "do not add up with the equity to the assets"),
    ):
        if rows.height:
            context.warn(
                f"{name_some(sorted(rows['name'].unique()))}: in {rows.height:,} balance sheets "
                f"from {rows['date'][0]} on, the liabilities {fault}."
            )
    return given.join(whole, _KEY, "anti", maintain_order="left")


def _liabilities(series: dict[str, pl.DataFrame], pool: Pool, context: Context) -> pl.DataFrame:
    """As given, or else assets less equity."""
    given = series["liabilities"]
    if series["assets"].is_empty() and series["equity"].is_empty():
        return given
    equity = series["equity"].select(*_KEY, equity="value", other="currency")
    sheets = series["assets"].join(equity, on=_KEY, how="full", coalesce=True)
    given = _adding_up(given, sheets, context)
    sheets = sheets.join(given, on=_KEY, how="anti").sort(_KEY)
    derived = sheets.with_columns(pl.col("value") - pl.col("equity"))
    if (half := derived.filter(pl.col("value").is_null())).height:
        context.warn(
            f"{name_some(sorted(half['name'].unique()))}: {half.height:,} balance sheets with only "
            f"one of assets and equity give no liabilities, the first being {half['date'][0]}."
        )
    currency, other = pl.col("currency"), pl.col("other")
    for fault, faulty in (
        ("is in another currency than", currency != other),
        ("exceeds", pl.col("value") < 0),
    ):
        for row in derived.filter(faulty).head(1).to_dicts():
            raise UserError(
                f"{pool.place(row)}: the equity of {row['name']} on {row['date']} {fault} its "
                "assets. Give both in the same unit."
            )
    derived = derived.drop_nulls("value").with_columns(currency.fill_null(other))
    return pl.concat([given, derived.select(given.columns)]).sort(_KEY)


def _index(levels: pl.DataFrame, pool: Pool) -> pl.DataFrame:
    """One index. Its pieces may come under several names, as long as they do not overlap."""
    shared = levels.filter(pl.col("value").n_unique().over("date") > 1)
    if shared.height:
        one, other = shared.head(2).to_dicts()
        raise UserError(
            f"{pool.place(one, other)}: there are two indices, {one['name']} and {other['name']}. "
            "Keep one, or choose it by columns or where in a declaration of the file."
        )
    return levels.select("date", "value").unique("date", maintain_order=True)
