"""Settles the currency of each institution and amount, and checks that all can be converted."""

import re
from datetime import date
from itertools import pairwise

import polars as pl

from warehouse.currency import base_currency, major_unit
from warehouse.errors import UserError
from warehouse.intake.cells import DEARER, SHARED_SIGNS, WORDS
from warehouse.intake.inputs import Inputs, name_some
from warehouse.intake.kinds import QUANTITIES
from warehouse.intake.pool import Pool
from warehouse.intake.series import Part
from warehouse.intake.sheet import Context
from warehouse.tables.inputs import AMOUNTS

_EXCHANGES = {e: code for code, endings in WORDS["exchanges"].items() for e in endings.split()}
# No bank has been worth this many euros, dollars or pounds.
_NO_BANK = 2e12
_PRICES = ("price", "adj_close")


def with_written_currencies(
    institutions: pl.DataFrame, series: dict[str, pl.DataFrame], pool: Pool
) -> pl.DataFrame:
    """An institution's currency is that of its price, or else of its first amount with one."""
    stated = dict(institutions.select("institution", "currency").drop_nulls().iter_rows())
    known = dict(stated)
    for quantity in dict.fromkeys([*_PRICES, *series]):
        written = series[quantity].drop_nulls("currency")
        for row in written.unique(
            ["name", "currency"], keep="first", maintain_order=True
        ).to_dicts():
            options = SHARED_SIGNS.get(row["currency"], (row["currency"],))
            currency = known.setdefault(row["name"], options[0])
            if quantity in _PRICES and currency not in options:
                source = "institutions gives" if row["name"] in stated else "others are in"
                raise UserError(
                    f"{pool.place(row)}: the price of {row['name']} is in {row['currency']}, but "
                    f"{source} {currency}. Give all of an institution's prices in one currency."
                )
    if known == stated:
        return institutions
    found = pl.DataFrame({"institution": list(known), "currency": list(known.values())})
    return institutions.update(found, on="institution", how="full").sort("institution")


