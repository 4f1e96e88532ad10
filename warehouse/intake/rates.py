"""Brings exchange rates to base currency per unit, whichever way they are named and quoted."""

import re
from collections.abc import Collection
from typing import NamedTuple

import polars as pl

from warehouse.intake.cells import CURRENCY_CODES, DEARER, WORDS, currency_of
from warehouse.intake.sheet import Context, Sheet, quote


class Pair(NamedTuple):
    """A rate that is the price of `units` of `priced`, in `money` or else in the base currency."""

    units: int
    priced: str
    money: str | None


def pair_of(name: str | None) -> Pair | None:
    """What a name such as EUR/USD, DEXJPUS or 100 HUF says."""
    for pattern, meaning in WORDS["pairs"].items():
        if found := re.fullmatch(pattern, name or ""):
            units, *parts = found.expand(meaning).split()
            priced, *money = codes = [WORDS["countries"].get(part, part) for part in parts]
            if CURRENCY_CODES.issuperset(codes):
                return Pair(int(units), priced, money[0] if money else None)
    return None


def mostly_pairs(names: Collection[str | None]) -> bool:
    return sum(pair_of(name) is not None for name in names) > len(names) / 2


def in_base(rows: pl.DataFrame, sheet: Sheet, context: Context) -> pl.DataFrame:
    """The rates under their currencies' codes, as base currency per unit."""
    lines = dict(rows.unique("name", keep="first", maintain_order=True)["name", "line"].rows())
    pairs = {name: pair for name in lines if (pair := pair_of(name))}
    codes = {name: currency_of(name) or "" for name in lines if name not in pairs}
    base = context.given.currency or context.settings.base_currency
    unknown = [name for name, code in codes.items() if not re.fullmatch("[A-Z]{3}", code)]
    unknown += [name for name, pair in pairs.items() if pair.money and base not in pair]
    if unknown:
        advice = ""
        if unknown[0] in pairs and CURRENCY_CODES.issuperset(codes.values()):
            context.settle(currency=likely_base(pairs.values()))
            advice = " For a pair, set base_currency under [input] to one of its two currencies."
        raise context.refusal(
            f"{sheet.label}, {sheet.unit} {lines[unknown[0]]}: {quote(unknown[0])} is not a "
            "currency's code. Name each rate by the currency it converts, such as USD or GBP, and "
            f"give it as base currency per unit.{advice}",
        )
    per_base = list(codes) if codes and _quote(rows, sheet.label, context) == "per_base" else []
    stated = None if codes else context.given.fx_quote
    for name, pair in pairs.items():
        codes[name] = pair.money if pair.money and pair.priced == base else pair.priced
        if stated == "per_base" or (stated is None and pair.priced == base):
            per_base.append(name)
        if "/" in name and stated is None:
            # Markets write EUR/USD for dollars per euro, and some central banks USD/EUR.
            context.warn(
                f"{sheet.label}: {quote(name)} was read as {pair.money} per {pair.priced}. If it "
                "is the other way round, declare its fx_quote."
            )
    units = {name: pair.units for name, pair in pairs.items()}
    value = pl.col("value") / pl.col("name").replace_strict(units, default=1)
    turned = pl.col("name").is_in(per_base) & (value > 0)
    return rows.with_columns(
        pl.col("name").replace(codes), value=pl.when(turned).then(1 / value).otherwise(value)
    )


def likely_base(pairs: Collection[Pair]) -> str:
    """The currency that most pairs share, and among equals the euro or the dollar."""
    sides = [side for pair in pairs for side in (pair.money, pair.priced) if side]
    return max(sides, key=lambda code: (sides.count(code), code == "EUR", code == "USD"))


def _quote(rows: pl.DataFrame, label: str, context: Context) -> str:
    """Whatever the base, a dollar is worth more than a yen. Two such rates show their direction."""
    rates = dict(rows.group_by("name").agg(pl.col("value").median()).iter_rows())
    shown = {rates[dear] > rates[cheap] for dear, cheap in DEARER if {dear, cheap} <= rates.keys()}
    quoted = context.declared.fx_quote or context.settings.fx_quote
    if context.declared.fx_quote is None and shown == {quoted == "per_base"}:
        quoted = "in_base" if quoted == "per_base" else "per_base"
        context.warn(
            f'{label}: the sizes of its rates show that fx_quote = "{quoted}", and it was read '
            "so. Set that under [input] in srm.toml."
        )
    context.settle(fx_quote=quoted)
    return quoted
