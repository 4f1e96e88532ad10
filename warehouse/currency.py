"""Conversion of amounts in their own currencies to one base currency."""

from collections.abc import Mapping
from typing import Protocol

import polars as pl

from warehouse.errors import UserError
from warehouse.tables.inputs import AMOUNTS

# Some exchanges quote in hundredths: pence, South African cents and agorot.
HUNDREDTHS = {"GBp": "GBP", "ZAc": "ZAR", "ILA": "ILS"}


class Sources(Protocol):
    """What conversion needs of the inputs."""

    @property
    def frames(self) -> Mapping[str, pl.DataFrame]: ...
    def source(self, name: str) -> str: ...


class Choice(Protocol):
    """What it needs of the settings."""

    @property
    def base_currency(self) -> str: ...


def major_unit(currency: str) -> str:
    """The currency of which `currency` is a subunit, or else itself."""
    return HUNDREDTHS.get(currency, currency)


def base_currency(inputs: Sources, settings: Choice) -> str | None:
    """The currency of the results, or None if no input states one.

    Refuses institutions in several currencies unless `fx` has the rates to join them.
    """
    stated = _currencies(inputs)
    used = {major_unit(currency) for currency in stated.values()}
    if settings.base_currency == "auto" and len(used) <= 1:
        return next(iter(used), None)
    rates = inputs.frames["fx"].filter(pl.col("rate") != 1)
    unrated = used - set(rates["currency"].unique())
    base = settings.base_currency
    if base == "auto":
        # A currency in which nothing is quoted shows by its rate of 1 that it is the base.
        unrated = unrated or set(inputs.frames["fx"]["currency"]) - set(rates["currency"])
        if not unrated:
            raise UserError(
                f"{inputs.source('fx')}: it has rates for every currency in use "
                f"({', '.join(sorted(used))}), so the base currency is unclear. "
                "Set base_currency under [input] in srm.toml."
            )
        base = min(unrated)
    if unrated - {base}:
        examples = {major_unit(currency): name for name, currency in sorted(stated.items())[::-1]}
        listed = ", ".join(f"{currency} ({examples[currency]})" for currency in sorted(unrated))
        raise UserError(
            f"{inputs.source('institutions')}: amounts cannot be brought to one currency, as "
            f"there are no exchange rates for {listed}. Give rates for all but the base currency "
            f"in {inputs.source('fx')}, with the columns date, currency and rate "
            "(base currency per unit)."
        )
    return base


def to_base(
    frame: pl.DataFrame,
    column: str,
    inputs: Sources,
    settings: Choice,
    quoted: bool,
    reported: pl.Expr | str = "date",
) -> pl.DataFrame:
    """Convert `column` of a (date, institution, ...) frame at its `exchange_rates`.

    `quoted` amounts are prices or their multiples, which are in pence where the currency is GBp;
    the others are in pounds. Rows keep their order.
    """
    institution, amount = pl.col("institution"), pl.col(column)
    in_hundredths = [name for name, code in _currencies(inputs).items() if code in HUNDREDTHS]
    if quoted and in_hundredths:
        frame = frame.with_columns(
            pl.when(institution.is_in(in_hundredths)).then(amount / 100).otherwise(amount)
        )
    return frame.with_columns(amount * exchange_rates(frame, column, inputs, settings, reported))


def exchange_rates(
    frame: pl.DataFrame,
    column: str,
    inputs: Sources,
    settings: Choice,
    reported: pl.Expr | str = "date",
) -> pl.Series:
    """For each (date, institution) row, the last rate known for an amount such as `liabilities`.

    The amount is in the currency of the input's figure of the date `reported`, which is the
    institution's unless the figure has its own. Before that currency's first rate there is none.
    """
    base = base_currency(inputs, settings)
    foreign = {n: major_unit(c) for n, c in _currencies(inputs).items() if major_unit(c) != base}
    figures = inputs.frames[AMOUNTS[column]] if column in AMOUNTS else None
    currency = pl.col("institution").replace_strict(foreign, default=None, return_dtype=pl.String)
    if figures is not None and figures["currency"].count():
        own = _last_known(frame.select("institution", date=reported), figures, "institution")
        currency = pl.coalesce(own["currency"], currency).replace(base, None)
    elif not foreign:
        return pl.repeat(1.0, frame.height, eager=True)
    rates = _last_known(frame.select("date", currency=currency), inputs.frames["fx"], "currency")
    return rates.select(
        pl.when(pl.col("currency").is_null()).then(1.0).otherwise("rate")
    ).to_series()


def _last_known(rows: pl.DataFrame, known: pl.DataFrame, by: str) -> pl.DataFrame:
    dated = rows.with_row_index().sort("date")
    return dated.join_asof(known, on="date", by=by, check_sortedness=False).sort("index")


def _currencies(inputs: Sources) -> dict[str, str]:
    stated = inputs.frames["institutions"].drop_nulls("currency")
    return dict(zip(stated["institution"], stated["currency"], strict=True))