def with_own_currencies(
    rows: pl.DataFrame, institutions: pl.DataFrame, liabilities: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Date, name, value and the currency, which is null where it is the institution's.

    A blank is the currency of the file's other rows, or else that of the `liabilities`.
    """
    currency = pl.col("currency")
    if rows["currency"].count():
        rows = rows.with_columns(currency.forward_fill().backward_fill().over("name", "part"))
    if liabilities is not None:
        since = pl.when(pl.col("name").is_first_distinct()).then(date.min).otherwise("date")
        beside = liabilities.select("name", date=since, other="currency")
        rows = rows.join_asof(beside, on="date", by="name", check_sortedness=False)
        rows = rows.with_columns(currency.fill_null(pl.col("other")))
    usual = dict(institutions.select("institution", "currency").rows())
    own = rows.select("name", "currency").drop_nulls().unique()
    codes = [
        None if major_unit(usual[name]) in options else options[0]
        for name, written in own.rows()
        for options in [SHARED_SIGNS.get(written, [major_unit(written)])]
    ]
    own = own.with_columns(own=pl.Series(codes, dtype=pl.String))
    rows = rows.join(own, on=["name", "currency"], how="left", maintain_order="left")
    return rows.select("date", "name", "value", currency="own")


def check_currencies(inputs: Inputs, parts: list[Part], context: Context) -> None:
    """Refuse mixed currencies without rates, and rates that are upside down or start too late."""
    base = base_currency(inputs, context.settings)
    stated = inputs.frames["institutions"].drop_nulls("currency")
    currencies = {
        name: major_unit(code) for name, code in stated.select("institution", "currency").rows()
    }
    priced = inputs.frames["prices"].group_by("institution").agg(pl.col("date").min())
    starts = dict(priced.rows())
    needs = [(day, name, currencies.get(name, base), "price") for name, day in starts.items()]
    for field, kind in AMOUNTS.items():
        groups = inputs.frames[kind].drop_nulls("currency").group_by("institution", "currency")
        begun = groups.agg(pl.col("date").min()).rows()
        needs += [(max(day, starts[n]), n, code, field) for n, code, day in begun if n in starts]
    fx = inputs.frames["fx"]
    _warn_of_unstated_currencies(inputs, context)
    if {*currencies.values(), *(code for _, _, code, _ in needs)} <= {base}:
        if fx.height and not currencies:
            context.warn(
                f"{inputs.source('fx')}: it is not used, as no institution has a currency. "
                f"Give each one in {inputs.source('institutions')}."
            )
        return
    for part in (part for part in parts if part.kind == "fx"):
        if (own := part.context.given.currency) not in (None, base):
            raise UserError(
                f"{part.label}: its rates are in {own}, but the base currency is {base}. "
                f'Set base_currency = "{own}" under [input] in srm.toml.'
            )
    if unknown := sorted(set(starts) - set(currencies)):
        raise UserError(
            f"{inputs.source('institutions')}: there is no currency for {name_some(unknown)}, "
            "while others differ in theirs. Give every institution a currency."
        )
    rates = fx.group_by("currency").agg(pl.col("date").min(), pl.col("rate").median())
    for code, _, rate in rates.sort("currency").rows():
        if code == base and rate != 1:
            raise UserError(
                f"{inputs.source('fx')}: the base currency {base} has a rate of {rate:.4g}, not 1. "
                f"Give rates as {base} per unit, or change base_currency under [input] in srm.toml."
            )
        if ((base, code) if rate > 1 else (code, base)) in DEARER:
            raise UserError(
                f"{inputs.source('fx')}: a rate of {rate:.4g} must be {code} per {base}. "
                f"Give {base} per {code}, which is {1 / rate:.4g}, or set fx_quote = "
                f'"{"per_base" if context.settings.fx_quote == "in_base" else "in_base"}" under '
                "[input] in srm.toml."
            )
    firsts = dict(rates.select("currency", "date").rows())
    for start, name, code, field in sorted(needs):
        if code != base and start < firsts.get(code, date.max):
            have = f"start on {firsts[code]}" if code in firsts else "are missing"
            raise UserError(
                f"{inputs.source('fx')}: the rates for {code} {have}, but from {start} the "
                f"{QUANTITIES[field][1]} of {name} is in {code}. Add rates, as {base} per {code}."
            )


def _warn_of_unstated_currencies(inputs: Inputs, context: Context) -> None:
    """Tickers and sizes can show that caps which state no currency are not all in one."""
    frames = inputs.frames
    if frames["shares"].is_empty() and frames["market_caps"].is_empty():
        return
    stated = dict(frames["institutions"].select("institution", "currency").drop_nulls().rows())
    prices, counts, given = (
        dict(frames[name].group_by("institution").agg(pl.last(column)).rows())
        for name, column in (
            ("prices", "close"),
            ("shares", "shares"),
            ("market_caps", "market_cap"),
        )
    )
    examples: dict[str, str] = {}
    for name in sorted(prices):
        ending = re.search(r"\.\w+$|(?<= )\w\w(?= (?i:equity)$)", name)
        shown = _EXCHANGES.get(ending[0].upper()) if ending else None
        if code := stated.get(name, shown):
            examples.setdefault(code, name)
        if shown == "GBp" and code == "GBP" and prices[name] > 100:
            context.warn(
                f"{inputs.source('institutions')}: {name} is given in GBP, but its price of "
                f"{prices[name]:,.6g} looks like pence. If it is, write GBp."
            )
    if prices.keys() <= stated.keys():
        return
    advice = (
        f"Their caps are added as they are. Give each one's currency in "
        f"{inputs.source('institutions')}, and rates in {inputs.source('fx')}."
    )
    caps = {name: prices[name] * n for name, n in counts.items() if name in prices}
    sizes = sorted((cap, name) for name, cap in (caps | given).items() if cap)
    apart = [(a, b) for (low, a), (high, b) in pairwise(sizes) if high > max(50 * low, _NO_BANK)]
    if len(examples) > 1 and not set(examples.values()) <= stated.keys():
        listed = ", ".join(f"{name} to {code}" for code, name in examples.items())
        context.warn(
            f"{inputs.source('prices')}: the tickers point to different currencies "
            f"({listed}). {advice}"
        )
    elif apart:
        context.warn(
            f"{inputs.source('prices')}: the market cap of {apart[0][1]} is over 50 times that of "
            f"the next, {apart[0][0]}, which points to different currencies or units. {advice}"
        )
